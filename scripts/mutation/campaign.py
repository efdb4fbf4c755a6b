"""Runs each mutant until a test kills it, and tries to prove those that survive equivalent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import unison_kv
import unison_kv_tb
from benchmark import baseline
from mutation import aig, equivalence, suite
from mutation.elaborated import Built, Target, built_by
from mutation.equivalence import Question
from mutation.mutants import Mutant, find_mutants
from mutation.schemata import UNMUTATED, write_schemata
from mutation.suite import Block, Stage
from unison_kv.errors import MismatchError
from unison_kv.paths import RTL_DIR
from unison_kv.sweep import SweepOptions, files_digest, run_sweep
from unison_kv_tb.board.simulated import board_sources

_ASSERTIONS = "unison_assert*"  # Only a checked simulation has them, so they are not mutated.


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
        stages = {each: tuple(s for s in self.stages if holds(s, each)) for each in chosen}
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
        netlists: dict[Block, Path] = {}
        questions = []
        digest = files_digest([Path(equivalence.__file__), Path(aig.__file__)])
        for number, mutant in enumerate(mutants, 1):
            blocks = [block for block in suite.PROVED_ON if holds(block, mutant)]
            for block in set(blocks) - netlists.keys():
                netlists[block] = equivalence.write_netlist(sources, block.target, self.folder)
            questions.append(Question(number, tuple(netlists[block] for block in blocks), digest))
        answers = run_sweep(equivalence.is_equivalent, questions, self.options, label="prove")
        return [mutant for mutant, proved in zip(mutants, answers, strict=True) if proved]


def holds(block: Block | Stage, mutant: Mutant) -> bool:
    """Whether it is about the mutant's file, and builds the mutant's place in it."""
    files, built = _contents(block)
    return mutant.file in files and built.has(mutant.file, mutant.start)


@cache
def _contents(block: Block | Stage) -> tuple[set[str], Built]:
    paths = [path.resolve().relative_to(RTL_DIR) for path in board_sources()]
    files = {p.name for p in paths if any(fnmatchcase(str(p), each) for each in block.files)}
    return files, built_by(board_sources(), block.target)


def possible_mutants() -> list[Mutant]:
    hardware = [path for path in board_sources() if not path.match(_ASSERTIONS)]
    return find_mutants(hardware, targets())


def targets() -> list[Target]:
    blocks: list[Block | Stage] = [*suite.STAGES, *suite.PROVED_ON]
    found = [block.target for block in blocks]
    return [target for n, target in enumerate(found) if target not in found[:n]]


def _test_sources() -> list[Path]:
    packages = [Path(package.__path__[0]) for package in (unison_kv, unison_kv_tb)]
    suffixes = (".py", ".cpp", ".sv")
    code = [path for package in packages for path in package.rglob("*") if path.suffix in suffixes]
    return [*code, RTL_DIR / "unison.rdl", Path(suite.__file__), baseline.BASELINE]
