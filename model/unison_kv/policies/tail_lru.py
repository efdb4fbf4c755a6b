"""T-LRU (arXiv:2510.15152): first take the tails that are cheap to compute again, then as LRU."""

from collections import OrderedDict
from collections.abc import Sequence

from unison_kv.events import Event, EventKind
from unison_kv.policies.engine import EngineLru
from unison_kv.table import Row, Tier


class TailLru(EngineLru):
    """A session needs only enough that its next request computes at most `budget` tokens."""

    spares_prefixes = False

    def __init__(self, budget: int = 4096) -> None:
        super().__init__()
        self.budget = budget
        self._history: dict[int, int] = {}  # By slot: the tokens of its latest request.
        self._floors: OrderedDict[Row, int] = OrderedDict()  # Those that may be above theirs.
        self._growth = self._returns = 0

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        super().observe(event, row, is_new)
        if event.kind == EventKind.REQUEST and not row.pinned:
            self._floors.pop(row, None)
            if not is_new:
                self._growth += max(0, event.tokens - self._history.get(row.slot, 0))
                self._returns += 1
        elif event.kind == EventKind.GAP_START:
            self._history[row.slot] = row.tokens
            expected = self._growth // max(1, self._returns)
            self._floors[row] = max(0, row.tokens + expected - self.budget)

    def victim(self, tiers: Sequence[Tier]) -> Row | None:
        while self._floors:
            row, floor = next(iter(self._floors.items()))
            if row.tokens > floor and row.tier in tiers:
                return row
            del self._floors[row]
        return super().victim(tiers)

    def portion(self, row: Row) -> int:
        return row.tokens - self._floors.get(row, 0)
