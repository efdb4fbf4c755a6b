"""One tier's pages. A page is a token, and like pages are stored as runs, so any size is cheap."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar

Value = TypeVar("Value")


class Runs(Generic[Value]):
    """A value, or None, for every address."""

    def __init__(self) -> None:
        self._starts = [0]
        self._values: list[Value | None] = [None]

    def read(self, pages: range) -> Iterator[tuple[range, Value | None]]:
        index, start = bisect_right(self._starts, pages.start) - 1, pages.start
        while start < pages.stop:
            stop = min([*self._starts[index + 1 : index + 2], pages.stop])
            yield range(start, stop), self._values[index]
            index, start = index + 1, stop

    def write(self, pages: range, value: Value | None) -> None:
        first, last = bisect_left(self._starts, pages.start), bisect_right(self._starts, pages.stop)
        edges = [] if first and self._values[first - 1] == value else [(pages.start, value)]
        if self._values[last - 1] != value:
            edges.append((pages.stop, self._values[last - 1]))
        self._starts[first:last] = [start for start, _ in edges]
        self._values[first:last] = [each for _, each in edges]


class Words(NamedTuple):
    """What a run of pages holds: its owner's tokens, each at position address + shift."""

    owner: object
    shift: int


class Tier:
    def __init__(self, name: str, capacity: int) -> None:
        self.name, self.capacity = name, capacity
        self.holders: Runs[object] = Runs()  # Who may write each page. None is free.
        self.contents: Runs[Words] = Runs()  # None is garbage.

    def allocate(self, count: int, holder: object) -> list[range]:
        """The lowest free pages, so that freed ones are soon reused. Fewer if it is full."""
        found: list[range] = []
        for pages, taken_by in list(self.holders.read(range(self.capacity))):
            if count and taken_by is None:
                found.append(pages[:count])
                count -= len(found[-1])
        self.give(found, holder)
        return found

    def give(self, table: list[range], holder: object) -> None:
        for pages in table:
            self.holders.write(pages, holder)

    def free(self, table: list[range]) -> None:
        """Freed pages lose their contents, so that no stale copy can pass for a moved one."""
        self.give(table, None)
        for pages in table:
            self.contents.write(pages, None)

    def load(self, table: list[range]) -> list[tuple[int, object, int]]:
        """The (length, owner, first position) of each run of these pages."""
        return [
            (len(run), words.owner, run.start + words.shift) if words else (len(run), None, 0)
            for pages in table
            for run, words in self.contents.read(pages)
        ]

    def store(self, table: list[range], data: list[tuple[int, object, int]]) -> None:
        for length, owner, position in data:
            here, table = split(table, length)
            for pages in here:
                self.contents.write(pages, Words(owner, position - pages.start) if owner else None)
                position += len(pages)


def size(table: list[range]) -> int:
    return sum(map(len, table))


def split(table: list[range], count: int) -> tuple[list[range], list[range]]:
    """A page table's first `count` pages, and the rest."""
    head, tail = [], []
    for pages in table:
        head.append(pages[:count])
        tail.append(pages[count:])
        count -= len(head[-1])
    return list(filter(None, head)), list(filter(None, tail))
