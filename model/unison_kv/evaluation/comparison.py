"""Every policy at every memory size, beside LRU and Bélády."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from statistics import fmean
from typing import Any

from unison_kv.evaluation.advice import Advice, advise
from unison_kv.evaluation.cell import Recipe
from unison_kv.evaluation.experiment import Experiment, Workload, named_recipe
from unison_kv.evaluation.metrics import Metrics
from unison_kv.evaluation.tables import Column, Record, Table, mean_ratio, paragraph
from unison_kv.shortage import Shortage
from unison_kv.tally import ratio
from unison_kv.timeline import lanes_for

POLICY = Column("policy", "policy")
TRACE = Column("trace", "trace")
HIT_RATE = Column("hit_rate", "hit %", "percent")
HIT_RATE_GAIN = Column("hit_rate_gain", "vs LRU", "points")
PREFILL_REDUCTION = Column("prefill_reduction", "prefill %", "percent")
PREFILL_REDUCTION_GAIN = Column("prefill_reduction_gain", "vs LRU", "points")
SRAM_HIT_SHARE = Column("sram_hit_share", "SRAM %", "percent")
AMAT_RATIO = Column("amat_ratio", "AMAT/LRU", "ratio")
TTFT_RATIO = Column("ttft_p50_ratio", "TTFT/LRU", "ratio")
PREFETCH_ACCURACY = Column("prefetch_accuracy", "prefetch %", "percent")
TOKENS_MOVED = Column("tokens_moved", "tokens moved", "count")
BELADY_RATIO = Column("belady_ratio", "Bélády", "ratio")
GAIN_COLUMNS = (HIT_RATE, HIT_RATE_GAIN, PREFILL_REDUCTION, PREFILL_REDUCTION_GAIN)
SUMMARY_COLUMNS = (POLICY, *GAIN_COLUMNS, BELADY_RATIO, SRAM_HIT_SHARE, AMAT_RATIO, TTFT_RATIO)

KEY = (
    "prefill %: prompt tokens that need no recomputing. Bélády: hit rate ÷ belady's. SRAM %: the "
    "share of hits served from SRAM. AMAT: mean access time. TTFT: median time to first token. "
    "Both are geometric means of the ratio to LRU's, so lower is better. TTFT comes from "
    "one prefill queue; where that is overloaded, it measures the backlog."
)

_MEANS = (*(column.key for column in GAIN_COLUMNS), "sram_hit_share", "tokens_moved")
_RATIOS = ("amat_ratio", "ttft_p50_ratio", "ttft_p99_ratio")


def against(metrics: Metrics, baseline: Metrics) -> dict[str, Any]:
    """The metrics, with their gains over a baseline and their ratios to it."""
    return {
        **{key: value for key, value in vars(metrics).items() if key != "shortage"},
        "hit_rate_gain": metrics.hit_rate - baseline.hit_rate,
        "prefill_reduction_gain": metrics.prefill_reduction - baseline.prefill_reduction,
        "amat_ratio": ratio(metrics.amat_us, baseline.amat_us),
        "ttft_p50_ratio": ratio(metrics.ttft_p50_us, baseline.ttft_p50_us),
        "ttft_p99_ratio": ratio(metrics.ttft_p99_us, baseline.ttft_p99_us),
    }


def average(rows: Sequence[Record]) -> dict[str, Any]:
    """Of rows from `against`: plain means, but geometric for ratios and pooled for prefetches."""
    promotions = sum(row["promotions"] for row in rows)
    useful = sum(row["useful_promotions"] for row in rows)
    return {
        **{key: fmean(row[key] for row in rows) for key in _MEANS},
        **{key: mean_ratio(row[key] for row in rows) for key in _RATIOS},
        "prefetch_accuracy": useful / promotions if promotions else None,
    }


@dataclass(frozen=True, repr=False)
class Comparison:
    """`rows` has a flat dictionary for each trace, envelope and policy."""

    rows: list[dict[str, Any]]
    experiment: Experiment = field(compare=False)
    recipes: Mapping[str, Recipe] = field(compare=False)
    notes: list[str] = field(default_factory=list)  # Where slots or sizes decided the result.

    @classmethod
    def run(cls, experiment: Experiment, recipes: Mapping[str, Recipe]) -> "Comparison":
        every = {name: named_recipe(name) for name in ("lru", "belady")} | dict(recipes)
        cells = {
            (workload, envelope, name): experiment.cell(workload, envelope, recipe)
            for workload, envelope in experiment.grid
            for name, recipe in every.items()
        }
        results = experiment.run("policies", cells)
        rows = []
        for workload, envelope in experiment.grid:
            metrics = {name: results[workload, envelope, name].metrics for name in every}
            sram, hbm = experiment.envelopes[envelope]
            place = {"trace": workload.name, "envelope": envelope, "sram": sram, "hbm": hbm}
            rows += [
                {
                    **place,
                    "policy": name,
                    **against(metrics[name], metrics["lru"]),
                    "belady_hit_rate": metrics["belady"].hit_rate,
                    "belady_ratio": ratio(metrics[name].hit_rate, metrics["belady"].hit_rate),
                    "synthetic": workload.trace.synthetic,
                }
                for name in recipes
            ]
        notes = []
        for workload in experiment.workloads:
            shortages = {
                (envelope, name): results[workload, envelope, name].metrics.shortage
                for envelope in experiment.envelopes
                for name in dict.fromkeys([*recipes, "lru"])
            }
            notes += [f"{workload.name}: {n}" for n in _notes(shortages, experiment.config.slots)]
        return cls(rows, experiment, recipes, notes)

    def select(self, **wanted: object) -> list[dict[str, Any]]:
        """The rows with these values, as in `select(policy="lru", envelope="edge")`."""
        return [row for row in self.rows if all(row[key] == wanted[key] for key in wanted)]

    def mean(self, policy: str, trace: str | None = None) -> dict[str, Any]:
        """One policy's mean over the envelopes, and over the traces unless one is named."""
        rows = self.select(policy=policy, **({} if trace is None else {"trace": trace}))
        if not rows:
            raise KeyError((policy, trace))
        means = average(rows)
        yardstick = fmean(row["belady_hit_rate"] for row in rows)
        return {"policy": policy, **means, "belady_ratio": ratio(means["hit_rate"], yardstick)}

    def advice(self) -> list[Advice]:
        """For each trace: which policy, how much memory, and the gain over LRU."""
        online = [name for name, recipe in self.recipes.items() if not recipe.make().sees_future]
        if not online:
            return []
        return [
            advise(
                workload, {name: self.select(trace=workload.name, policy=name) for name in online}
            )
            for workload in self.experiment.workloads
        ]

    def grid_table(self, trace: str, metric: Column, what: str) -> Table:
        envelopes = self.experiment.envelopes
        rows = [
            {"policy": name}
            | {row["envelope"]: row[metric.key] for row in self.select(trace=trace, policy=name)}
            | {"mean": self.mean(name, trace)[metric.key]}
            | {"gain": self.mean(name, trace)[f"{metric.key}_gain"]}
            for name in self.recipes
        ]
        by_size = [Column(name, name, metric.style) for name in (*envelopes, "mean")]
        columns = [POLICY, *by_size, Column("gain", "vs LRU", "points")]
        return Table(metric.key, f"{what}, %", columns, rows)

    def grid_tables(self, trace: str) -> list[Table]:
        return [
            self.grid_table(trace, HIT_RATE, "Hit rate"),
            self.grid_table(trace, PREFILL_REDUCTION, "Prefill reduction"),
        ]

    def summary_table(self, trace: str | None = None) -> Table:
        title = "Means over " + ("traces and envelopes" if trace is None else "the envelopes")
        return Table("means", title, SUMMARY_COLUMNS, [self.mean(p, trace) for p in self.recipes])

    def to_json(self) -> dict[str, Any]:
        return {
            **setup_json(self.experiment),
            "rows": self.rows,
            "means": [self.mean(name) for name in self.recipes],
            "advice": [asdict(advice) for advice in self.advice()],
            "notes": self.notes,
        }

    def __str__(self) -> str:
        advice = {item.trace: item.sentences() for item in self.advice()}
        parts = []
        for workload in self.experiment.workloads:
            parts.append(paragraph(describe(workload, self.experiment), "== "))
            parts += map(str, self.grid_tables(workload.name))
            parts.append("\n".join(paragraph(s, "* ") for s in advice.get(workload.name, [])))
        parts += [str(self.summary_table()), paragraph(KEY), paragraph(method(self.experiment))]
        return "\n\n".join(part for part in parts if part)

    __repr__ = __str__  # So that a notebook shows the tables.


