"""Follows a server's requests from arrival to finish, for the ranker and the capture."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from unison_kv.serving.capture import Capture, session_name
from unison_kv.serving.ranker import BlockRanker
from unison_kv.serving.sessions import LiveSession
from unison_kv.serving.settings import STOCK, Settings
from unison_kv.trace import Request


class _InFlight(NamedTuple):
    name: str
    session: LiveSession | None
    arrival: int
    prompt: int


def steady_clock() -> Callable[[], int]:
    """Unix time in µs, unmoved by later changes to the system's clock."""
    offset = time.time_ns() - time.monotonic_ns()
    return lambda: (time.monotonic_ns() + offset) // 1000


class Monitor:
    def __init__(self, settings: Settings, is_free: Callable[[int], bool]) -> None:
        self.clock = steady_clock()
        self.ranker = None if settings.policy == STOCK else BlockRanker(settings, is_free)
        self._capture = None if settings.capture is None else Capture(settings.capture)
        self._in_flight: dict[str, _InFlight] = {}

    def arrive(self, request_id: str, session_id: str | None, prompt: int) -> None:
        if request_id in self._in_flight:  # More input for a streaming request.
            return
        now = self.clock()
        # In a trace, a request without a session is a session of one turn.
        name = session_name(session_id or f"{request_id} {now}")
        session = self.ranker.arrive(name, prompt, now) if self.ranker and session_id else None
        self._in_flight[request_id] = _InFlight(name, session, now, prompt)

    def finish(self, request_id: str, blocks: Sequence[int], output: int, goodbye: bool) -> None:
        request = self._in_flight.pop(request_id, None)
        if request is None:
            return
        now = self.clock()
        if self.ranker:
            self.ranker.finish(request.session, blocks, now, goodbye)
        if self._capture:
            self._capture.write(request.name, Request(request.arrival, now, request.prompt, output))

    def close(self) -> None:
        if self._capture:
            self._capture.close()
