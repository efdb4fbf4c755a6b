"""Rankings by how long ago a session was last seen."""

import math

from unison_kv.events import REQUEST, Event
from unison_kv.policies.base import Policy
from unison_kv.policies.timed import Clock, Rank, TimedPolicy
from unison_kv.table import Row


class Lru(Policy):
    """The session whose latest request arrived longest ago; blind to completion."""

    def __init__(self) -> None:
        self._clock = Clock()
        self._arrived: dict[int, int] = {}

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        if event.kind == REQUEST:
            self._arrived[row.slot] = self._clock.read(event)

    def score(self, row: Row) -> float:
        return -self._arrived[row.slot]


class LruRelease(Lru):
    """A completed session first, then as LRU."""

    def score(self, row: Row) -> float:
        return math.inf if row.done else super().score(row)


class Ttl(TimedPolicy):
    """A session idle past a timeout first, then as LRU; blind to completion."""

    def __init__(self, timeout_us: int = 60_000_000) -> None:
        super().__init__()
        self.timeout_us = timeout_us

    def rank(self, row: Row) -> Rank:
        return self.idle(row) > self.timeout_us, -self.arrived[row.slot]
