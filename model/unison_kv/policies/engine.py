"""Rankings for a server's pool, where a session is pinned until its `gap_start`."""

import math

from unison_kv.events import Event, EventKind
from unison_kv.policies.base import Policy
from unison_kv.policies.timed import Clock
from unison_kv.table import Row


class EngineLru(Policy):
    """As stock vLLM: what was freed first goes first, even if its next request is queued."""

    def __init__(self) -> None:
        self._freed = 0

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        if event.kind in (EventKind.REQUEST, EventKind.GAP_START):
            self._freed += 1
            row.score = -self._freed

    def score(self, row: Row) -> float:
        return row.score


class ToldBelady(Policy):
    """The latest next request, which the host tells it as the gap's estimate; 0 means never."""

    sees_future = True

    def __init__(self) -> None:
        self._clock = Clock()

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        now = self._clock.read(event)
        if event.kind == EventKind.GAP_START:
            row.score = now + event.estimate if event.estimate else math.inf

    def score(self, row: Row) -> float:
        return row.score
