"""SPEAR with the paper's third, software-only signal: how long a session has now been idle."""

from unison_kv.policies.base import DONE_SCORE
from unison_kv.policies.spear import spear_score
from unison_kv.policies.timed import Rank, TimedPolicy
from unison_kv.table import Row


class ThreeSignals(TimedPolicy):
    """The paper gives no weight for idle time. Like the score it is in µs, so we add it."""

    tide = True

    def __init__(self, hazard: bool = True, gap: bool = True, idle: bool = True) -> None:
        super().__init__()
        self._uses_hazard, self._uses_gap, self._uses_idle = hazard, gap, idle

    def score(self, row: Row) -> float:
        if row.done:
            return DONE_SCORE
        return spear_score(
            row.gap_average if self._uses_gap else 0,
            self.config.hazard[row.turn] if self._uses_hazard else 0,
            self.config.penalty,
        )

    def rank(self, row: Row) -> Rank:
        return row.score + self.idle(row) if self._uses_idle and not row.done else row.score
