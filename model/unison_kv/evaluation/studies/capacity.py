"""The studies of size: tokens in each tier, and rows in the session table."""

from functools import partial
from statistics import fmean, median_low
from typing import Any

from unison_kv.config import ENVELOPES, MAX_U32
from unison_kv.evaluation import comparison as columns
from unison_kv.evaluation.comparison import against, average
from unison_kv.evaluation.experiment import Experiment, Sizes, Workload
from unison_kv.evaluation.studies.study import Claim, Study, claim_of_all, judge_bound, judge_gain
from unison_kv.evaluation.studies.variation import Variation
from unison_kv.evaluation.tables import Column, Record, Table, mean_ratio, show
from unison_kv.policies import POLICIES, RTL_POLICIES
from unison_kv.tally import ratio

_AXES = {
    "HBM": [(10_000, hbm) for hbm in (30_000, 50_000, 100_000, 200_000)],
    "SRAM": [(sram, 50_000) for sram in (5_000, 10_000, 20_000, 40_000)],
    "split": [(sram, 60_000 - sram) for sram in (5_000, 10_000, 20_000, 30_000)],
}
_POINTS = list(dict.fromkeys(sizes for axis in _AXES.values() for sizes in axis))
_REFERENCE_CONTEXT = 5_000  # The median context at which the paper's sizes are left as they are.
_SLOT_COUNTS = (8, 16, 32, 64, 128, 256)


def capacity(experiment: Experiment) -> Study:
    policies = [name for name in RTL_POLICIES if name in POLICIES]
    factors = {workload: _context_factor(workload) for workload in experiment.workloads}
    cells = {
        (workload, scaled, sizes, policy): experiment.cell(
            workload, _scale(sizes, factor if scaled else 1), policy
        )
        for workload, factor in factors.items()
        for scaled in (False, True)
        for sizes in _POINTS
        for policy in ("lru", *policies)
    }
    results = experiment.run("capacity", cells)

    def gain(scaled: bool, sizes: Sizes, policy: str) -> dict[str, Any]:
        pairs = [[results[w, scaled, sizes, p].metrics for p in (policy, "lru")] for w in factors]
        return average([against(*pair) for pair in pairs])

    def table(name: str, title: str, scaled: bool) -> Table:
        rows = [
            {"policy": policy, "varied": axis, "sram": sizes[0], "hbm": sizes[1]}
            | gain(scaled, sizes, policy)
            for policy in policies
            for axis, points in _AXES.items()
            for sizes in points
        ]
        place = [
            Column("varied", "varied"),
            *(Column(t, t.upper(), "count") for t in ("sram", "hbm")),
        ]
        shown = (columns.POLICY, *place, *columns.GAIN_COLUMNS, columns.AMAT_RATIO)
        return Table(name, title, shown, rows)

    tight, tight_scaled = (
        gain(scaled, ENVELOPES["edge-tight"], "unison")["hit_rate_gain"] for scaled in (False, True)
    )
    return Study(
        "Capacity",
        "The paper's three sweeps: HBM, SRAM, and the split of 60,000 tokens. Long contexts do not "
        "fit in such sizes, so each is also multiplied by the trace's median context ÷ "
        f"{_REFERENCE_CONTEXT:,}: "
        + ", ".join(f"{workload.name} {factor:.1f}×" for workload, factor in factors.items())
        + ".",
        [
            table("papers_sizes", "At the paper's sizes; means over the traces", False),
            table("scaled", "At sizes scaled to each trace; means over the traces", True),
        ],
        [
            Claim(
                "The hit rate gains on LRU at edge-tight",
                "+15.5 points",
                f"{show(tight, 'points')} points ({show(tight_scaled, 'points')} scaled)",
                judge_gain(tight, 0.155),
            ),
            claim_of_all(
                "Hit rate, prefill reduction and AMAT all gain on LRU at each of its sizes",
                "at all of them",
                (_all_gain(gain(False, sizes, "unison")) for sizes in _POINTS),
                "sizes",
            ),
            claim_of_all(
                "So the gain does not depend on the size",
                "it tried no scaled sizes",
                (_all_gain(gain(True, sizes, "unison")) for sizes in _POINTS),
                "scaled sizes gain in all three",
            ),
        ],
    )


def _context_factor(workload: Workload) -> float:
    contexts = (r.prompt + r.output for s in workload.trace.sessions for r in s.requests)
    return max(1, median_low(contexts)) / _REFERENCE_CONTEXT


def _scale(sizes: Sizes, factor: float) -> Sizes:
    sram, hbm = (min(round(size * factor), MAX_U32) for size in sizes)
    return sram, hbm


def _all_gain(row: Record) -> bool:
    return bool(min(row["hit_rate_gain"], row["prefill_reduction_gain"], 1 - row["amat_ratio"]) > 0)


def slots(experiment: Experiment) -> Study:
    variants = {n: partial(experiment.cell, policy="unison", slots=n) for n in _SLOT_COUNTS}
    runs = Variation(experiment, "slots", variants)
    factors: dict[int, list[float]] = {n: [] for n in _SLOT_COUNTS}
    for workload in experiment.workloads:
        for metric, higher_is_better in (
            ("hit_rate", True),
            ("amat_us", False),
            ("ttft_p50_us", False),
        ):
            means = {
                n: fmean(getattr(result.metrics, metric) for result in runs.results(n, workload))
                for n in _SLOT_COUNTS
            }
            best = max(means.values()) if higher_is_better else min(means.values())
            for n, mean in means.items():
                factors[n].append(ratio(mean, best) if higher_is_better else ratio(best, mean))
    ase = {n: mean_ratio(factors[n]) for n in _SLOT_COUNTS}
    shown = (
        Column("slots", "slots", "count"),
        Column("ase", "ASE", "ratio"),
        columns.HIT_RATE,
        columns.PREFILL_REDUCTION,
        Column("amat_ratio", "AMAT / 64 slots", "ratio"),
        Column("ttft_p50_ratio", "TTFT / 64 slots", "ratio"),
    )
    rows = [{"slots": n, "ase": ase[n], **runs.mean(n, 64)} for n in _SLOT_COUNTS]
    return Study(
        "Slots",
        "unison with 8 to 256 slots. ASE is the geometric mean, over the traces, of hit rate, AMAT "
        "and median TTFT, each averaged over the envelopes and taken relative to its best value. "
        "Slots beyond the number of concurrent sessions have little to add.",
        [Table("means", "Means over the grid", shown, rows)],
        [
            Claim(
                "64 slots are enough",
                "ASE 0.900, 0.952 and 0.985 at 16, 32 and 64",
                f"{ase[16]:.3f}, {ase[32]:.3f} and {ase[64]:.3f}",
                judge_bound(1 - ase[64], 1 - 0.985),
            )
        ],
    )
