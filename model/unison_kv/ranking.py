"""Rows kept in the order of a key, so that no choice has to scan the table."""

import math
from bisect import bisect_left
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")


class Ranking(Generic[Item]):
    """At most one item for each slot. Ties go to the lowest slot."""

    def __init__(self) -> None:
        self._sorted: list[tuple[Any, int, Item]] = []
        self._entries: dict[int, tuple[Any, int, Item]] = {}

    def put(self, slot: int, item: Item | None, key: Any) -> None:
        """Replace what the slot has. Without an item or a key, it is left out."""
        old = self._entries.pop(slot, None)
        if old is not None:
            del self._sorted[bisect_left(self._sorted, old)]
        if item is not None and key is not None:
            # A NaN has no place in an order, and would spoil that of the others.
            entry = self._entries[slot] = (key if key == key else -math.inf, slot, item)
            place = bisect_left(self._sorted, entry)
            self._sorted[place:place] = (entry,)  # In a long list, far faster than `insert`.

    def highest(self) -> Item | None:
        if not self._sorted:
            return None
        key, _, item = self._sorted[-1]
        is_tied = len(self._sorted) > 1 and self._sorted[-2][0] == key
        return self.lowest_from(key) if is_tied else item

    def lowest(self) -> Item | None:
        return self._sorted[0][2] if self._sorted else None

    def lowest_from(self, key: Any) -> Item | None:
        """Among those with this key or a higher one."""
        place = bisect_left(self._sorted, (key,))
        return self._sorted[place][2] if place < len(self._sorted) else None
