"""Continuum's rule (arXiv:2511.02230): keep a session for a time that suits its tool, then LRU."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from unison_kv.events import Event, EventKind
from unison_kv.policies.engine import EngineLru
from unison_kv.policies.timed import Clock
from unison_kv.table import Row, Tier

_OWN_SAMPLES = 100  # Until a tool has this many gaps, those of all tools stand in.
_TIMES = [round(10_000 * 2 ** (step / 2)) for step in range(36)]  # 10 ms to half an hour.
_QUEUEING_RATE = 1 / 32


def _no_gaps() -> list[int]:
    return [0] * (len(_TIMES) + 1)


class Continuum(EngineLru):
    """The time t maximises P(gap <= t) * (queueing + reload) - t.

    A session that returns within it stays protected in the queue. If all are protected, the one
    that began last gives way.
    """

    spares_prefixes = False

    def __init__(self, prefill_us: float = 20.0) -> None:
        super().__init__()
        self.prefill_us = prefill_us
        self._clock = Clock()
        self._now = 0
        self._gaps: defaultdict[str | None, list[int]] = defaultdict(_no_gaps)  # None is all.
        self._queueing = 0.0
        # By slot.
        self._began: dict[int, int] = {}
        self._away: dict[int, tuple[int, str]] = {}
        self._queued: dict[int, int] = {}
        self._kept_until: dict[int, float] = {}

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        super().observe(event, row, is_new)
        now = self._now = self._clock.read(event)
        slot = row.slot
        if event.kind == EventKind.GAP_START:
            self._away[slot] = now, row.hint.tool
            self._kept_until[slot] = now + self._time_to_live(row)
            return
        if (away := self._away.pop(slot, None)) and not is_new and event.kind != EventKind.RELEASE:
            for tool in away[1], None:
                self._gaps[tool][bisect_left(_TIMES, now - away[0])] += 1
        if event.kind == EventKind.GAP_END:
            self._queued[slot] = now
            if self._kept_until.get(slot, 0) >= now:
                self._kept_until[slot] = float("inf")
        elif event.kind == EventKind.REQUEST and not row.pinned:
            queued = self._queued.pop(slot, now)
            if is_new:
                self._began[slot] = now
            else:
                self._queueing += _QUEUEING_RATE * (now - queued - self._queueing)

    def victim(self, tiers: Sequence[Tier]) -> Row | None:
        protected = []
        for row in self._freed(tiers):
            if self._kept_until.get(row.slot, 0) <= self._now:
                return row
            protected.append(row)
        return max(protected, key=lambda row: self._began[row.slot], default=None)

    def _time_to_live(self, row: Row) -> int:
        gaps = self._gaps[row.hint.tool]
        if sum(gaps) < _OWN_SAMPLES:
            gaps = self._gaps[None]
        saving = (self._queueing + row.tokens * self.prefill_us) / max(1, sum(gaps))
        best, best_time = 0.0, 0
        for time, returned in zip(_TIMES, accumulate(gaps), strict=False):
            if (gain := returned * saving - time) > best:
                best, best_time = gain, time
        return best_time
