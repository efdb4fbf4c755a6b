"""Runs each mutant until a test kills it, and tries to prove those that survive equivalent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

import unison_kv
import unison_kv_tb
from benchmark import baseline
from mutation import aig, equivalence, suite
from mutation.elaborated import Target, files_of
from mutation.equivalence import Question
from mutation.mutants import Mutant
from mutation.schemata import UNMUTATED, write_schemata
from mutation.suite import Stage
from unison_kv.errors import MismatchError
from unison_kv.paths import RTL_DIR
from unison_kv.sweep import SweepOptions, files_digest, run_sweep
from unison_kv_tb.board.simulated import board_sources


@dataclass(frozen=True)
class Trial:
    number: int
    sources: tuple[Path, ...]
    stages: tuple[Stage, ...]
    digest: str  # Of the sources and the tests, so that a verdict is kept only for those.
    likely_killer: str = field(default="", repr=False)  # From the last run; it is tried first.


def find_killer(trial: Trial) -> str | None:
    likely_stage, _, likely_test = trial.likely_killer.partition(" ")
    attempts = [(stage, likely_test) for stage in trial.stages if stage.name == likely_stage]
    for stage, only in [*attempts, *((stage, "") for stage in trial.stages)]:
        if test := stage.first_failure(trial.sources, trial.number, only):
            return f"{stage.name} {test}"
    return None


@dataclass(frozen=True)
class Campaign:
    stages: Sequence[Stage]
    folder: Path
    options: SweepOptions

    def killers(
        self, mutants: Sequence[Mutant], chosen: Sequence[Mutant], likely: Mapping[str, str]
    ) -> list[str | None]:
        """For each of those chosen. All are built in, so that another choice needs no build."""
        sources = tuple(write_schemata(board_sources(), mutants, self.folder / "rtl"))
        stages = {each: self._facing(each, self.stages) for each in chosen}
        needed = [stage for stage in self.stages if any(stage in own for own in stages.values())]
        for stage in needed:
            stage.build(sources)
        digest = files_digest([*sources, *_test_sources()])

        controls = [Trial(UNMUTATED, sources, (stage,), digest) for stage in needed]
        for failure in filter(None, run_sweep(find_killer, controls, self.options, label="check")):
            raise MismatchError(f"the unmutated RTL fails {failure}")
        trials = [
            Trial(mutants.index(each) + 1, sources, stages[each], digest, likely.get(each.key, ""))
            for each in chosen
        ]
        return list(run_sweep(find_killer, trials, self.options, label="mutate"))

    def proved_equivalent(self, mutants: Sequence[Mutant]) -> list[Mutant]:
        sources = write_schemata(board_sources(), mutants, self.folder / "survivors")
        netlists: dict[Stage, Path] = {}
        questions = []
        digest = files_digest([Path(equivalence.__file__), Path(aig.__file__)])
        for number, mutant in enumerate(mutants, 1):
            stages = self._facing(mutant, suite.PROVED_ON)
            for stage in set(stages) - netlists.keys():
                netlists[stage] = equivalence.write_netlist(sources, stage.target, self.folder)
            questions.append(Question(number, tuple(netlists[stage] for stage in stages), digest))
        answers = run_sweep(equivalence.is_equivalent, questions, self.options, label="prove")
        return [mutant for mutant, proved in zip(mutants, answers, strict=True) if proved]

    def _facing(self, mutant: Mutant, stages: Sequence[Stage]) -> tuple[Stage, ...]:
        return tuple(stage for stage in stages if mutant.file in self._files[stage])

    @cached_property
    def _files(self) -> dict[Stage, frozenset[str]]:
        """The names of those that each stage builds and is about."""
        under_rtl = {path.name: path.resolve().relative_to(RTL_DIR) for path in board_sources()}
        stages = (*suite.STAGES, *suite.PROVED_ON)
        return {
            stage: frozenset(
                name
                for name in files_of(board_sources(), stage.target)
                if any(fnmatchcase(str(under_rtl[name]), pattern) for pattern in stage.files)
            )
            for stage in stages
        }


def targets() -> list[Target]:
    found = [stage.target for stage in (*suite.STAGES, *suite.PROVED_ON)]
    return [target for n, target in enumerate(found) if target not in found[:n]]


def _test_sources() -> list[Path]:
    packages = [Path(package.__path__[0]) for package in (unison_kv, unison_kv_tb)]
    code = [p for package in packages for p in package.rglob("*") if p.suffix in (".py", ".cpp")]
    return [*code, RTL_DIR / "unison.rdl", Path(suite.__file__), baseline.BASELINE]
