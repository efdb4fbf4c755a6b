"""Applies the admission rule to vLLM's queue of waiting requests."""

from bisect import bisect_left
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from unison_kv.serve.admission import Admission, Waiting
from unison_kv.serving.capture import session_name

_RECONSIDER_US = 250_000  # Running requests grow, which no event tells.


@dataclass(slots=True)
class _Arrival:
    session: str | None
    time: int
    was_held: bool = False
    # In blocks, when last looked up.
    cached: int = 0
    shared: int = 0


class Gate:
    """`by_priority` says whether vLLM schedules by priority, of which the lowest is the best."""

    def __init__(self, pool: Any, block_tokens: int, max_wait_s: float, by_priority: bool) -> None:
        self.held: set[str] = set()
        self.ever_held = 0
        self._pool, self._block_tokens, self._by_priority = pool, block_tokens, by_priority
        self._blocks = pool.num_gpu_blocks - 1  # vLLM keeps one as a placeholder.
        self._rule = Admission(self._blocks * block_tokens, max_wait_s)
        self._arrivals: dict[str, _Arrival] = {}
        self._last_finished: list[int] = []  # Its priority.
        self._admitted: list[Any] = []
        self._valid_until = 0

    def arrive(self, request: Any, now: int) -> None:
        if request.request_id in self._arrivals:  # More input for a streaming request.
            return
        self.reconsider()
        session = session_name(request.session_id) if request.session_id else None
        self._arrivals[request.request_id] = _Arrival(session, now)
        if session is not None:
            self._rule.arrived(session, now)

    def finish(self, request: Any, blocks: list[int], goodbye: bool, now: int) -> None:
        """Call it before the request's blocks are freed."""
        self.reconsider()
        arrival = self._arrivals.pop(request.request_id, None)
        self.held.discard(request.request_id)
        self._last_finished = [request.priority]
        if arrival and arrival.session and blocks and not goodbye:
            shared = _leading(len(blocks), lambda at: self._pool.blocks[blocks[at]].ref_cnt > 1)
            self._rule.finished(arrival.session, (len(blocks) - shared) * self._block_tokens, now)

    def reconsider(self) -> None:
        """The queue has changed."""
        self._valid_until = 0

    def admitted(self, queue: Collection[Any], running: list[Any], now: int) -> list[Any]:
        """Those of the queue that may start, in order."""
        if now < self._valid_until and len(queue) == len(self._admitted) + len(self.held):
            return self._admitted
        requests = list(queue)
        # Room is never kept from a request for the sake of less urgent ones.
        worst = max([r.priority for r in (*requests, *running)] + self._last_finished)
        waiting = [self._describe(r, self._by_priority and r.priority < worst) for r in requests]
        in_use = (self._blocks - self._pool.get_num_free_blocks()) * self._block_tokens
        order, wake = self._rule.order(now, waiting, in_use)
        self._admitted = [requests[index] for index in order]
        # As in vLLM, a preempted request is the first of its priority.
        self._admitted.sort(key=lambda r: (self._by_priority and r.priority, not r.num_preemptions))
        self._valid_until = min(now + _RECONSIDER_US, wake or now + _RECONSIDER_US)
        self.held = {r.request_id for r in requests} - {r.request_id for r in self._admitted}
        for request_id in self.held:
            arrival = self._arrivals[request_id]
            self.ever_held += not arrival.was_held
            arrival.was_held = True
        return self._admitted

    def _describe(self, request: Any, is_urgent: bool) -> Waiting:
        def users(at: int) -> int:
            found = self._pool.get_cached_block(request.block_hashes[at], [0])
            return int(found[0].ref_cnt) if found else -1

        seen = self._arrivals[request.request_id]
        seen.cached = _leading(len(request.block_hashes), lambda at: users(at) >= 0, seen.cached)
        seen.shared = _leading(seen.cached, lambda at: users(at) > 0, seen.shared)
        return Waiting(
            None if is_urgent or request.num_preemptions else seen.session,
            seen.time,
            request.num_tokens,
            seen.cached * self._block_tokens,
            seen.shared * self._block_tokens,
        )


def _leading(blocks: int, is_so: Callable[[int], bool], guess: int = 0) -> int:
    """How many blocks of a prefix are so. Prefixes go from the end, so a bisection finds it.

    In a long queue the last answer nearly always stands, and two look-ups confirm it.
    """
    guess = min(guess, blocks)
    if (guess == 0 or is_so(guess - 1)) and (guess == blocks or not is_so(guess)):
        return guess
    return bisect_left(range(blocks), True, key=lambda at: not is_so(at))
