"""The sessions that a plan plays."""

import heapq
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

from unison_kv.timeline import done_times
from unison_kv.trace import Session, Trace, prefix_parts

LONG_PAUSE_S = 600

_HAND = 100


def sampled(trace: Trace, requests: int) -> Trace:
    """Whole sessions, to at least this many requests if there are as many.

    They are dealt into hands by weight, so that any stretch is like the whole. In a plain random
    order, a few heavy sessions that meet by chance would decide a short run.
    """
    draw = random.Random(0)
    by_weight = sorted(trace.sessions, key=lambda s: -sum(r.prompt for r in s.requests))
    hands: list[list[Session]] = [[] for _ in range(max(1, len(by_weight) // _HAND))]
    for start in range(0, len(by_weight), len(hands)):
        alike = by_weight[start : start + len(hands)]
        for hand, session in zip(draw.sample(hands, len(alike)), alike, strict=True):
            hand.append(session)
    sessions = [session for hand in hands for session in draw.sample(hand, len(hand))]
    for place, session in enumerate(sessions):
        requests -= len(session.requests)
        if requests <= 0:
            return Trace(trace.name, sessions[: place + 1])
    return Trace(trace.name, sessions)


def busiest(trace: Trace, requests: int) -> Trace:
    """The sessions with this many requests that start in the shortest time.

    On the recorded clock, a random sample would thin the load.
    """
    sessions = sorted(trace.sessions, key=lambda session: session.requests[0].arrival)
    windows = []
    first = inside = 0
    for last, session in enumerate(sessions):
        inside += len(session.requests)
        while inside - len(sessions[first].requests) >= requests:
            inside -= len(sessions[first].requests)
            first += 1
        if inside >= requests:
            span = session.requests[0].arrival - sessions[first].requests[0].arrival
            windows.append((span, first, last + 1))
    if not windows:
        return trace
    _, start, stop = min(windows)
    return Trace(trace.name, sessions[start:stop])


def sustained(trace: Trace, agents: int, requests: int) -> Trace:
    """The sessions again and again, so that no agent runs out of work in this many requests."""
    chosen = []
    longest: list[int] = []  # These may all be unfinished at the end.
    sessions = _laps(trace.sessions)
    while requests > 0:
        chosen.append(next(sessions))
        heapq.heappush(longest, len(chosen[-1].requests))
        if len(longest) > agents:
            requests -= heapq.heappop(longest)
    return Trace(trace.name, chosen)


def _laps(sessions: Sequence[Session]) -> Iterator[Session]:
    """A repeat is another user's: it shares with its original only what most sessions share."""
    yield from sessions
    users = Counter(
        name
        for session in sessions
        for name in {name for r in session.requests for name, _ in prefix_parts(r.prefix)}
    )

    def renamed(prefix: str, lap: int) -> str:
        return " ".join(
            f"{name if 2 * users[name] > len(sessions) else f'lap{lap}-{name}'}={end}"
            for name, end in prefix_parts(prefix)
        )

    for lap in count(1):
        for session in sessions:
            requests = [
                r._replace(prefix=renamed(r.prefix, lap)) if r.prefix else r
                for r in session.requests
            ]
            yield Session(session.name, requests)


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
