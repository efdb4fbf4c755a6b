"""Lays a trace's sessions on one clock, as the arrivals and completions that the host sees."""

import heapq
from typing import NamedTuple

from unison_kv.trace import Session, Trace

DEFAULT_LANES = 32


class Moment(NamedTuple):
    """The fields are in the order that moments run in."""

    time: int
    session: int
    turn: int
    is_done: bool


def lanes_for(trace: Trace, concurrency: int | None) -> int | None:
    """How many sessions run at once, or None to keep the recorded clock."""
    if concurrency is not None:
        return concurrency
    at_zero = sum(session.requests[0].arrival == 0 for session in trace.sessions)
    return DEFAULT_LANES if 2 * at_zero > len(trace.sessions) else None


def done_times(session: Session) -> list[int]:
    """Each request's completion, clamped between its arrival and the next one."""
    times = [r.arrival if r.done is None else max(r.done, r.arrival) for r in session.requests]
    for turn, following in enumerate(session.requests[1:]):
        times[turn] = min(times[turn], following.arrival)
    return times


def build_timeline(trace: Trace, concurrency: int | None = None) -> list[Moment]:
    lanes = lanes_for(trace, concurrency)
    free_at = [0] * min(lanes or 0, len(trace.sessions))
    moments = []
    for index, session in enumerate(trace.sessions):
        dones = done_times(session)
        shift = 0
        if free_at:
            shift = free_at[0] - session.requests[0].arrival
            heapq.heapreplace(free_at, dones[-1] + shift)
        for turn, request in enumerate(session.requests):
            moments.append(Moment(request.arrival + shift, index, turn, False))
            moments.append(Moment(dones[turn] + shift, index, turn, True))
    moments.sort()
    return moments
