"""Claude Code's session log: a JSON line for each message, or for each block of a reply."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.common import MAIN_ROLE, SUBAGENT_ROLE, join_tools, root_of
from unison_kv.trace import Request

_CACHED = ("cache_creation_input_tokens", "cache_read_input_tokens")


@dataclass(slots=True)
class _Reply:
    """The lines that share a message id, which are one request."""

    first_time: int
    first_line: int  # Ids are kept as their hashes, at a fifth of the memory.
    parent: int
    agent: str | None  # None in the main conversation; empty for a sub-agent with no id.
    request: Request


def recognises(data: dict[str, Any]) -> bool:
    in_conversation = "type" in data and ("parentUuid" in data or "sessionId" in data)
    return in_conversation or "leafUuid" in data or data.get("type") == "file-history-snapshot"


def read(records: Iterable[Record], builder: Builder) -> None:
    log = _Log(builder)
    for record in records:
        log.add_line(record)
    log.finish()


class _Log:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.notes = builder.notes
        self.times: dict[int, int] = {}
        self.side_parents: dict[int, int] = {}
        self.side_roots: dict[int, str] = {}
        self.replies: dict[str, dict[int, _Reply]] = {}

    def add_line(self, record: Record) -> None:
        message = record.data.get("message")
        has_usage = isinstance(message, dict) and "usage" in message
        is_reply = has_usage or record.keyword("type") == "assistant"
        if not is_reply and not ("uuid" in record and "timestamp" in record):
            self.notes.count("skipped lines that are no message (summaries and the like)")
            return
        uuid, parent = record.text("uuid"), record.text("parentUuid")
        time = record.time("timestamp", SECONDS)
        if uuid:
            self.times[hash(uuid)] = time
        if record.flag("isSidechain"):
            if earlier := parent or record.text("logicalParentUuid"):
                self.side_parents[hash(uuid)] = hash(earlier)
            else:
                self.side_roots[hash(uuid)] = uuid[:8]
        if is_reply:
            self._add_reply(record, time, hash(uuid), hash(parent))

    def _add_reply(self, record: Record, time: int, line: int, parent: int) -> None:
        message = record.child("message")
        if message.text("model") == "<synthetic>" or record.flag("isApiErrorMessage"):
            self.notes.count("skipped error replies that no model wrote", record.place)
            return
        if "usage" not in message:
            self.notes.count("skipped replies with no token counts", record.place)
            return
        usage = message.child("usage")
        prompt = usage.count("input_tokens") + sum(usage.count(key, 0) for key in _CACHED)
        output = usage.count("output_tokens", 0)
        blocks = (
            message.children("content") if isinstance(message.data.get("content"), list) else ()
        )
        tool = join_tools(
            block.text("name") for block in blocks if block.keyword("type") == "tool_use"
        )
        agent = sys.intern(record.text("agentId")) if record.flag("isSidechain") else None
        request = Request(time, time, prompt, output, tool)

        replies = self.replies.setdefault(record.text("sessionId") or "session", {})
        key = hash((message.text("id") or record.text("requestId") or (line, time), agent))
        reply = replies.get(key)
        if reply is None:
            replies[key] = _Reply(time, line, parent, agent, checked(request))
        elif line != reply.first_line or time != reply.first_time:
            self._extend(reply, request, line, parent)

    @staticmethod
    def _extend(reply: _Reply, part: Request, line: int, parent: int) -> None:
        so_far = reply.request
        tools = [so_far.tool, part.tool]
        if part.arrival < reply.first_time or line == reply.parent:
            reply.first_time, reply.first_line, reply.parent = part.arrival, line, parent
            tools.reverse()
        # While a reply streams, its lines repeat the usage so far.
        reply.request = checked(
            Request(
                reply.first_time,
                max(so_far.done or 0, part.arrival),
                max(so_far.prompt, part.prompt),
                max(so_far.output, part.output),
                join_tools(tools),
            )
        )

    def finish(self) -> None:
        for session, replies in self.replies.items():
            for key, reply in replies.items():
                if self.builder.is_repeat(hash((key, reply.first_line, reply.first_time))):
                    self.notes.count("skipped requests that another log repeats")
                    continue
                arrival = self.times.get(reply.parent)
                if arrival is None:
                    arrival = reply.first_time
                    self.notes.count("requests with no parent line, timed by their reply")
                name, role = session, MAIN_ROLE
                if reply.agent is not None:
                    name, role = f"{session}/sub-{reply.agent or self._root(reply)}", SUBAGENT_ROLE
                self.builder.session(name).add(reply.request._replace(arrival=arrival, role=role))
            replies.clear()

    def _root(self, reply: _Reply) -> str:
        """Older logs tell sub-agents apart only by the line that each began with."""
        root = root_of(reply.first_line, self.side_parents)
        return self.side_roots.setdefault(root, str(len(self.side_roots)))
