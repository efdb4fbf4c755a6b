"""Gemini CLI's chat record: one JSON document, or JSON Lines that restate a message as it grows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.calls import Call, Calls
from unison_kv.readers.common import MAIN_ROLE, NO_INPUT_TIME, SUBAGENT_ROLE, join_tools
from unison_kv.trace import Request

IS_LOG = True
ORDER_BY_START = True


@dataclass(slots=True)
class _Message:
    id: str
    line: int
    time: int | None = None
    from_user: bool = False
    counts: Request | None = None
    tool: str = ""
    tools_done: int | None = None


class _Chats(Calls[Call]):
    pass


def recognises(data: dict[str, Any]) -> bool:
    is_heading = "sessionId" in data and ("projectHash" in data or "startTime" in data)
    is_chat = is_heading and ("messages" in data or "projectHash" in data)
    return is_chat or (data.get("type") == "gemini" and "id" in data)


def read(records: Iterable[Record], builder: Builder) -> None:
    chat = _Chat(builder.shared(_Chats))
    builder.each(records, chat.add_line)
    chat.finish()


class _Chat:
    def __init__(self, calls: _Chats) -> None:
        self.calls = calls
        self.builder = calls.builder
        self.name = self.builder.file_stem
        self.role = MAIN_ROLE
        self.messages: list[_Message] = []
        self.by_id: dict[str, _Message] = {}

    def add_line(self, record: Record) -> None:
        """A `$rewindTo` line drops messages from the chat, but their calls were made."""
        if "type" in record:
            self._add_message(record)
            return
        if "sessionId" in record:
            if record.text("sessionId") != self.name and "projectHash" in record.data:
                self.finish()
            self.name = record.text("sessionId")
            self.role = SUBAGENT_ROLE if record.keyword("kind") == "subagent" else MAIN_ROLE
        holder = record.child("$set") if "$set" in record else record
        if "messages" in holder:
            self.builder.each(holder.children("messages"), self._add_message)
        else:
            self.builder.note_usage(record)

    def _add_message(self, record: Record) -> None:
        kind, name = record.keyword("type"), record.text("id")
        if kind not in ("user", "gemini", "message_update"):
            self.builder.note_usage(record)
            return
        time = None if kind == "message_update" else record.time("timestamp", SECONDS)
        counts = _counts(record.child("tokens")) if record.child("tokens").data else None
        tools = list(record.children("toolCalls"))
        ends = [tool.time("timestamp", SECONDS) for tool in tools if "timestamp" in tool]
        message = self.by_id.get(name)
        if message is None or not _restates(message, time, counts):
            message = _Message(name, record.line, from_user=kind == "user")
            self.messages.append(message)
            if name:
                self.by_id[name] = message
        message.time = time if message.time is None else message.time
        message.counts = counts or message.counts
        message.tool = join_tools([message.tool, *(tool.text("name") for tool in tools)])
        message.tools_done = max(ends, default=message.tools_done)

    def finish(self) -> None:
        # Some versions give a sub-agent its parent's id.
        scope = self.builder.file_stem if self.role == SUBAGENT_ROLE else None
        conversation = self.calls.conversation(self.name, scope)
        conversation.apart = self.role == SUBAGENT_ROLE
        arrival = previous = None
        timed = [(message.time, message) for message in self.messages if message.time is not None]
        for time, message in sorted(timed, key=lambda pair: pair[0]):
            if message.from_user:
                arrival = time
            elif message.counts and message.counts.prompt:
                if arrival is None:
                    self.builder.notes.count(NO_INPUT_TIME)
                    arrival = time if previous is None else previous
                request = message.counts._replace(
                    arrival=min(arrival, time), done=time, tool=message.tool, role=self.role
                )
                key = message.id or time, request.prompt, request.output
                self.calls.add(key, Call(conversation, request))
                arrival, previous = None, time
            elif message.counts or not message.tool:
                self.builder.no_usage(message.line)
            elif conversation.calls:
                # The tool calls of a reply can be recorded as a message of their own.
                call = conversation.calls[-1]
                tool = join_tools([call.request.tool, message.tool])
                call.request = call.request._replace(tool=tool)
            arrival = arrival if message.tools_done is None else message.tools_done
        self.messages, self.by_id = [], {}


def _counts(tokens: Record) -> Request:
    """`input` includes `cached`. `tool` is what server-side tools added to the prompt."""
    prompt = tokens.count("input") + tokens.count("tool", 0)
    output = tokens.count("output", 0) + tokens.count("thoughts", 0)
    return checked(Request(0, None, prompt, output, cached=tokens.optional_count("cached")))


def _restates(message: _Message, time: int | None, counts: Request | None) -> bool:
    if time in (None, message.time) or message.time is None:
        return True
    return not message.from_user and (
        not counts or not message.counts or counts.prompt == message.counts.prompt
    )
