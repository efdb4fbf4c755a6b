"""A kv-cache-tester trace: a JSON document for each session, with its sub-agents inside."""

import sys
from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.block_hashes import BlockTree, block_ids, settle
from unison_kv.readers.builder import Builder, Draft
from unison_kv.readers.common import MAIN_ROLE, SUBAGENT_ROLE
from unison_kv.trace import Request, prefix_parts

ORDER_BY_START = True

_BLOCK_TOKENS = 64

# The traces name no tools. Why a reply stopped tells whom the session waits for.
_WAITS_FOR = {"tool_use": "tool_use", "end_turn": "user"}


def recognises(data: dict[str, Any]) -> bool:
    requests = data.get("requests")
    if not isinstance(requests, list):
        return False
    first = requests[0] if requests else None
    return "block_size" in data or (isinstance(first, dict) and ("t" in first or "in" in first))


def read(records: Iterable[Record], builder: Builder) -> None:
    for trace in records:
        trace.require("requests")
        _Document(trace, builder).read()


class _Document:
    """Its block ids mean nothing in another, so only `tool_tokens` and `system_tokens` link two."""

    def __init__(self, trace: Record, builder: Builder) -> None:
        self.trace, self.builder = trace, builder
        self.tree = BlockTree(builder)
        self.block_tokens = trace.count("block_size", _BLOCK_TOKENS)
        self.openings: dict[Draft, list[tuple[str, int]]] = {}

    def read(self) -> None:
        self._read_agent(self.trace, self.trace.text("id") or self.builder.file_stem, MAIN_ROLE, 0)
        settle(self.openings)
        for session, opening in self.openings.items():
            if opening:
                session.requests = [_opened(request, opening) for request in session.requests]

    def _read_agent(self, agent: Record, name: str, role: str, start: int) -> None:
        session = self.builder.whole_session(name)
        self.openings[session] = _opening(agent)
        for index, entry in enumerate(agent.children("requests")):
            time = start + entry.time("t", SECONDS)
            if entry.keyword("type") == "subagent" or "requests" in entry:
                child = f"{name}/{entry.text('agent_id') or index}"
                child_role = entry.text("subagent_type") or SUBAGENT_ROLE
                self._read_agent(entry, child, child_role, self._origin(entry, time))
                continue
            duration = entry.duration("api_time", SECONDS)
            if duration is None:
                self.builder.notes.count("requests with no api_time, taken to end as they arrive")
            done = None if duration is None else time + duration
            tool = _WAITS_FOR.get(entry.keyword("stop"), "")
            request = Request(time, done, entry.count("in"), entry.count("out", 0), tool, role)
            session.add(self.tree.named(request, block_ids(entry), self.block_tokens))

    def _origin(self, subagent: Record, spawned: int) -> int:
        """Newer captures time a sub-agent's requests from the start of the trace, not its own."""
        times = (entry.time("t", SECONDS) for entry in subagent.children("requests"))
        if 0 < spawned <= min(times, default=0):
            self.builder.notes.count("sub-agents taken to be timed from the start of their trace")
            return 0
        return spawned


def _opening(agent: Record) -> list[tuple[str, int]]:
    """Tool lists of one length are taken to be the same text, and so are system prompts."""
    tools, system = agent.count("tool_tokens", 0), agent.count("system_tokens", 0)
    parts = (("tools", tools, tools), ("system", system, tools + system))
    return [(f"{kind}-{length}", end) for kind, length, end in parts if length]


def _opened(request: Request, opening: list[tuple[str, int]]) -> Request:
    length = opening[-1][1]
    if request.prompt < length:  # A side request, such as for a title.
        return request
    rest = [part for part in prefix_parts(request.prefix) if part[1] > length]
    return request._replace(prefix=sys.intern(" ".join(f"{n}={end}" for n, end in opening + rest)))
