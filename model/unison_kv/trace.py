"""A request trace in memory, whatever format it was read from."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Request(NamedTuple):
    arrival: int  # µs
    done: int | None  # µs, as recorded; the host clamps it.
    prompt: int  # The whole context.
    output: int = 0
    tool: str = ""
    role: str = ""


class Session(NamedTuple):
    name: str
    requests: list[Request]  # In order of arrival; never empty.


@dataclass
class Trace:
    name: str
    sessions: list[Session]  # In order of first appearance.
    format: str = "canonical"
    synthetic: bool = False
    notes: list[str] = field(default_factory=list)  # What the reader skipped or guessed.

    @property
    def request_count(self) -> int:
        return sum(len(session.requests) for session in self.sessions)
