"""The studies of the hazard table: does it overfit, and can it be learnt while running?"""

from dataclasses import replace
from statistics import fmean
from typing import Any

from unison_kv.config import NO_HAZARD
from unison_kv.evaluation import comparison as columns
from unison_kv.evaluation.cell import Cell
from unison_kv.evaluation.experiment import Experiment, Workload
from unison_kv.evaluation.studies.study import NEARLY, Claim, Study, claim_of_all, judge_bound
from unison_kv.evaluation.studies.variation import Variant, Variation
from unison_kv.evaluation.tables import Column, Table
from unison_kv.hazard import fit_hazard

FOLDS = 5


def hazard_folds(experiment: Experiment) -> Study:
    cells = {}
    for workload in experiment.workloads:
        sessions = workload.trace.sessions
        for fold in range(min(FOLDS, len(sessions))):
            held_out = replace(workload.trace, sessions=sessions[fold::FOLDS])
            part = Workload.of(workload.name, held_out, workload.hazard)
            others = fit_hazard(s for index, s in enumerate(sessions) if index % FOLDS != fold)
            for envelope in experiment.envelopes:
                for fitted_on, table in (("all", workload.hazard), ("others", others)):
                    cell = experiment.cell(part, envelope, "unison", hazard=table)
                    cells[workload.name, fold, envelope, fitted_on] = cell
    hit_rate = {k: r.metrics.hit_rate for k, r in experiment.run("hazard-folds", cells).items()}

    changes: dict[str, list[float]] = {workload.name: [] for workload in experiment.workloads}
    for (trace, fold, envelope, fitted_on), rate in hit_rate.items():
        if fitted_on == "others":
            changes[trace].append(rate - hit_rate[trace, fold, envelope, "all"])
    rows = [{"trace": trace, **_residuals(values)} for trace, values in changes.items()]
    overall = _residuals([value for values in changes.values() for value in values])
    shown = (
        columns.TRACE,
        Column("cells", "cells", "count"),
        Column("mean_change", "mean change", "fine points"),
        Column("mean_distance", "mean |change|", "fine points"),
        Column("max_distance", "max |change|", "fine points"),
    )
    return Study(
        "Hazard folds",
        "Each fifth of the sessions is replayed twice: with the table fitted on the other four "
        "fifths, and with the table fitted on all. The change is in points of hit rate.",
        [Table("by_trace", "Held out against fitted on all", shown, rows)],
        [
            Claim(
                "A table fitted on other sessions does as well",
                "within 0.85 points, 0.17 on average",
                f"within {100 * overall['max_distance']:.2f} points, "
                f"{100 * overall['mean_distance']:.2f} on average",
                judge_bound(
                    max(overall["max_distance"] / 0.0085, overall["mean_distance"] / 0.0017), 1
                ),
            )
        ],
    )


def _residuals(changes: list[float]) -> dict[str, float]:
    return {
        "cells": len(changes),
        "mean_change": fmean(changes),
        "mean_distance": fmean(map(abs, changes)),
        "max_distance": max(map(abs, changes)),
    }


def hazard_online(experiment: Experiment) -> Study:
    def empty(workload: Workload, envelope: str) -> Cell:
        return experiment.cell(workload, envelope, "unison", hazard=NO_HAZARD)

    def online(workload: Workload, envelope: str) -> Cell:
        return replace(empty(workload, envelope), host=replace(experiment.host, online_hazard=True))

    variants: dict[str, Variant] = {
        "lru": "lru",
        "empty": empty,
        "online": online,
        "offline": "unison",
    }
    runs = Variation(experiment, "hazard-online", variants)
    curves = {workload: _attainment(runs, workload) for workload in experiment.workloads}
    rows = [
        {"trace": workload.name, "attainment": curve[-1]["attainment"]}
        | {name: runs.mean(name, "lru", workload)["hit_rate"] for name in variants}
        for workload, curve in curves.items()
    ]
    attainment = Column("attainment", "A(n)", "ratio")
    rates = [Column(name, f"{name} hit %", "percent") for name in variants]
    return Study(
        "Hazard online",
        "The table starts empty and is refitted as each session completes. A(n) is the online "
        "table's gain in hits over LRU, up to the n-th completion, as a share of the offline "
        "table's. It has no value where the offline table gains nothing.",
        [
            Table("by_trace", "Over the whole trace", (columns.TRACE, *rates, attainment), rows),
            Table(
                "attainment",
                "As sessions complete",
                (columns.TRACE, Column("sessions", "n", "count"), attainment),
                [point for curve in curves.values() for point in curve],
            ),
        ],
        [
            claim_of_all(
                "A table learnt online reaches the offline table's gain",
                "A = 1 on 6 of 6 traces",
                (row["attainment"] >= NEARLY for row in rows if row["attainment"] is not None),
                f"traces with a gain reach A ≥ {NEARLY}",
            )
        ],
    )


def _attainment(runs: Variation[str], workload: Workload) -> list[dict[str, Any]]:
    def hits(name: str, index: int) -> int:
        return sum(result.checkpoints[index].hits for result in runs.results(name, workload))

    curve = []
    for index, (sessions, _) in enumerate(runs.results("lru", workload)[0].checkpoints):
        online, offline = (hits(name, index) - hits("lru", index) for name in ("online", "offline"))
        attainment = online / offline if offline > 0 else None
        curve.append({"trace": workload.name, "sessions": sessions, "attainment": attainment})
    return curve
