"""A request trace in memory, whatever format it was read from."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple


class Request(NamedTuple):
    arrival: int  # µs
    done: int | None  # µs, as recorded; the host clamps it.
    prompt: int  # The whole context.
    output: int = 0
    tool: str = ""
    role: str = ""
    # What the trace tells of reuse, if it does. Only the server model reads these.
    kept: int | None = None  # Leading tokens that repeat the session's previous prompt and answer.
    prefix: str = ""  # Leading tokens that other sessions have too: see `prefix_parts`.
    cached: int | None = None  # Prompt tokens that the recorded server found in its cache.


_PREFIX_PART = re.compile(r"([\w-]+)=([0-9]{1,9})")


def prefix_parts(prefix: str) -> list[tuple[str, int]]:
    """`tools=900 repo=4000` is the text `tools` up to token 900, then `repo` up to token 4,000.

    Two prompts are the same for as long as they are in texts of the same name.
    """
    parts: list[tuple[str, int]] = []
    for word in prefix.split():
        match = _PREFIX_PART.fullmatch(word)
        if not match or int(match[2]) <= (parts[-1][1] if parts else 0):
            raise ValueError("must be NAME=END parts with rising ends, such as tools=900 repo=4000")
        parts.append((match[1], int(match[2])))
    return parts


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
