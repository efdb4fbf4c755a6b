"""The offline yardstick."""

import math

from unison_kv.policies.base import Policy
from unison_kv.table import Row


class Belady(Policy):
    """The latest next arrival. Blind to size, so it is no upper bound on the hit rate."""

    sees_future = True

    def score(self, row: Row) -> float:
        return math.inf if row.hint.next_arrival is None else row.hint.next_arrival
