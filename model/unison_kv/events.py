"""What crosses the core's boundary. The codes are those of the register map."""

from enum import IntEnum
from typing import NamedTuple

from unison_kv.config import Config


class EventKind(IntEnum):
    REQUEST = 1
    GAP_START = 2
    GAP_END = 3
    COMPLETE = 4
    RELEASE = 5
    RECLAIM = 6


class DecisionKind(IntEnum):
    HIT_SRAM = 1
    HIT_HBM = 2
    MISS = 3
    PLACE_SRAM = 4
    PLACE_HBM = 5
    BYPASS = 6
    ERROR = 7
    PROMOTE = 8
    DEMOTE = 9
    SWAP_OUT = 10
    SWAP_IN = 11
    EVICT = 12
    TRIM = 13


# For the model's inner loops, where looking members up in their class takes a sixth of the time.
REQUEST, GAP_START, GAP_END, COMPLETE, RELEASE, RECLAIM = EventKind
HIT_SRAM, HIT_HBM, MISS, PLACE_SRAM, PLACE_HBM, BYPASS, ERROR = list(DecisionKind)[:7]
PROMOTE, DEMOTE, SWAP_OUT, SWAP_IN, EVICT, TRIM = list(DecisionKind)[7:]

DESCRIPTORS = frozenset({PROMOTE, DEMOTE, SWAP_OUT, SWAP_IN})


class Event(NamedTuple):
    kind: int  # An EventKind, or an unknown 4-bit code, which the core answers with an error.
    slot: int = 0
    time: int = 0
    tokens: int = 0
    turn: int = 0
    pin: bool = False
    estimate: int = 0
    dma_busy: bool = False


class Commit(NamedTuple):
    """A pause between two events, and a resume with these settings. It has no event index."""

    config: Config


class Decision(NamedTuple):
    kind: DecisionKind
    slot: int
    tokens: int


class Step(NamedTuple):
    """An event or a commit, its decisions, and the trace's request behind it, if any."""

    stimulus: Event | Commit
    decisions: list[Decision]
    session: int | None = None  # Index into Trace.sessions.
    prompt: int | None = None  # Set when the event is the arrival of a request.
