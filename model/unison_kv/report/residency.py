"""Which session sat in which tier over a stretch of a replay, read from its decisions alone."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from unison_kv.events import Commit, DecisionKind, EventKind, Step
from unison_kv.policies.timed import Clock

MOST_REQUESTS = 240
MOST_SESSIONS = 40
_LATEST_START = 2_000

_ENTERS = {
    DecisionKind.PLACE_SRAM: "sram",
    DecisionKind.PROMOTE: "sram",
    DecisionKind.SWAP_IN: "sram",
    DecisionKind.PLACE_HBM: "hbm",
    DecisionKind.DEMOTE: "hbm",
    DecisionKind.SWAP_OUT: "hbm",
}


class Stay(NamedTuple):
    session: int
    tier: str
    start: float
    end: float


class Mark(NamedTuple):
    session: int
    position: float
    kind: DecisionKind


@dataclass
class Residency:
    """Positions count requests; an event between two requests lies half way."""

    first: int
    times: list[int] = field(default_factory=list)  # Of each request, in µs from the run's first.
    sessions: set[int] = field(default_factory=set)  # Those with a request in the stretch.
    stays: list[Stay] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    @property
    def end(self) -> int:
        return self.first + len(self.times)


def first_shown(requests: int) -> int:
    """Starts a long run's stretch after the memory has filled."""
    return min(max(0, requests - MOST_REQUESTS) // 2, _LATEST_START)


def follow_residency(steps: Iterable[Step], first: int) -> Residency:
    """From request number `first`, for as long as a figure has room."""
    shown = Residency(first)
    owner: dict[int, int] = {}
    staying: dict[int, Stay] = {}
    clock, origin, requests = Clock(), 0, 0

    def leave(slot: int, position: float) -> None:
        if (stay := staying.pop(slot, None)) and position >= first:
            shown.stays.append(stay._replace(end=position))

    for event, decisions, session, prompt in steps:
        if isinstance(event, Commit):
            continue
        position = requests - 0.5
        if prompt is not None and session is not None:
            now = clock.read(event)
            origin = origin if requests else now
            if requests >= first:
                is_crowded = len(shown.sessions | {session}) > MOST_SESSIONS
                if is_crowded or len(shown.times) == MOST_REQUESTS:
                    break
                shown.sessions.add(session)
                shown.times.append(now - origin)
            position = requests
            requests += 1
            if decisions and decisions[0].kind == DecisionKind.ERROR:
                # Every slot was pinned, so the request was a miss that got none.
                if position >= first:
                    shown.marks.append(Mark(session, position, DecisionKind.MISS))
                continue
            owner[event.slot] = session
        elif event.kind == EventKind.REQUEST and session is None:
            owner.pop(event.slot, None)  # The host's own row, such as a shared prefix.
        for kind, slot, _ in decisions:
            if slot not in owner:
                continue
            if position >= first:
                shown.marks.append(Mark(owner[slot], position, kind))
            tier = _ENTERS.get(kind)
            if kind == DecisionKind.EVICT:
                leave(slot, position)
            elif tier and (slot not in staying or staying[slot].tier != tier):
                leave(slot, position)
                staying[slot] = Stay(owner[slot], tier, position, position)
    for slot in list(staying):
        leave(slot, shown.end)
    return shown
