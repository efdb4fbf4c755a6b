"""Which waiting requests may start: the one rule that the server model and the plug-in call.

When the contexts exceed the pool, a request that is not cached evicts sessions that are about to
return, and then they do the same. So it waits until there is room (docs/serving.md).
"""

from collections import OrderedDict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

ADMISSIONS = ("off", "hold")
MAX_WAIT_S = 60.0
GRACE_US = 10_000_000  # How long room is kept for a session after its answer.
_WARM_SHARE = 1 / 8  # A session with this much of its own context left is still in the pool.
_USUAL_RETURNS = 0.75  # If fewer come back in time, as in chat, that much less room is kept.
_RETURNS_REMEMBERED = 64


class Waiting(NamedTuple):
    session: Hashable | None  # None is never held.
    arrival: int
    prompt: int
    cached: int
    shared: int = 0  # The part of `cached` that running requests hold.


class Admission:
    """Times are in µs and never go back."""

    def __init__(self, capacity: int, max_wait_s: float = MAX_WAIT_S) -> None:
        self._capacity = capacity
        self._max_wait = round(max_wait_s * 1e6)
        # The sessions that are expected back: until when, and with how many tokens.
        self._away: OrderedDict[Hashable, tuple[int, int]] = OrderedDict()
        self._away_tokens = 0
        self._returns = 1.0  # The share of them that lately came back in time.
        self._samples = 0

    def arrived(self, session: Hashable, now: int) -> None:
        """A request of this session joined the queue."""
        self._expire(now)
        if session in self._away:
            self._settle(session, returned=True)

    def finished(self, session: Hashable, tokens: int, now: int) -> None:
        """Its request ended, and left this many tokens that no running request holds."""
        self._expire(now)
        self._away_tokens += tokens - self._away.pop(session, (0, 0))[1]
        if tokens:
            self._away[session] = now + GRACE_US, tokens

    def order(
        self, now: int, waiting: Sequence[Waiting], running_tokens: int
    ) -> tuple[list[int], int | None]:
        """The indexes of those that may start, in order, and when to ask again if any is held.

        First go the overdue, then the warm, and then the cold for as long as there is room.
        """
        self._expire(now)
        kept_room = self._away_tokens * min(1.0, self._returns / _USUAL_RETURNS)
        room = self._capacity - running_tokens - kept_room
        overdue, warm, cold = [], [], []
        for index, (session, arrival, prompt, cached, shared) in enumerate(waiting):
            if now - arrival >= self._max_wait:
                overdue.append(index)
            elif session is None or cached - shared >= _WARM_SHARE * (prompt - shared):
                warm.append(index)
            else:
                cold.append(index)
                continue
            room -= prompt - shared
        go = overdue + warm
        for place, index in enumerate(cold):
            room -= waiting[index].prompt - waiting[index].shared
            if room < 0 and (go or running_tokens or self._away):
                wake = min(waiting[held].arrival for held in cold[place:]) + self._max_wait
                if self._away:
                    wake = min(wake, next(iter(self._away.values()))[0])
                return go, wake
            go.append(index)
        return go, None

    def _expire(self, now: int) -> None:
        while self._away:
            session, (until, _) = next(iter(self._away.items()))
            if now < until:
                return
            self._settle(session, returned=False)

    def _settle(self, session: Hashable, returned: bool) -> None:
        self._away_tokens -= self._away.pop(session)[1]
        self._samples = min(self._samples + 1, _RETURNS_REMEMBERED)
        self._returns += (returned - self._returns) / self._samples
