"""The session table and the two tiers."""

from dataclasses import dataclass, field
from typing import NamedTuple

from unison_kv.config import MAX_U32, TIME_MODULUS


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


@dataclass(slots=True, eq=False)
class Tier:
    name: str
    capacity: int
    free: int = field(init=False)
    pinned_tokens: int = 0
    unpinned: dict[int, Row] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        self.free = self.capacity

    def admit(self, row: Row, tokens: int, pinned: bool = False) -> None:
        row.tier, row.tokens, row.pinned = self, tokens, pinned
        self.free -= tokens
        if pinned:
            self.pinned_tokens += tokens
        else:
            self.unpinned[row.slot] = row

    def unpin(self, row: Row) -> None:
        row.pinned = False
        self.pinned_tokens -= row.tokens
        self.unpinned[row.slot] = row

    def trim(self, row: Row, tokens: int) -> None:
        row.tokens -= tokens
        self.free += tokens

    def remove(self, row: Row) -> None:
        if row.pinned:
            self.pinned_tokens -= row.tokens
        else:
            del self.unpinned[row.slot]
        self.free += row.tokens
        row.tier, row.tokens, row.pinned = None, 0, False


def elapsed(since: int, time: int) -> int:
    """Microseconds between two readings of the wrapping clock; 0 if it went back."""
    seen = (time - since) % TIME_MODULUS
    return 0 if seen >= TIME_MODULUS // 2 else min(seen, MAX_U32)


def blend(average: int, seen: int) -> int:
    """The moving average after one more sample."""
    return (3 * seen + 7 * average) // 10
