"""Signs that a trace was misread, whatever its format."""

from collections.abc import Sequence

from unison_kv.trace import Request, Session

_FEW_TOKENS = 20  # Less than any system prompt.
_NOTABLE_SHARE = 20  # One request in this many.
_PLACEHOLDERS = range(1, 4)
_BURST = 5  # Turns of one session.
_SECOND = 1_000_000


def doubts(sessions: Sequence[Session]) -> list[str]:
    total = tiny = silent = terse = 0
    for session in sessions:
        total += len(session.requests)
        for request in session.requests:
            tiny += request.prompt < _FEW_TOKENS
            silent += not request.output
            terse += request.output in _PLACEHOLDERS
    found = []
    if tiny * _NOTABLE_SHARE >= total:
        found.append(
            f"warning: {tiny:,} of {total:,} contexts are under {_FEW_TOKENS} tokens; "
            "does the count leave out cached tokens, or the history?"
        )
    if 2 * silent < total <= 2 * (silent + terse):
        found.append(
            "warning: the median output is 1 to 3 tokens; are the counts from a stream's start?"
        )
    if hasty := [session.name for session in sessions if _has_burst(session.requests)]:
        found.append(
            f"warning: sessions with many turns in one second: {len(hasty):,} (first: {hasty[0]}); "
            "are the times missing or in another unit, or are calls logged twice?"
        )
    return found


def _has_burst(requests: list[Request]) -> bool:
    if len(requests) > 2 and requests[0].arrival == requests[-1].arrival:
        return True
    spans = zip(requests, requests[_BURST - 1 :], strict=False)
    return any(last.arrival - first.arrival < _SECOND for first, last in spans)
