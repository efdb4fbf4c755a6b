"""A kv-cache-tester trace: a JSON document for each session, with its sub-agents inside."""

from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder
from unison_kv.readers.common import MAIN_ROLE, SUBAGENT_ROLE
from unison_kv.trace import Request

ORDER_BY_START = True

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
        _read_agent(trace, trace.text("id") or builder.file_stem, MAIN_ROLE, 0, builder)


def _read_agent(agent: Record, name: str, role: str, start: int, builder: Builder) -> None:
    session = builder.whole_session(name)
    for index, entry in enumerate(agent.children("requests")):
        time = start + entry.time("t", SECONDS)
        if entry.keyword("type") == "subagent" or "requests" in entry:
            child = f"{name}/{entry.text('agent_id') or index}"
            _read_agent(entry, child, entry.text("subagent_type") or SUBAGENT_ROLE, time, builder)
            continue
        duration = entry.duration("api_time", SECONDS)
        if duration is None:
            builder.notes.count("requests with no api_time, taken to end as they arrive")
        done = None if duration is None else time + duration
        tool = _WAITS_FOR.get(entry.keyword("stop"), "")
        session.add(Request(time, done, entry.count("in"), entry.count("out", 0), tool, role))
