"""Which waiting requests may start: the one rule that the server model and the plug-in call.

When the contexts exceed the pool, a request that is not cached evicts sessions that are about to
return, and then they do the same. So it waits until there is room (docs/serving.md).
"""

from collections import OrderedDict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

ADMISSIONS = ("off", "hold")
MAX_WAIT_S = 60.0
GRACE_US = 10_000_000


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
        # The sessions that are expected back: since when, and with how many tokens.
        self._away: OrderedDict[Hashable, tuple[int, int]] = OrderedDict()
        self._away_tokens = 0

    def arrived(self, session: Hashable, now: int) -> None:
        """A request of this session joined the queue."""
        self._forget(session)

    def finished(self, session: Hashable, tokens: int, now: int) -> None:
        """Its request ended, and left this many tokens that no running request holds."""
        self._forget(session)
        self._expire(now)
        self._away[session] = now, tokens
        self._away_tokens += tokens

    def order(
        self, now: int, waiting: Sequence[Waiting], running_tokens: int
    ) -> tuple[list[int], int | None]:
        """The indexes of those that may start, in order, and when to ask again if any is held."""
        self._expire(now)
        room = self._capacity - running_tokens - self._away_tokens
        overdue, go, cold = [], [], []
        for index, (session, arrival, prompt, cached, shared) in enumerate(waiting):
            if now - arrival >= self._max_wait:
                overdue.append(index)
            elif session is None or 2 * cached >= prompt:
                go.append(index)
            else:
                cold.append(index)
                continue
            room -= prompt - shared
        go = overdue + go
        for place, index in enumerate(cold):
            room -= waiting[index].prompt - waiting[index].shared
            if room < 0 and (go or running_tokens or self._away):
                wake = min(waiting[held].arrival for held in cold[place:]) + self._max_wait
                if self._away:
                    wake = min(wake, next(iter(self._away.values()))[0] + GRACE_US)
                return go, wake
            go.append(index)
        return go, None

    def _expire(self, now: int) -> None:
        while self._away:
            session, (since, _) = next(iter(self._away.items()))
            if now - since < GRACE_US:
                return
            self._forget(session)

    def _forget(self, session: Hashable) -> None:
        self._away_tokens -= self._away.pop(session, (0, 0))[1]
