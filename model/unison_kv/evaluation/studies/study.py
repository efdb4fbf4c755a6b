"""A study's result, and the rules that set a claim of the paper against it."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from unison_kv.evaluation.tables import Table, paragraph

Verdict = Literal["holds", "weaker", "does not hold", "not tested"]

NEARLY = 0.9
RULES = (
    f"A gain holds if ours is at least {NEARLY:.0%} of the paper's, and is weaker if ours is "
    "smaller but still a gain. A bound on an error holds if we meet it, and is weaker if we are "
    "within twice it. A claim about all cases holds if it is true of all of ours, and is weaker "
    "if it is true of most. Anything else does not hold."
)


@dataclass(frozen=True)
class Claim:
    claim: str
    paper: str
    ours: str
    verdict: Verdict

    def __str__(self) -> str:
        text = f"{self.claim}. Paper: {self.paper}. Ours: {self.ours}."
        return paragraph(text, f"[{self.verdict}] ".ljust(16))


@dataclass(frozen=True)
class Study:
    title: str
    method: str
    tables: Sequence[Table]
    claims: Sequence[Claim]

    def table(self, name: str) -> Table:
        return {table.name: table for table in self.tables}[name]

    def to_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "tables": {table.name: table.rows for table in self.tables},
            "claims": [asdict(claim) for claim in self.claims],
        }

    def __str__(self) -> str:
        parts = [f"== {self.title}", paragraph(self.method), *map(str, self.tables)]
        return "\n\n".join([*parts, "\n".join(map(str, self.claims))])


def judge_gain(ours: float, paper: float) -> Verdict:
    if ours >= NEARLY * paper:
        return "holds"
    return "weaker" if ours > 0 else "does not hold"


def judge_bound(ours: float, paper: float) -> Verdict:
    if ours <= paper:
        return "holds"
    return "weaker" if ours <= 2 * paper else "does not hold"


def claim_of_all(claim: str, paper: str, cases: Iterable[bool], what: str) -> Claim:
    outcomes = list(cases)
    true = sum(outcomes)
    verdict: Verdict = "weaker" if 2 * true > len(outcomes) else "does not hold"
    if true == len(outcomes):
        verdict = "holds" if outcomes else "not tested"
    return Claim(claim, paper, f"{true} of {len(outcomes)} {what}", verdict)
