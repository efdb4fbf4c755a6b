"""A short way to write events and the decisions that each must give."""

from dataclasses import dataclass, replace
from typing import Any

from unison_kv.config import HAZARD_ONE, LAST_TURN, NO_HAZARD, Config
from unison_kv.events import Commit, Decision, DecisionKind, Event, EventKind

# With these settings, a session that has closed no gap scores 10 times its turn.
BASE = Config(
    slots=5,
    sram=100,
    hbm=300,
    penalty=HAZARD_ONE,
    hazard=tuple(10 * turn for turn in range(LAST_TURN + 1)),
)
AMPLE = 10**6  # An estimate whose budget stops nothing.

# An event and its decisions as "kind slot tokens, ...", or the settings that a commit changes.
Line = tuple[Event, str] | dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    name: str
    config: Config
    policy: str
    stimuli: tuple[Event | Commit, ...]
    expected: list[list[Decision]]  # One list for each event; commits have none.

    def with_slots(self, slots: int) -> "Scenario":
        """The same scenario on a larger table, where it gives the same decisions."""
        stimuli = tuple(
            Commit(replace(each.config, slots=slots)) if isinstance(each, Commit) else each
            for each in self.stimuli
        )
        return replace(self, config=replace(self.config, slots=slots), stimuli=stimuli)


def scenario(name: str, *lines: Line, policy: str = "unison", **settings: Any) -> Scenario:
    first = config = replace(BASE, **settings)
    stimuli: list[Event | Commit] = []
    expected = []
    for line in lines:
        if isinstance(line, dict):
            config = replace(config, **line)
            stimuli.append(Commit(config))
        else:
            stimuli.append(line[0])
            expected.append([_decision(text) for text in line[1].split(",") if text])
    return Scenario(name, first, policy, tuple(stimuli), expected)


def _decision(text: str) -> Decision:
    kind, slot, tokens = text.split()
    return Decision(DecisionKind[kind.upper()], int(slot), int(tokens))


def hazards(*first: int) -> tuple[int, ...]:
    """A table that starts with these entries and is 0 after them."""
    return first + NO_HAZARD[len(first) :]


def request(slot: int, tokens: int, turn: int = 0, pin: bool = False, time: int = 0) -> Event:
    return Event(EventKind.REQUEST, slot, time, tokens, turn, pin)


def gap_start(slot: int, estimate: int = 0, time: int = 0, dma_busy: bool = False) -> Event:
    return Event(EventKind.GAP_START, slot, time, estimate=estimate, dma_busy=dma_busy)


def gap_end(slot: int, time: int = 0) -> Event:
    return Event(EventKind.GAP_END, slot, time)


def complete(slot: int) -> Event:
    return Event(EventKind.COMPLETE, slot)


def release(slot: int) -> Event:
    return Event(EventKind.RELEASE, slot)


def reclaim(slot: int = 0) -> Event:
    return Event(EventKind.RECLAIM, slot)


def admit(
    tier: str, slot: int, tokens: int, turn: int = 0, pin: bool = False, time: int = 0
) -> Line:
    """A request that misses and finds room in this tier."""
    return request(slot, tokens, turn, pin, time), f"miss {slot} 0, place_{tier} {slot} {tokens}"


def gap(slot: int, length: int, start: int = 0) -> tuple[Line, Line]:
    """A whole gap, with TIDE kept out of it."""
    return (gap_start(slot, time=start, dma_busy=True), ""), (gap_end(slot, start + length), "")


def worst_first(*slots: int) -> list[Line]:
    """Shows the ranking of one-token sessions, by reclaiming them."""
    return [(reclaim(), f"evict {slot} 1") for slot in slots]
