"""The shape that most studies share: a few variants, each run on the whole grid."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, Generic, TypeVar

from unison_kv.evaluation.cell import Cell, CellResult, Recipe
from unison_kv.evaluation.comparison import against, average
from unison_kv.evaluation.experiment import Experiment, Workload

Name = TypeVar("Name", bound=Hashable)
Variant = str | Recipe | Callable[[Workload, str], Cell]  # A policy, or how to make each cell.


class Variation(Generic[Name]):
    def __init__(
        self, experiment: Experiment, title: str, variants: Mapping[Name, Variant]
    ) -> None:
        self._grid = experiment.grid
        cells = {}
        for workload, envelope in self._grid:
            for name, variant in variants.items():
                make = variant if callable(variant) else partial(experiment.cell, policy=variant)
                cells[name, workload, envelope] = make(workload, envelope)
        self._results = experiment.run(title, cells)

    def results(self, name: Name, workload: Workload | None = None) -> list[CellResult]:
        """A variant's cells in the grid's order, or those of one workload."""
        return [self._results[name, w, e] for w, e in self._grid if workload in (None, w)]

    def rows(
        self, name: Name, baseline: Name, workload: Workload | None = None
    ) -> list[dict[str, Any]]:
        pairs = zip(self.results(name, workload), self.results(baseline, workload), strict=True)
        return [against(ours.metrics, theirs.metrics) for ours, theirs in pairs]

    def mean(self, name: Name, baseline: Name, workload: Workload | None = None) -> dict[str, Any]:
        return average(self.rows(name, baseline, workload))
