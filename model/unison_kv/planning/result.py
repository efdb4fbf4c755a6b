"""A finished plan, as tables, text and JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from unison_kv.evaluation.tables import Column, Table, paragraph
from unison_kv.planning import wording
from unison_kv.planning.question import STOCK, Question, Setup
from unison_kv.planning.runs import Outcome
from unison_kv.planning.units import GIB, round_gib, show_size

_ON_THE_KNEE_LOSS, _ON_THE_KNEE_SHARE = 0.005, 0.7

_SETUP = Column("name", "")
_HIT_RATE = Column("token_hit_rate", "hit %", "percent")
_GAIN = Column("token_hit_rate_gain", "gain", "points")
_MEAN_TTFT = Column("ttft_mean", "TTFT mean s", "number")
_SPEEDS = (
    Column("ttft_p99", "TTFT p99 s", "number"),
    _MEAN_TTFT,
    Column("tpot_ms", "TPOT ms", "count"),
    Column("output_tokens_per_s", "output tok/s", "count"),
)


class Line(NamedTuple):
    """One way to run the pool that was asked about."""

    setup: Setup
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
    needed_tokens: Mapping[Setup, int]
    lines: Sequence[Line]
    points: Sequence[Point]

    @property
    def needed_gib(self) -> dict[str, float]:
        gib = self.question.deployment.gib
        return {setup.name: gib(size) for setup, size in self.needed_tokens.items()}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Each setup at this size."""
        question, baseline = self.question, self.lines[0].outcome.token_hit_rate
        return [
            {
                **self._row(line.setup, question.pool.tokens, line.outcome),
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
        notes = [*self.question.notes(), *self.lines[0].outcome.notes]
        lost = self.unlimited.token_hit_rate - self.lines[0].outcome.token_hit_rate
        share = self.question.pool.tokens / self.needed_tokens[STOCK]
        if self.question.is_steady and lost > _ON_THE_KNEE_LOSS and share > _ON_THE_KNEE_SHARE:
            notes.append(
                "this pool is on the knee, where a burst of long sessions can cost tens of points"
            )
        if not self.unlimited.token_hit_rate:
            notes.append(
                "no prompt repeats another, so KV is needed only to run the requests; if they "
                "share a system prompt, give --shared-prefix"
            )
        return notes

    def _row(self, setup: Setup, kv_tokens: int, outcome: Outcome) -> dict[str, Any]:
        size = {
            "kv_gib": self.question.deployment.gib(kv_tokens),
            "kv_tokens": self._tokens(kv_tokens),
        }
        return setup._asdict() | size | _figures(outcome)

    def _tokens(self, tokens: int) -> int | None:
        return tokens if self.question.deployment.model.kv_bytes_per_token else None

    def answer(self) -> str:
        """The sentences that say how much KV is needed."""
        size, has = self.question.deployment.show, self.question.pool.tokens
        (_, stock), *ours = ((n, show_size(round_gib(g) * GIB)) for n, g in self.needed_gib.items())
        others = " and ".join(f"{need} under {name}" for name, need in ours)
        return (
            f"This traffic needs about {stock} of KV under the engine's LRU"
            f"{', ' if ours else ''}{others}. The pool has {size(has)}"
            f"{f' ({has:,} tokens)' if self._tokens(has) else ''}. With no limit the hit rate is "
            f"{self.unlimited.token_hit_rate:.1%}."
        )

    def table(self) -> Table:
        pool = self.question.pool
        rows = [_flat(row) for row in self.rows]
        for row in rows:
            row["agents"] = f"{row['max_agents']:,}{'+' * row['max_agents_is_lower_bound']}"
        columns = (_SETUP, _HIT_RATE, _GAIN, *_SPEEDS, Column("agents", "max agents"))
        title = f"At {self.question.deployment.show(pool.tokens)}"
        if pool.host_tokens:
            title += f"; offload is to {show_size(pool.host_bytes)} of host memory"
        return Table("rows", title, columns, rows)

    def knee_table(self) -> Table:
        """Hit rates by size; or, where nothing can hit, the wait."""
        figure = _HIT_RATE if self.unlimited.token_hit_rate else _MEAN_TTFT
        rows: dict[str, dict[str, Any]] = {}
        columns = {}
        for point, row in zip(self.points, self.curve, strict=True):
            key, size = str(point.kv_tokens), self.question.deployment.show(point.kv_tokens)
            columns[key] = Column(key, size, figure.style)
            rows.setdefault(row["name"], {"name": row["name"]})[key] = _flat(row)[figure.key]
        title = f"Around the knee: {figure.heading}"
        return Table("knee", title, [_SETUP, *columns.values()], list(rows.values()))

    def curve_table(self) -> Table:
        sizes = (Column("kv_gib", "GiB", "number"), Column("kv_tokens", "tokens", "count"))
        columns = (_SETUP, *sizes, _HIT_RATE, *_SPEEDS)
        return Table("curve", "Every size", columns, [_flat(row) for row in self.curve])

    def to_json(self) -> dict[str, Any]:
        question, deployment = self.question, self.question.deployment
        model, pool = deployment.model, question.pool
        return {
            "trace": {
                "name": question.trace.name,
                "synthetic": question.trace.synthetic,
                "sessions": len(question.trace.sessions),
                "requests": question.trace.request_count,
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
            "steady": question.is_steady,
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
        lines = [
            paragraph(wording.subject(self.question)),
            paragraph(self.answer()),
            f"\n{self.table()}\n\n{self.knee_table()}\n",
            paragraph(wording.footnote(self.question)),
            *(paragraph(note, "note: ") for note in self.notes),
        ]
        return "\n".join(lines)

    __repr__ = __str__  # So that a notebook shows the tables.


def _figures(outcome: Outcome) -> dict[str, Any]:
    return {key: value for key, value in outcome._asdict().items() if key != "notes"}


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    return row | {f"ttft_{key}": value for key, value in row["ttft_s"].items()}
