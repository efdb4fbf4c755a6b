"""Follows a server's requests from arrival to finish, for the ranker and the capture."""

import re
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from unison_kv.serving.capture import Capture, session_name
from unison_kv.serving.ranker import BlockRanker
from unison_kv.serving.sessions import LiveSession
from unison_kv.serving.settings import STOCK, Settings
from unison_kv.serving.turns import Turn, Turns

_SAMPLE_NUMBER = re.compile(r"^\d+_")  # What vLLM puts before the id of each parallel sample.


@dataclass(slots=True)
class _InFlight:
    session: LiveSession | None
    turn: Turn | None
    prompt: int
    started: bool = False


def steady_clock() -> Callable[[], int]:
    """Unix time in µs, unmoved by later changes to the system's clock."""
    offset = time.time_ns() - time.monotonic_ns()
    return lambda: (time.monotonic_ns() + offset) // 1000


class Monitor:
    """`blocks` are always a request's cached ones, in the order of its prefix."""

    def __init__(
        self, settings: Settings, is_free: Callable[[int], bool], block_tokens: int = 1
    ) -> None:
        self.clock = steady_clock()
        self.ranker = None if settings.policy == STOCK else BlockRanker(settings, is_free)
        self._turns = None
        if settings.capture is not None:
            self._turns = Turns(Capture(settings.capture), block_tokens, settings.slots)
        self.running: set[str] = set()
        self._in_flight: dict[str, _InFlight] = {}
        self._salt = time.time_ns()  # Request ids may come again after a restart.

    def arrive(
        self, request_id: str, session_id: str | None, prompt: int, last_hash: Hashable = None
    ) -> None:
        """`last_hash` is that of the prompt's last full block."""
        if request_id in self._in_flight:  # More input for a streaming request.
            return
        now = self.clock()
        # In a trace, a request without a session is a session of one turn.
        name = session_name(session_id or f"{_SAMPLE_NUMBER.sub('', request_id)} {self._salt}")
        session = self.ranker.arrive(name, prompt, now) if self.ranker and session_id else None
        turn = self._turns.arrive(name, (prompt, last_hash), now) if self._turns else None
        self._in_flight[request_id] = _InFlight(session, turn, prompt)

    def start(
        self, request_id: str, blocks: Sequence[int], cached: int | None, goodbye: bool
    ) -> None:
        """The request is running, for the first time or again. The server found `cached` tokens."""
        request = self._in_flight[request_id]
        request.started = True
        self.running.add(request_id)
        if self.ranker and request.session:
            self.ranker.start(request.session, blocks, goodbye)
        if request.turn and request.turn.cached is None:  # Later samples hit the first's blocks.
            request.turn.cached = cached

    def preempt(self, request_id: str, blocks: Sequence[int]) -> None:
        self.running.discard(request_id)
        if self.ranker and (session := self._in_flight[request_id].session):
            self.ranker.preempt(session, blocks)

    def finish(
        self,
        request_id: str,
        blocks: Sequence[int],
        output: int,
        goodbye: bool,
        prompt: int = 0,
        context: Sequence[Hashable] = (),
    ) -> None:
        """`prompt` is its final length, if input was streamed. `context` is its blocks' hashes."""
        request = self._in_flight.pop(request_id, None)
        if request is None:
            return
        self.running.discard(request_id)
        now = self.clock()
        served = request.started or output > 0
        if self.ranker:
            self.ranker.finish(request.session, blocks, now, goodbye, served)
        if self._turns and (turn := request.turn):
            turn.served |= served
            turn.prompt = max(turn.prompt, request.prompt, prompt)
            turn.output = max(turn.output, output)
            self._turns.finish(turn, context, now)

    def close(self) -> None:
        if self._turns:
            self._turns.close()
