"""A trace as its agents would send it to any server: prompts, what they repeat, and pauses."""

from functools import lru_cache
from typing import NamedTuple

from unison_kv.errors import InputError
from unison_kv.serve.options import ServeOptions
from unison_kv.serve.spans import Parts, Span, share
from unison_kv.trace import Request, Trace, prefix_parts


class Turn(NamedTuple):
    prompt: int
    output: int
    kept: int  # Leading tokens that repeat the session's last context.
    shared: Span | None
    pause: int  # µs from its answer to the next request.
    tool: str
    role: str


class Workload:
    """For one run: the spans carry its state."""

    def __init__(self, trace: Trace, options: ServeOptions, slots: int) -> None:
        self._sessions = trace.sessions
        recorded = options.recorded_decode_ms
        self._token_us = 1000 * (options.costs.decode_ms if recorded is None else recorded)
        common = _common_prefixes(trace, options.shared_prefix)
        self._prefixes = [
            [_prefix(request, length) for request in session.requests]
            for session, length in zip(trace.sessions, common, strict=True)
        ]
        self._spans = share(self._prefixes)
        # A prefix must leave room, and a slot, for the rest of its request.
        room = options.kv_tokens - options.sequence_tokens
        for parts, span in self._spans.items():
            while span is not None and (span.end >= room or span.depth >= slots):
                span = self._spans[parts] = span.parent

    def turns(self, session: int) -> list[Turn]:
        requests = self._sessions[session].requests
        turns = []
        last = shared = None
        for request, following, parts in zip(
            requests, [*requests[1:], requests[-1]], self._prefixes[session], strict=True
        ):
            kept = 0 if last is None else _kept(request, last)
            if parts or shared is None or kept < shared.end:
                shared = self._spans[parts]
            done = request.done
            if done is None:
                done = request.arrival + round(request.output * self._token_us)
            pause = max(0, following.arrival - max(done, request.arrival))
            turns.append(
                Turn(
                    request.prompt, request.output, kept, shared, pause, request.tool, request.role
                )
            )
            last = request
        return turns


def _kept(request: Request, last: Request) -> int:
    """Unless the trace tells, the last prompt is repeated but its answer is not.

    Chat templates write an answer anew and drop its reasoning. A prompt under half as long as the
    last is taken to be a summary.
    """
    kept = request.kept
    if kept is None:
        kept = max(last.prompt if 2 * request.prompt >= last.prompt else 0, request.cached or 0)
    return min(kept, request.prompt, last.prompt + last.output)


def _common_prefixes(trace: Trace, default: int) -> list[int]:
    """For each session that names no prefix, how many tokens it has of the one common to all.

    What a first request found cached, others had sent. So a session that found nothing is taken
    to have written what the next one found.
    """
    firsts = [session.requests[0] for session in trace.sessions]
    lengths = [0] * len(firsts)
    found = default
    for index in sorted(range(len(firsts)), key=lambda at: (firsts[at].arrival, at), reverse=True):
        first = firsts[index]
        if not any(request.prefix for request in trace.sessions[index].requests):
            found = first.cached or found
            lengths[index] = default if first.cached is None else min(found, first.prompt)
    return lengths


def _prefix(request: Request, common: int) -> Parts:
    """As far as its prompt goes."""
    parts = _parts(request.prefix) if request.prefix else (("", common),) if common else ()
    if not parts or parts[-1][1] <= request.prompt:
        return parts
    starts = [0, *(end for _, end in parts)]
    return tuple(
        (name, min(end, request.prompt))
        for start, (name, end) in zip(starts, parts, strict=False)
        if start < request.prompt
    )


@lru_cache(maxsize=2**15)
def _parts(prefix: str) -> Parts:
    try:
        return tuple(prefix_parts(prefix))
    except ValueError as error:
        raise InputError(f"a request's prefix is {prefix!r}, but {error}") from None
