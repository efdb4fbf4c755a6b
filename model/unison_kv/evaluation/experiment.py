"""Traces and settings that many cells share, and the running of those cells."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from unison_kv.config import ENVELOPES, Config
from unison_kv.errors import InputError
from unison_kv.evaluation.cell import Cell, CellResult, PackedTrace, Recipe, run_cell
from unison_kv.evaluation.metrics import Costs
from unison_kv.hazard import fit_hazard
from unison_kv.host import HostOptions
from unison_kv.policies import POLICIES, make_policy
from unison_kv.sweep import SweepOptions, run_sweep
from unison_kv.trace import Trace

Sizes = tuple[int, int]  # SRAM and HBM, in tokens.
Label = TypeVar("Label", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Workload:
    name: str  # Unique within its experiment.
    trace: Trace
    packed: PackedTrace
    hazard: tuple[int, ...]

    @classmethod
    def of(cls, name: str, trace: Trace, hazard: tuple[int, ...] | None = None) -> "Workload":
        """Without a hazard table, one is fitted on the trace."""
        if not trace.sessions or not all(session.requests for session in trace.sessions):
            raise InputError("it has no sessions, or a session without requests", name)
        return cls(name, trace, PackedTrace.of(trace), hazard or fit_hazard(trace.sessions))


class Experiment:
    def __init__(
        self,
        traces: Sequence[Trace],
        envelopes: Mapping[str, Sizes],
        config: Config,
        host: HostOptions,
        costs: Costs,
        sweep: SweepOptions,
        *,
        fits_hazard: bool = True,
    ) -> None:
        if not traces or not envelopes:
            raise InputError("at least one trace and one envelope are needed")
        hazard = None if fits_hazard else config.hazard
        names = _unique(trace.name for trace in traces)
        self.workloads = [Workload.of(n, t, hazard) for n, t in zip(names, traces, strict=True)]
        self.envelopes = dict(sorted(envelopes.items(), key=lambda item: sum(item[1])))
        self.config, self.host, self.costs, self.sweep = config, host, costs, sweep
        self.fits_hazard = fits_hazard
        self._finished: dict[str | None, CellResult] = {}

    @property
    def grid(self) -> list[tuple[Workload, str]]:
        return [(workload, envelope) for workload in self.workloads for envelope in self.envelopes]

    def cell(
        self, workload: Workload, size: str | Sizes, policy: str | Recipe, **changes: Any
    ) -> Cell:
        """`changes` are to the Config."""
        sram, hbm = self.envelopes[size] if isinstance(size, str) else size
        settings = {"sram": sram, "hbm": hbm, "hazard": workload.hazard, **changes}
        recipe = named_recipe(policy) if isinstance(policy, str) else policy
        config = replace(self.config, **settings)
        return Cell(workload.packed, recipe, config, self.host, self.costs)

    def run(self, title: str, cells: Mapping[Label, Cell]) -> dict[Label, CellResult]:
        """Cells that an earlier call ran are not run again, even without the cache on disk."""
        keys = {label: cell.key() for label, cell in cells.items()}
        new = {label: cell for label, cell in cells.items() if keys[label] not in self._finished}
        ran = run_sweep(run_cell, list(new.values()), self.sweep, label=title, key=Cell.key)
        results = dict(zip(new, ran, strict=True))
        self._finished.update({keys[label]: results[label] for label in new if keys[label]})
        return {label: results.get(label) or self._finished[keys[label]] for label in cells}


def named_recipe(name: str) -> Recipe:
    make_policy(name)  # Rejects an unknown name.
    return Recipe.of(POLICIES[name])


def parse_envelopes(names: Iterable[str]) -> dict[str, Sizes]:
    """Each is the name of an envelope, or SRAM+HBM in tokens."""
    envelopes = {}
    for name in names:
        if name in ENVELOPES:
            envelopes[name] = ENVELOPES[name]
        elif sizes := re.fullmatch(r"([0-9]{1,20})\+([0-9]{1,20})", name):
            envelopes[name] = int(sizes[1]), int(sizes[2])
        else:
            raise InputError(
                f"unknown envelope {name!r}; choose from {', '.join(ENVELOPES)}, "
                "or give SRAM+HBM in tokens, as in 20000+100000"
            )
    return envelopes


def _unique(names: Iterable[str]) -> list[str]:
    unique: dict[str, None] = {}
    for name in names:
        candidate, copy = name, 1
        while candidate in unique:
            copy += 1
            candidate = f"{name} ({copy})"
        unique[candidate] = None
    return list(unique)
