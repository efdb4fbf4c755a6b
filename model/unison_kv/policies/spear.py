"""The paper's SPEAR score, in the fixed-point form that the RTL computes."""

from unison_kv.config import HAZARD_ONE
from unison_kv.policies.base import DONE_SCORE, Policy
from unison_kv.table import Row

MIN_SURVIVAL = 41


def spear_score(gap_average: int, hazard: int, penalty: int) -> int:
    survival = max(MIN_SURVIVAL, HAZARD_ONE - hazard)
    return gap_average * HAZARD_ONE // survival + (HAZARD_ONE - survival) * penalty // HAZARD_ONE


class Spear(Policy):
    """The SPEAR score, without tiering."""

    def score(self, row: Row) -> float:
        if row.done:
            return DONE_SCORE
        return spear_score(row.gap_average, self.config.hazard[row.turn], self.config.penalty)


class Unison(Spear):
    """The paper's policy: the SPEAR score, with TIDE tiering."""

    tide = True
