"""The session table and the two tiers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from unison_kv.config import MAX_U32, TIME_MODULUS
from unison_kv.ranking import Ranking


class Hint(NamedTuple):
    """What a software host knows about a request beyond its event. The RTL sees none of it."""

    tool: str = ""
    role: str = ""
    next_arrival: int | None = None  # Given only to a policy that declares `sees_future`.


NO_HINT = Hint()


@dataclass(slots=True, eq=False)
class Row:
    """One used slot."""

    slot: int
    gap_average: int
    tier: "Tier | None" = None
    tokens: int = 0
    turn: int = 0
    gap_since: int | None = None
    done: bool = False
    pinned: bool = False
    last_arrival: int = 0
    hint: Hint = NO_HINT
    score: float = 0


def _set_score(row: Row, score: float) -> None:
    if getattr(row, "score", score) != score and row.tier is not None:
        row.tier.changed.add(row.slot)
    _SCORE_FIELD.__set__(row, score)


# A policy may assign any row's score at any time, and the tier's rankings must hear of it.
_SCORE_FIELD = vars(Row)["score"]
Row.score = property(_SCORE_FIELD.__get__, _set_score)  # type: ignore[assignment,misc]

Key = Callable[[Row], Any]  # Of a row's score, tokens and done. None leaves the row out.


@dataclass(slots=True, eq=False)
class Tier:
    name: str
    capacity: int
    free: int = field(init=False)
    pinned_tokens: int = 0
    unpinned: dict[int, Row] = field(default_factory=dict, repr=False)
    changed: set[int] = field(default_factory=set, init=False, repr=False)
    _rankings: dict[Key, Ranking[Row]] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        self.free = self.capacity

    def ranked(self, key: Key) -> Ranking[Row]:
        """The unpinned residents in order. Pass the same function each time: it names the order."""
        if key not in self._rankings:
            self._rankings[key] = Ranking()
            self.changed.update(self.unpinned)
        if self.changed:
            for slot in self.changed:
                row = self.unpinned.get(slot)
                for key_of, ranking in self._rankings.items():
                    ranking.put(slot, row, row and key_of(row))
            self.changed.clear()
        return self._rankings[key]

    def admit(self, row: Row, tokens: int, pinned: bool = False) -> None:
        row.tier, row.tokens, row.pinned = self, tokens, pinned
        self.free -= tokens
        if pinned:
            self.pinned_tokens += tokens
        else:
            self.unpinned[row.slot] = row
            self.changed.add(row.slot)

    def unpin(self, row: Row) -> None:
        row.pinned = False
        self.pinned_tokens -= row.tokens
        self.unpinned[row.slot] = row
        self.changed.add(row.slot)

    def trim(self, row: Row, tokens: int) -> None:
        row.tokens -= tokens
        self.free += tokens
        self.changed.add(row.slot)

    def remove(self, row: Row) -> None:
        if row.pinned:
            self.pinned_tokens -= row.tokens
        else:
            del self.unpinned[row.slot]
            self.changed.add(row.slot)
        self.free += row.tokens
        row.tier, row.tokens, row.pinned = None, 0, False


def elapsed(since: int, time: int) -> int:
    """Microseconds between two readings of the wrapping clock; 0 if it went back."""
    seen = (time - since) % TIME_MODULUS
    return 0 if seen >= TIME_MODULUS // 2 else min(seen, MAX_U32)


def blend(average: int, seen: int) -> int:
    """The moving average after one more sample."""
    return (3 * seen + 7 * average) // 10
