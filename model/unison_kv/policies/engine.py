"""Rankings for a server's pool, where a session is pinned until its `gap_start`."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence

from unison_kv.config import TIME_MODULUS
from unison_kv.events import GAP_END, GAP_START, REQUEST, Event
from unison_kv.policies.base import Policy
from unison_kv.policies.timed import Clock
from unison_kv.table import Row, Tier


class EngineLru(Policy):
    """As stock vLLM: what was freed first goes first, even if its next request is queued."""

    spares_prefixes = True

    def __init__(self) -> None:
        self._queue: OrderedDict[Row, None] = OrderedDict()

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        if event.kind != GAP_END:
            self._queue.pop(row, None)
            if not (event.kind == REQUEST and event.pin):
                self._queue[row] = None

    def score(self, row: Row) -> float:
        return 0

    def victim(self, tiers: Sequence[Tier]) -> Row | None:
        return next(self._freed(tiers), None)

    def _freed(self, tiers: Sequence[Tier]) -> Iterator[Row]:
        """The unpinned residents, the earliest freed first."""
        queue = self._queue
        while queue and next(iter(queue)).tier is None:
            queue.popitem(last=False)
        return (row for row in queue if row.tier in tiers)


class ToldBelady(Policy):
    """The latest next request, which the host tells it as the gap's estimate; 0 means never."""

    sees_future = True
    spares_prefixes = True

    def __init__(self) -> None:
        self._clock = Clock()
        self._freed = 0

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        now = self._clock.read(event)
        if event.kind == GAP_START:
            # Among equals the earliest freed goes first, which is a tail and not its prefix.
            self._freed += 1
            row.score = (now + (event.estimate or TIME_MODULUS)) * 2**32 - self._freed

    def score(self, row: Row) -> float:
        return row.score
