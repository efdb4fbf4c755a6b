"""The base for rankings that change between a session's own events."""

from collections.abc import Sequence

from unison_kv.config import TIME_MODULUS
from unison_kv.events import COMPLETE, GAP_START, RELEASE, REQUEST, Event
from unison_kv.policies.base import Policy
from unison_kv.table import Row, Tier

Rank = float | tuple[float, ...]


class Clock:
    """The events' 48-bit time, unwrapped."""

    def __init__(self) -> None:
        self._now: int | None = None

    def read(self, event: Event) -> int:
        if self._now is None:
            self._now = event.time
        # `complete` and `release` need no time, so a capture may leave theirs at 0.
        elif event.time or event.kind not in (COMPLETE, RELEASE):
            half = TIME_MODULUS // 2
            self._now += (event.time - self._now + half) % TIME_MODULUS - half
        return self._now


class TimedPolicy(Policy):
    """Subclass it and define `rank`, which is asked of every candidate at every decision."""

    def __init__(self) -> None:
        self.now = 0  # µs, like the two below.
        self.arrived: dict[int, int] = {}  # By slot: when its latest request arrived.
        self.idle_since: dict[int, int] = {}  # By slot: when that request ended, if it has.
        self._clock = Clock()

    def rank(self, row: Row) -> Rank:
        """Higher is evicted sooner. Tuples compare field by field."""
        raise NotImplementedError

    def idle(self, row: Row) -> int:
        """Microseconds since the session's request ended; 0 while one is running."""
        return self.now - self.idle_since.get(row.slot, self.now)

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        self.now = self._clock.read(event)
        if event.kind in (GAP_START, COMPLETE):
            self.idle_since.setdefault(row.slot, self.now)
        else:
            self.idle_since.pop(row.slot, None)
        if event.kind == REQUEST:
            self.arrived[row.slot] = self.now

    def score(self, row: Row) -> float:
        return 0

    def victim(self, tiers: Sequence[Tier]) -> Row | None:
        rows = [row for tier in tiers for row in tier.unpinned.values()]
        return max(rows, key=lambda row: (self.rank(row), -row.slot), default=None)

    def promotee(self, candidates: Sequence[Row]) -> Row | None:
        return min(candidates, key=lambda row: (self.rank(row), row.slot), default=None)

    def demotee(self, sram: Tier, promotee: Row) -> Row | None:
        worst = self.victim([sram])
        if worst is None or (self.rank(worst),) <= (self.rank(promotee),):
            return None
        return worst
