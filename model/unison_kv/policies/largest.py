"""Ranking by size alone."""

import math

from unison_kv.policies.timed import Rank, TimedPolicy
from unison_kv.table import Row


class Largest(TimedPolicy):
    """A completed session first, then the one that holds the most tokens."""

    def rank(self, row: Row) -> Rank:
        return math.inf if row.done else row.tokens