def _notes(shortages: Mapping[tuple[str, str], Shortage], slots: int) -> Iterator[str]:
    """Of one trace, by envelope and policy. Each note gives the figures of the worst cell."""

    def where(cells: Sequence[tuple[str, str]]) -> str:
        envelopes = dict.fromkeys(envelope for envelope, _ in cells)
        return f"at {', '.join(envelopes)}"

    if cells := [cell for cell, shortage in shortages.items() if shortage.lacks_slots]:
        worst = max(cells, key=lambda cell: shortages[cell].no_slot)
        note = shortages[worst].slots_note(slots)
        yield f"slots limit the result {where(cells)}. For {worst[1]} at {worst[0]}, {note}"
    if cells := [cell for cell, shortage in shortages.items() if shortage.lacks_room]:
        worst = max(cells, key=lambda cell: shortages[cell].too_large)
        note = shortages[worst].size_note()
        yield f"context sizes limit the result {where(cells)}. At {worst[0]}, {note}"


def describe(workload: Workload, experiment: Experiment) -> str:
    trace = workload.trace
    lanes = lanes_for(trace, experiment.host.concurrency)
    return (
        f"{workload.name}{' (synthetic)' if trace.synthetic else ''}: "
        f"{len(trace.sessions):,} sessions, {trace.request_count:,} requests, "
        + ("on the recorded clock" if lanes is None else f"{lanes} sessions at a time")
    )


def method(experiment: Experiment) -> str:
    host = experiment.host
    hazard = "fitted on each trace" if experiment.fits_hazard else "as given"
    return (
        f"From the model, with {experiment.config.slots} slots"
        + (", tails trimmed" if experiment.config.trim else "")
        + (", running requests pinned" if host.pin else "")
        + ("" if host.completions else ", no completions")
        + f" and the hazard table {'learnt online' if host.online_hazard else hazard}. "
        + f"Costs: {experiment.costs}. Gains are in points. Envelopes, as SRAM + HBM tokens: "
        + "; ".join(f"{name} {s:,} + {h:,}" for name, (s, h) in experiment.envelopes.items())
        + "."
    )


def setup_json(experiment: Experiment) -> dict[str, Any]:
    settings = asdict(experiment.config)
    return {
        "traces": [
            {
                "name": workload.name,
                "synthetic": workload.trace.synthetic,
                "sessions": len(workload.trace.sessions),
                "requests": workload.trace.request_count,
                "concurrency": lanes_for(workload.trace, experiment.host.concurrency),
                "hazard": workload.hazard,
            }
            for workload in experiment.workloads
        ],
        "config": {key: settings[key] for key in settings if key not in ("sram", "hbm", "hazard")},
        "host": asdict(experiment.host),
        "costs": asdict(experiment.costs),
    }
