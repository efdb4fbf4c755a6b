"""What became of each mutant, the score, and whether the run passes."""

from collections.abc import Sequence
from dataclasses import dataclass

from mutation.mutants import Mutant
from mutation.survivors import Reason

GOAL = 0.95

# "equivalent" is argued in survivors.toml, where "proved" is the prover's word.
STATUSES = ("killed", "proved", "equivalent", "explained", "unexplained")


@dataclass(frozen=True)
class Verdict:
    mutant: Mutant
    killer: str | None
    proved: bool
    reason: Reason | None

    @property
    def status(self) -> str:
        if self.killer:
            return "killed"
        if self.proved:
            return "proved"
        if self.reason is None:
            return "unexplained"
        return "equivalent" if self.reason.equivalent else "explained"


def score(verdicts: Sequence[Verdict], strict: bool = False) -> float:
    """The share killed of those not shown equivalent, which if `strict` takes a proof."""
    excused = ("proved",) if strict else ("proved", "equivalent")
    statuses = [verdict.status for verdict in verdicts if verdict.status not in excused]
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
