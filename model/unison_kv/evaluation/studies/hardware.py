"""The studies behind two choices of hardware: one shared table, and the number format."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from typing import Any

from unison_kv.evaluation import comparison as columns
from unison_kv.evaluation.cell import Cell, Recipe
from unison_kv.evaluation.experiment import Experiment, Workload
from unison_kv.evaluation.studies.study import Claim, Study, judge_bound, judge_gain
from unison_kv.evaluation.studies.variation import Variant, Variation
from unison_kv.evaluation.tables import Column, Record, Table, show
from unison_kv.evaluation.variants.formats import FORMATS, FixedUnison, NumberFormat, exact_hazard
from unison_kv.evaluation.variants.snapshots import SNAPSHOTS_KEPT, Agreement, RecordedFloatUnison
from unison_kv.evaluation.variants.two_engines import SYNCS, TwoEngines
from unison_kv.tally import ratio

_RTL_FORMAT = NumberFormat()
TOP1_GATE = 0.99
_DRIFT_GATE = 0.002


def two_engines(experiment: Experiment) -> Study:
    variants: dict[str, Variant] = {sync: Recipe.of(TwoEngines, sync) for sync in SYNCS}
    runs = Variation(experiment, "two-engines", {"shared": "unison", **variants})
    rows: list[Record] = []
    for sync in SYNCS:
        for workload in experiment.workloads:
            counts: Counter[str] = sum(
                (r.findings for r in runs.results(sync, workload)), Counter()
            )
            rows.append(
                {"sync": sync, "trace": workload.name, **runs.mean(sync, "shared", workload)}
                | {
                    f"other_{c}": ratio(counts[f"other_{c}"], counts[c])
                    for c in ("victims", "promotees")
                }
                | {
                    "worst_cell": min(
                        r["hit_rate_gain"] for r in runs.rows(sync, "shared", workload)
                    )
                }
            )
    shown = (
        Column("sync", "copied"),
        columns.TRACE,
        Column("other_victims", "victim ≠ %", "percent"),
        Column("other_promotees", "promotee ≠ %", "percent"),
        Column("hit_rate_gain", "hit rate", "points"),
        Column("worst_cell", "worst cell", "points"),
        Column("prefill_reduction_gain", "prefill", "points"),
        Column("amat_ratio", "AMAT ratio", "ratio"),
    )
    worst, worst_cell = (min(row[key] for row in rows) for key in ("hit_rate_gain", "worst_cell"))
    return Study(
        "Two engines",
        "Eviction and tiering rank by a copy of the scores that is refreshed only at times. Tiers "
        "and sizes stay current, so a copy made at every event is the shared table. Changes are in "
        "points against the shared table; ≠ is the share of choices that it would make otherwise.",
        [Table("by_trace", "Means over the envelopes", shown, rows)],
        [
            Claim(
                "Private copies of the table cost hit rate",
                "up to -5.4 points on a trace",
                f"up to {show(worst, 'points')} on a trace, {show(worst_cell, 'points')} in a cell",
                judge_gain(-worst, 0.054),
            )
        ],
    )


def number_format(experiment: Experiment, all_formats: bool = False) -> Study:
    hazards = {workload: exact_hazard(workload.trace.sessions) for workload in experiment.workloads}

    def cell(number_format: NumberFormat | None, workload: Workload, envelope: str) -> Cell:
        if number_format is None:
            recipe = Recipe.of(RecordedFloatUnison, hazards[workload])
        else:
            recipe = Recipe.of(FixedUnison, hazards[workload], number_format)
        return experiment.cell(workload, envelope, recipe)

    replayed = [f for f in FORMATS if all_formats or _distance(f) <= 1]
    variants: dict[NumberFormat | None, Variant] = {f: partial(cell, f) for f in (None, *replayed)}
    runs = Variation(experiment, "number-format", variants | {_RTL_FORMAT: "unison"})

    def row(number_format: NumberFormat, workload: Workload | None = None) -> dict[str, Any]:
        agreement = Agreement.total(r.findings[number_format] for r in runs.results(None, workload))
        drift = None
        if number_format in replayed:
            drift = max(abs(r["hit_rate_gain"]) for r in runs.rows(number_format, None, workload))
        top1 = agreement.top1 if agreement.snapshots else None
        return asdict(number_format) | {
            "snapshots": agreement.snapshots,
            "top1": top1,
            "kendall_tau": agreement.kendall_tau if agreement.snapshots else None,
            "max_drift": drift,
            "passes_gates": _passes(top1, drift),
        }

    fidelity = (
        Column("top1", "top-1", "fine"),
        Column("kendall_tau", "Kendall τ", "fine"),
        Column("max_drift", "max |drift|", "fine points"),
        Column("passes_gates", "passes"),
    )
    choices = (
        Column("hazard_bits", "b_h", "count"),
        Column("gap_bits", "b_g", "count"),
        Column("unit", "τ"),
        Column("divider", "divider"),
        Column("penalty_form", "penalty"),
    )
    near = sorted((f for f in FORMATS if _distance(f) <= 1), key=_distance)
    by_trace = [{"trace": w.name, **row(_RTL_FORMAT, w)} for w in experiment.workloads]
    per_trace = (columns.TRACE, Column("snapshots", "snapshots", "count"), *fidelity)
    return Study(
        "Number format",
        f"{len(FORMATS)} fixed-point formats against floating point. Top-1 agreement and Kendall "
        f"τ are over up to {SNAPSHOTS_KEPT:,} evictions a cell, sampled from those with several "
        "candidates and no completed one. Drift is in points of hit rate, in the worst cell, from "
        f"whole replays of {len(replayed)} of the formats. The gates are top-1 ≥ {TOP1_GATE} and "
        f"drift ≤ {100 * _DRIFT_GATE:.2f}.",
        [
            Table(
                "nearest",
                "The RTL's format, then one change at a time",
                (*choices, *fidelity),
                [row(f) for f in near],
            ),
            Table("by_trace", "The RTL's format, by trace", per_trace, by_trace),
            Table("formats", "Every format", (*choices, *fidelity), [row(f) for f in FORMATS]),
        ],
        list(_format_claims(row(_RTL_FORMAT))),
    )


def _format_claims(rtl: Record) -> Iterable[Claim]:
    for claim, key, paper, shown in (
        (
            "The (12, 32, µs) format picks the same victim as floating point",
            "top1",
            0.9945,
            "top-1 0.9945",
        ),
        ("It orders the candidates in the same way", "kendall_tau", 0.998, "Kendall τ above 0.998"),
    ):
        verdict = "not tested" if rtl[key] is None else judge_bound(1 - rtl[key], 1 - paper)
        yield Claim(claim, shown, show(rtl[key], "fine"), verdict)
    yield Claim(
        "Its hit rate hardly drifts from floating point's",
        "at most 0.192 points",
        f"at most {100 * rtl['max_drift']:.3f} points",
        judge_bound(rtl["max_drift"], 0.00192),
    )


def _passes(top1: float | None, drift: float | None) -> bool | None:
    if top1 is not None and top1 < TOP1_GATE:
        return False
    return None if top1 is None or drift is None else drift <= _DRIFT_GATE


def _distance(number_format: NumberFormat) -> int:
    """In how many choices it differs from the RTL's."""
    return len(asdict(number_format).items() - asdict(_RTL_FORMAT).items())
