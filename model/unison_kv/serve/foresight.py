"""When each span is next wanted: the future that `belady` is told, and no other policy."""

import heapq
from collections import defaultdict

from unison_kv.config import MAX_U32
from unison_kv.serve.agents import Agent
from unison_kv.serve.spans import Span


class Foresight:
    """A closed loop's future depends on the server, so it sees one request ahead in each lane."""

    def __init__(self) -> None:
        self._wanted: defaultdict[Span, list[int]] = defaultdict(list)

    def expect(self, agent: Agent) -> None:
        for span in self._spans(agent):
            heapq.heappush(self._wanted[span], agent.arrival)

    def started(self, agent: Agent) -> None:
        for span in self._spans(agent):
            heapq.heappop(self._wanted[span])

    def gap(self, span: Span, now: int) -> int:
        """As a `gap_start` carries it: 0 for never."""
        times = self._wanted[span]
        return min(max(1, times[0] - now), MAX_U32) if times else 0

    @staticmethod
    def _spans(agent: Agent) -> list[Span]:
        shared = agent.turn.shared
        spans = [] if shared is None else list(shared.lineage())
        return [*spans, agent.own] if agent.turn.kept > (shared.end if shared else 0) else spans
