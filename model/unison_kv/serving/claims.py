"""Which sessions want which cached blocks."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass

_PREFIXES_A_SLOT = 2  # Its context, and a goodbye that came in a request of its own.


@dataclass(slots=True, eq=False)
class _Node:
    block: int | None  # None once the block has been reused.
    parent: "_Node | None"
    wanted: int = 0  # By its children, and by the claims that end here.


class Claims:
    """A tree of prefixes. A slot holds only the end of its own, so sharing costs nothing."""

    def __init__(self) -> None:
        self._nodes: dict[int, _Node] = {}
        self._ends: dict[int, list[_Node]] = {}  # By slot; never an empty list.
        self._dropped: list[_Node] = []  # Ends of claims that `sweep` has yet to undo.

    def __contains__(self, block: int) -> bool:
        return block in self._nodes

    def holds_any(self, slot: int) -> bool:
        return slot in self._ends

    def extend(self, slot: int, blocks: Iterable[int]) -> None:
        """Claim a prefix, beside any that the slot has."""
        nodes, parent = self._nodes, None
        for block in blocks:
            node = nodes.get(block)
            if node is None:
                node = nodes[block] = _Node(block, None)
            if node.parent is not parent:  # It is new, or its prefix was computed again.
                if node.parent is not None:
                    self._dropped.append(node.parent)
                if parent is not None:
                    parent.wanted += 1
                node.parent = parent
            parent = node
        if parent is not None:
            parent.wanted += 1
            ends = self._ends.setdefault(slot, [])
            ends.append(parent)
            if len(ends) > _PREFIXES_A_SLOT:
                self._dropped.append(ends.pop(-2))

    def last(self, slot: int) -> int | None:
        """The end of the slot's prefix, if no other claim includes it."""
        node = self._ends[slot][-1]
        return node.block if node.wanted == 1 else None

    def drop_last(self, slot: int) -> None:
        """Give up the block that `last` named, which leaves the rest of the prefix usable."""
        ends = self._ends[slot]
        node = ends.pop()
        self._remove(node)
        if node.parent is not None:
            ends.append(node.parent)
        elif not ends:
            del self._ends[slot]

    def drop_prefix(self, slot: int) -> None:
        """Give up all of the prefix that `last` looked at. Takes effect in `sweep`."""
        self._dropped.append(self._ends[slot].pop())
        if not self._ends[slot]:
            del self._ends[slot]

    def drop_slot(self, slot: int) -> None:
        """Takes effect in `sweep`."""
        self._dropped += self._ends.pop(slot, ())

    def drop_block(self, block: int) -> None:
        if (node := self._nodes.get(block)) is not None:
            self._remove(node)

    def sweep(self, steps: int = sys.maxsize) -> None:
        """Forget the blocks that only dropped claims wanted, a block a step."""
        dropped = self._dropped
        while dropped and steps:
            steps -= 1
            node = dropped.pop()
            node.wanted -= 1
            if not node.wanted:
                self._remove(node)
                if node.parent is not None:
                    dropped.append(node.parent)

    def _remove(self, node: _Node) -> None:
        if node.block is not None:
            del self._nodes[node.block]
            node.block = None
