"""Runs each mutant until a test kills it, and judges the outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mutation.mutants import Mutant
from mutation.suite import Stage
from mutation.survivors import Reason

GOAL = 0.95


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
class Verdict:
    mutant: Mutant
    killer: str | None
    reason: Reason | None

    @property
    def status(self) -> str:
        if self.killer:
            return "killed"
        if self.reason is None:
            return "unexplained"
        return "equivalent" if self.reason.equivalent else "explained"


STATUSES = ("killed", "equivalent", "explained", "unexplained")


def verdicts_of(
    mutants: Sequence[Mutant], killers: Sequence[str | None], reasons: Mapping[str, Reason]
) -> list[Verdict]:
    return [
        Verdict(mutant, killer, reasons.get(mutant.key))
        for mutant, killer in zip(mutants, killers, strict=True)
    ]


def score(verdicts: Sequence[Verdict]) -> float:
    """The share killed of the mutants not shown equivalent; 0 if there are none."""
    statuses = [verdict.status for verdict in verdicts if verdict.status != "equivalent"]
    return statuses.count("killed") / max(1, len(statuses))


def objections(verdicts: Sequence[Verdict]) -> list[str]:
    """Why the run fails; empty if it passes."""
    found = []
    for verdict in verdicts:
        mutant = verdict.mutant
        if verdict.status == "unexplained":
            found.append(
                f"{mutant.file}:{mutant.line} survives. Add a test, or this to survivors.toml:\n"
                f'[[survivor]]\nmutant = "{mutant.key}"\nequivalent = false\nreason = ""'
            )
        elif verdict.killer and verdict.reason:
            found.append(f"survivors.toml lists '{mutant.key}', but {verdict.killer} kills it")
    if score(verdicts) < GOAL:
        found.append(f"the score is {score(verdicts):.1%}, and the goal is {GOAL:.0%}")
    return found
