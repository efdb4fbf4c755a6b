"""The sessions that a plan plays: a sample of a long trace, or a short one repeated."""

import random
from itertools import cycle, islice

from unison_kv.timeline import done_times
from unison_kv.trace import Session, Trace

# With fewer, most of a run would be its start and its end, when few agents are at work.
SESSIONS_AN_AGENT = 2
LONG_PAUSE_S = 600


def sampled(trace: Trace, agents: int | None, requests: int) -> Trace:
    """Whole sessions, to about this many requests. On the recorded clock they are the earliest,
    since thinning them out would thin the load."""
    order = list(range(len(trace.sessions)))
    if agents is None:
        order.sort(key=lambda index: trace.sessions[index].requests[0].arrival)
    else:
        random.Random(0).shuffle(order)
    chosen: list[int] = []
    count = 0
    for index in order:
        if 0 < requests <= count and len(chosen) >= SESSIONS_AN_AGENT * (agents or 0):
            break
        chosen.append(index)
        count += len(trace.sessions[index].requests)
    return Trace(trace.name, [trace.sessions[index] for index in sorted(chosen)])


def repeated(trace: Trace, agents: int | None) -> Trace:
    count = max(len(trace.sessions), SESSIONS_AN_AGENT * (agents or 0))
    return Trace(trace.name, list(islice(cycle(trace.sessions), count)))


def with_short_pauses(trace: Trace, longest_s: float) -> Trace:
    return Trace(trace.name, [_shortened(s, round(longest_s * 1e6)) for s in trace.sessions])


def _shortened(session: Session, longest: int) -> Session:
    requests, cut = [], 0
    for request, pause in zip(session.requests, [0, *_pauses(session)], strict=True):
        cut += max(0, pause - longest)
        done = None if request.done is None else request.done - cut
        requests.append(request._replace(arrival=request.arrival - cut, done=done))
    return Session(session.name, requests)


def long_pause_share(trace: Trace) -> float:
    """How much of the sessions' time passes in long pauses."""
    long = sum(p for s in trace.sessions for p in _pauses(s) if p > LONG_PAUSE_S * 1e6)
    span = sum(s.requests[-1].arrival - s.requests[0].arrival for s in trace.sessions)
    return long / span if span else 0.0


def _pauses(session: Session) -> list[int]:
    following = session.requests[1:]
    return [r.arrival - done for r, done in zip(following, done_times(session), strict=False)]


def contexts(trace: Trace) -> list[int]:
    return [r.prompt + r.output for session in trace.sessions for r in session.requests]
