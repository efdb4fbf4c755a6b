"""The host's map from sessions to slots, kept from the decisions alone as a driver would."""

import heapq
from collections.abc import Hashable
from typing import Generic, TypeVar

from unison_kv.events import (
    BYPASS,
    COMPLETE,
    EVICT,
    PLACE_HBM,
    PLACE_SRAM,
    RECLAIM,
    RELEASE,
    REQUEST,
    Decision,
    Event,
)

SessionId = TypeVar("SessionId", bound=Hashable)

_PLACEMENTS = (PLACE_SRAM, PLACE_HBM)
_REMOVALS = (EVICT, BYPASS)
_ENDINGS = (COMPLETE, RELEASE, RECLAIM)


class _Spares(set[int]):
    """A set of slots that finds its lowest without a scan."""

    def __init__(self) -> None:
        self._heap: list[int] = []  # May hold slots that have since left the set, once each.
        self._in_heap: set[int] = set()

    def add(self, slot: int) -> None:
        super().add(slot)
        if slot not in self._in_heap:
            self._in_heap.add(slot)
            heapq.heappush(self._heap, slot)

    def lowest(self) -> int:
        while self._heap[0] not in self:
            self._in_heap.remove(heapq.heappop(self._heap))
        return self._heap[0]


class SlotMap(Generic[SessionId]):
    def __init__(self, slots: int) -> None:
        self.slot_of: dict[SessionId, int] = {}
        self.owner: dict[int, SessionId] = {}
        self._unused = list(range(slots))
        self._done = _Spares()
        self._not_resident = _Spares()

    def freeing_event(self, time: int) -> Event | None:
        """The event to send before a new session can have a slot; None if one is unused."""
        if self._unused:
            return None
        if spare := self._done or self._not_resident:
            return Event(RELEASE, spare.lowest(), time)
        return Event(RECLAIM, 0, time)

    def assign(self, session: SessionId) -> int | None:
        """Give the session the lowest unused slot, if there is one."""
        if not self._unused:
            return None
        slot = heapq.heappop(self._unused)
        self.slot_of[session] = slot
        self.owner[slot] = session
        return slot

    def follow(self, event: Event, decisions: list[Decision]) -> None:
        """Take note of an event that was sent and of its decisions."""
        for kind, slot, _ in decisions:
            if kind in _PLACEMENTS:
                self._not_resident.discard(slot)
            elif kind in _REMOVALS:
                self._not_resident.add(slot)
        if event.kind in _ENDINGS:
            self._end(event, decisions)
        elif event.slot in self._done and event.kind == REQUEST:
            self._done.remove(event.slot)

    def _end(self, event: Event, decisions: list[Decision]) -> None:
        if event.kind == COMPLETE:
            self._done.add(event.slot)
        elif event.kind == RELEASE:
            self._free(event.slot)
        elif decisions[0].kind == EVICT:
            self._free(decisions[0].slot)

    def _free(self, slot: int) -> None:
        del self.slot_of[self.owner.pop(slot)]
        self._done.discard(slot)
        self._not_resident.discard(slot)
        heapq.heappush(self._unused, slot)
