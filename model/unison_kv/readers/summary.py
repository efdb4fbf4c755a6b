"""The figures that describe a trace, and the memory that it asks for."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from unison_kv.config import ENVELOPES
from unison_kv.readers.plausibility import doubts
from unison_kv.timeline import build_timeline, done_times, lanes_for
from unison_kv.trace import Trace

_PERCENTILES = (50, 90, 99)
_SECOND = 1_000_000
_COMMONEST = 8


class _Load(NamedTuple):
    peak_sessions: int
    working_sets: list[int]  # Tokens held by all open sessions, at each arrival.
    duration: int


def summarise(trace: Trace, concurrency: int | None = None) -> dict[str, Any]:
    """A session is open from its first arrival to its last completion."""
    requests = [request for session in trace.sessions for request in session.requests]
    gaps = percentiles(
        following.arrival - done
        for session in trace.sessions
        for done, following in zip(done_times(session), session.requests[1:], strict=False)
    )
    load = _load(trace, concurrency)
    working_set = percentiles(load.working_sets)
    largest = max(request.prompt + request.output for request in requests)
    return {
        "format": trace.format,
        "synthetic": trace.synthetic,
        "sessions": len(trace.sessions),
        "requests": len(requests),
        "turns": percentiles(len(session.requests) for session in trace.sessions),
        "gap_s": {key: value / _SECOND for key, value in gaps.items()},
        "context_tokens": percentiles(request.prompt for request in requests),
        "output_tokens": percentiles(request.output for request in requests),
        "concurrency": lanes_for(trace, concurrency),
        "duration_s": load.duration / _SECOND,
        "peak_concurrency": load.peak_sessions,
        "working_set_tokens": working_set,
        "peak_working_set_tokens": working_set["max"],
        "envelope": _envelope(working_set["p90"], largest),
        "tools": _commonest(request.tool for request in requests),
        "roles": _commonest(request.role for request in requests),
    }


def percentiles(values: Iterable[int]) -> dict[str, int]:
    """By nearest rank, so each is a value that occurred. All are 0 if there is none."""
    ordered = sorted(values) or [0]
    ranks = {f"p{share}": -(-share * len(ordered) // 100) for share in _PERCENTILES}
    return {**{key: ordered[rank - 1] for key, rank in ranks.items()}, "max": ordered[-1]}


def oddities(trace: Trace) -> list[str]:
    """What the host will have to put right, and what looks misread."""
    early = late = 0
    for session in trace.sessions:
        early += sum(r.done is not None and r.done < r.arrival for r in session.requests)
        late += sum(
            a.done is not None and a.done > b.arrival for a, b in pairwise(session.requests)
        )
    counts = {
        "requests that end before they arrive, clamped": early,
        "requests that end after the next one arrives, clamped": late,
    }
    unsaid = (doubt for doubt in doubts(trace.sessions) if doubt not in trace.notes)
    return [*(f"{what}: {times:,}" for what, times in counts.items() if times), *unsaid]


def _load(trace: Trace, concurrency: int | None) -> _Load:
    timeline = build_timeline(trace, concurrency)
    held: dict[int, int] = {}
    total = peak_sessions = 0
    working_sets = []
    for _, session, turn, is_done in timeline:
        requests = trace.sessions[session].requests
        if not is_done:
            tokens = max(1, requests[turn].prompt + requests[turn].output)
            total += tokens - held.get(session, 0)
            held[session] = tokens
            peak_sessions = max(peak_sessions, len(held))
            working_sets.append(total)
        elif turn + 1 == len(requests):
            total -= held.pop(session)
    return _Load(peak_sessions, working_sets, timeline[-1].time - timeline[0].time)


def _envelope(working_set: int, largest_request: int) -> str:
    """The smallest that holds the working set and has a tier for each request, or the largest."""
    for name, (sram, hbm) in ENVELOPES.items():
        if working_set <= sram + hbm and largest_request <= max(sram, hbm):
            return name
    return list(ENVELOPES)[-1]


def _commonest(labels: Iterable[str]) -> dict[str, int]:
    return dict(Counter(filter(None, labels)).most_common(_COMMONEST))
