"""A finished plan, as tables, text and JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from unison_kv.evaluation.tables import Column, Table, paragraph
from unison_kv.planning import wording
from unison_kv.planning.question import Question, Setup
from unison_kv.planning.runs import Outcome
from unison_kv.planning.units import GIB, show_size

_SETUP = Column("name", "")
_HIT_RATE = Column("token_hit_rate", "hit %", "percent")
_GAIN = Column("token_hit_rate_gain", "gain", "points")
_SPEEDS = (
    Column("ttft_mean", "TTFT mean s", "number"),
    Column("ttft_p99", "TTFT p99 s", "number"),
    Column("tpot_ms", "TPOT ms", "count"),
    Column("output_tokens_per_s", "output tok/s", "count"),
)


class Line(NamedTuple):
    """One way to run the pool that was asked about."""

    setup: Setup
    host_tokens: int
    outcome: Outcome
    agents: int


class Point(NamedTuple):
    setup: Setup
    kv_tokens: int
    outcome: Outcome


@dataclass(frozen=True, repr=False)
class Plan:
    question: Question
    unlimited: Outcome
    needed_tokens: Mapping[Setup, int | None]  # None if no size that was tried is enough.
    lines: Sequence[Line]
    points: Sequence[Point]

    @property
    def needed_gib(self) -> dict[str, float | None]:
        gib = self.question.deployment.gib
        return {setup.name: size and gib(size) for setup, size in self.needed_tokens.items()}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """At this size: each setup, and then each with the host tier."""
        question, baseline = self.question, self.lines[0].outcome.token_hit_rate
        return [
            {
                **self._row(line.setup, question.pool.tokens, line.outcome),
                "host_kv_gib": question.pool.host_bytes / GIB if line.host_tokens else 0,
                "token_hit_rate_gain": line.outcome.token_hit_rate - baseline,
                "max_agents": line.agents,
                "max_agents_is_lower_bound": line.agents == question.most_agents,
            }
            for line in self.lines
        ]

    @property
    def curve(self) -> list[dict[str, Any]]:
        """Each setup at the sizes around the knee, without the host tier."""
        return [self._row(*point) for point in self.points]

    @property
    def notes(self) -> list[str]:
        of_runs = (note for line in self.lines for note in line.outcome.notes)
        return list(dict.fromkeys([*self.question.notes(), *of_runs]))

    def _row(self, setup: Setup, kv_tokens: int, outcome: Outcome) -> dict[str, Any]:
        size = {
            "kv_gib": self.question.deployment.gib(kv_tokens),
            "kv_tokens": self._tokens(kv_tokens),
        }
        return setup._asdict() | size | _figures(outcome)

    def _tokens(self, tokens: int | None) -> int | None:
        return tokens if self.question.deployment.model.kv_bytes_per_token else None

    def answer(self) -> str:
        """The sentence that says how much KV is needed."""
        deployment, has = self.question.deployment, self.question.pool.tokens

        def size(tokens: int | None) -> str:
            largest = max(point.kv_tokens for point in self.points)
            shown = show_size((tokens or largest) * deployment.token_bytes)
            return shown if tokens else f"over {shown}"

        (_, stock), *ours = self.needed_tokens.items()
        others = " and ".join(f"{size(tokens)} under {setup.name}" for setup, tokens in ours)
        return (
            f"This traffic needs about {size(stock)} of KV under the engine's LRU"
            f"{', ' if ours else ''}{others}. The pool has {size(has)}"
            f"{f' ({has:,} tokens)' if self._tokens(has) else ''}. With no limit the hit rate is "
            f"{self.unlimited.token_hit_rate:.1%}."
        )

    def tables(self) -> list[Table]:
        """At this size; and with the host tier, if there is one."""
        pool, deployment = self.question.pool, self.question.deployment
        rows = [_flat(row) for row in self.rows]
        for row in rows:
            row["agents"] = f"{row['max_agents']:,}{'+' * row['max_agents_is_lower_bound']}"
        columns = (_SETUP, _HIT_RATE, _GAIN, *_SPEEDS, Column("agents", "max agents"))
        title = f"At {show_size(pool.tokens * deployment.token_bytes)}"
        tables = [Table("rows", title, columns, [r for r in rows if not r["host_kv_gib"]])]
        if offloaded := [row for row in rows if row["host_kv_gib"]]:
            title = f"With {show_size(pool.host_bytes)} of host offload (gain over the first line)"
            tables.append(Table("host", title, columns, offloaded))
        return tables

    def hit_rate_table(self) -> Table:
        rows: dict[str, dict[str, Any]] = {}
        columns = {}
        for setup, kv_tokens, outcome in self.points:
            key, size = str(kv_tokens), show_size(kv_tokens * self.question.deployment.token_bytes)
            columns[key] = Column(key, size, "percent")
            rows.setdefault(setup.name, {"name": setup.name})[key] = outcome.token_hit_rate
        title = "Hit % around the knee"
        return Table("hit_rates", title, [_SETUP, *columns.values()], list(rows.values()))

    def curve_table(self) -> Table:
        sizes = (Column("kv_gib", "GiB", "number"), Column("kv_tokens", "tokens", "count"))
        columns = (_SETUP, *sizes, _HIT_RATE, *_SPEEDS)
        return Table("curve", "Every size", columns, [_flat(row) for row in self.curve])

    def to_json(self) -> dict[str, Any]:
        question, deployment = self.question, self.question.deployment
        model, played, pool = deployment.model, question.played, question.pool
        return {
            "trace": {
                "name": question.trace.name,
                "synthetic": question.trace.synthetic,
                "sessions": len(question.trace.sessions),
                "requests": question.trace.request_count,
                "sessions_played": len(played.sessions),
                "requests_played": played.request_count,
            },
            "model": {
                "name": model.name,
                "kv_bytes_per_token": model.kv_bytes_per_token,
                "kv_bytes_per_sequence": model.bytes_per_sequence(),
                "kept_whole": model.is_kept_whole,
                "parameters": model.weights.parameters,
                "active_parameters": model.weights.active_parameters,
                "weights_gib": model.weights.size / GIB,
            },
            "gpu": deployment.gpu._asdict(),
            "gpus": deployment.gpus,
            "concurrency": question.agents,
            "kv_gib": deployment.gib(pool.tokens),
            "kv_tokens": self._tokens(pool.tokens),
            "kv_copies": deployment.kv_copies,
            "host_kv_gib": pool.host_bytes / GIB,
            "host_kv_tokens": self._tokens(pool.host_tokens),
            "needed_gib": self.needed_gib,
            "needed_tokens": {s.name: self._tokens(n) for s, n in self.needed_tokens.items()},
            "unlimited": _figures(self.unlimited),
            "rows": self.rows,
            "curve": self.curve,
            "costs": asdict(question.options().costs),
            "assumptions": asdict(deployment.assumptions),
            "method": wording.method(question),
            "notes": self.notes,
        }

    def __str__(self) -> str:
        return "\n\n".join(
            [
                f"{paragraph(wording.subject(self.question))}\n{paragraph(self.answer())}",
                *map(str, (*self.tables(), self.hit_rate_table())),
                "\n".join(paragraph(line, "- ") for line in wording.method(self.question)),
                *(["\n".join(paragraph(n, "note: ") for n in self.notes)] if self.notes else []),
            ]
        )

    __repr__ = __str__  # So that a notebook shows the tables.


def _figures(outcome: Outcome) -> dict[str, Any]:
    return {key: value for key, value in outcome._asdict().items() if key != "notes"}


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    return row | {f"ttft_{key}": value for key, value in row["ttft_s"].items()}
