"""Rankings that learn from a request's tool or role. Both are readings of short descriptions."""

import math
from collections import Counter, defaultdict

from unison_kv.events import Event, EventKind
from unison_kv.policies.timed import Rank, TimedPolicy
from unison_kv.table import Row


class _RunningMean:
    def __init__(self) -> None:
        self.value = 0.0
        self._count = 0

    def add(self, sample: int) -> None:
        self._count += 1
        self.value += (sample - self.value) / self._count


class Eta(TimedPolicy):
    """The latest expected return, by a running mean of the gap for each tool (after AGSERVE)."""

    def __init__(self) -> None:
        super().__init__()
        self._any_tool = _RunningMean()
        self._by_tool: defaultdict[str, _RunningMean] = defaultdict(_RunningMean)
        self._waiting_on: dict[int, str] = {}

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        tool = self._waiting_on.pop(row.slot, None)
        gap_start = self.idle_since.get(row.slot, 0)
        super().observe(event, row, is_new)
        if event.kind == EventKind.GAP_START:
            # A response names its tool only as it ends.
            self._waiting_on[row.slot] = row.hint.tool
        elif tool is not None and event.kind in (EventKind.REQUEST, EventKind.GAP_END):
            gap = max(0, self.now - gap_start)
            self._by_tool[tool].add(gap)
            self._any_tool.add(gap)

    def rank(self, row: Row) -> Rank:
        if row.done:
            return math.inf
        tool = self._waiting_on.get(row.slot)
        if tool is None:
            return self.now + self._any_tool.value
        return self.idle_since[row.slot] + self._by_tool.get(tool, self._any_tool).value


class CacheScout(TimedPolicy):
    """The role least likely to ask next, by a Markov table over all requests; ties as LRU."""

    def __init__(self) -> None:
        super().__init__()
        self._followers: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._after_latest: Counter[str] = Counter()

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        super().observe(event, row, is_new)
        if event.kind == EventKind.REQUEST:
            self._after_latest[row.hint.role] += 1
            self._after_latest = self._followers[row.hint.role]

    def rank(self, row: Row) -> Rank:
        return -self._after_latest[row.hint.role], -self.arrived[row.slot]
