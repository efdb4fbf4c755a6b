"""Which sessions want which cached blocks."""

from collections.abc import Iterable


class Claims:
    """A many-to-many map of slots and block ids, the same from both sides."""

    def __init__(self) -> None:
        self._blocks: dict[int, dict[int, None]] = {}  # By slot, in the order of the prefix.
        self._slots: dict[int, set[int]] = {}  # By block; never an empty set.

    def __contains__(self, block: int) -> bool:
        return block in self._slots

    def held_by(self, slot: int) -> int:
        return len(self._blocks.get(slot, ()))

    def extend(self, slot: int, blocks: Iterable[int]) -> None:
        held = self._blocks.setdefault(slot, {})
        for block in blocks:
            held[block] = None
            self._slots.setdefault(block, set()).add(slot)

    def drop_last(self, slot: int) -> int:
        """Give up the end of a prefix, which leaves the rest of it usable."""
        block, _ = self._blocks[slot].popitem()
        self._unlink(block, slot)
        return block

    def drop_slot(self, slot: int) -> None:
        for block in self._blocks.pop(slot, ()):
            self._unlink(block, slot)

    def drop_block(self, block: int) -> None:
        for slot in self._slots.pop(block, ()):
            del self._blocks[slot][block]

    def _unlink(self, block: int, slot: int) -> None:
        slots = self._slots[block]
        slots.remove(slot)
        if not slots:
            del self._slots[block]
