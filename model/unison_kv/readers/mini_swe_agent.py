"""A mini-swe-agent trajectory: a JSON document for each session."""

import re
from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import NO_MODEL_TIME, join_tools
from unison_kv.readers.usage import CACHED_ADDED, response_usage
from unison_kv.trace import Request

IS_LOG = True
ORDER_BY_START = True

# A shell command is the model's own text. Only these words of it are ever kept.
_PROGRAMS = re.compile(
    "apt|apt-get|awk|bash|cargo|cat|chmod|conda|cp|curl|cut|diff|echo|ed|find|gcc|git|go|grep|head"
    "|java|ls|make|mkdir|mv|mvn|nl|node|npm|patch|perl|pip3?|printf|pwd|pytest|python3?|rg|rm|sed"
    "|sh|sort|submit|tail|tar|tee|timeout|touch|tox|tree|wc|wget|which|xargs"
)
_PLAIN_KEYS = {"role", "content"}
_COMMAND = re.compile(r"```(?:bash|sh|mswea_bash_command)[ \t]*\r?\n(.{0,2000})", re.DOTALL)
_PRELUDE = re.compile(r"(?:\s*(?:#.*\n|cd \S+ *(?:&&|;|\n)|\w+=\S*\s))*\s*(\S*)")


def recognises(data: dict[str, Any]) -> bool:
    return "messages" in data and (
        "trajectory_format" in data or "instance_id" in data or "info" in data
    )


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.each(records, builder.shared(_Trajectories).add_document)


class _Trajectories(Calls[Call]):
    def add_document(self, trajectory: Record) -> None:
        trajectory.require("messages")
        name = trajectory.text("instance_id") or self.builder.file_stem
        run = _Run(self, self.conversation(name, self.builder.next_number()))
        self.builder.each(trajectory.children("messages"), run.add_message)


class _Run:
    def __init__(self, calls: Calls[Call], conversation: Conversation) -> None:
        self.calls = calls
        self.conversation = conversation
        self.input_time: int | None = None
        self.unended: Call | None = None
        self.has_clock = False

    def add_message(self, message: Record) -> None:
        extra = message.child("extra")
        time = (extra if "timestamp" in extra else message).optional_time("timestamp", SECONDS)
        self.has_clock |= time is not None
        arrival, self.input_time = self.input_time, None
        # With the Responses API, the message is the response itself.
        is_response = message.keyword("object") == "response"
        response = message if is_response else extra.child("response")
        if response.data and response.child("usage").data:
            self._add_call(message, response, arrival, time)
        elif is_response or message.keyword("role") == "assistant":
            self.calls.builder.no_usage(message)
        else:
            self.input_time = time
            if message.data.keys() - _PLAIN_KEYS:
                self.calls.builder.note_usage(message)

    def _add_call(
        self, message: Record, response: Record, arrival: int | None, done: int | None
    ) -> None:
        usage = response_usage(response.child("usage"))
        if usage.leaves_out_cache:
            self.calls.notes.count(CACHED_ADDED)
        if arrival is None:
            # The server's clock, in whole seconds.
            key = response.first_of("created", "created_at")
            arrival = response.time(key, SECONDS) if done is None or key in response else done
        prompt = usage.prompt + usage.written * usage.leaves_out_cache
        request = Request(arrival, done, prompt, usage.output, _tool(message), cached=usage.read)
        call = Call(self.conversation, checked(request), written=usage.written)
        if self.unended and self.has_clock:
            # A reply that cannot be parsed gets no time, and the next call follows at once.
            self.unended.request = self.unended.request._replace(done=arrival)
        elif done is None and not self.has_clock:
            self.calls.notes.say(NO_MODEL_TIME)
        self.unended = call if done is None else None
        # Only a response's id tells a snapshot of this run from another run.
        name = response.text("id")
        self.calls.add((name, self.conversation.name, arrival, prompt) if name else call, call)


def _tool(message: Record) -> str:
    commands = [action.text("command") for action in message.child("extra").children("actions")]
    content = message.data.get("content")
    if not commands and isinstance(content, str):
        commands = _COMMAND.findall(content)[:1]
    return join_tools(map(_program, commands))


def _program(command: str) -> str:
    found = _PRELUDE.match(command[:2000])
    return found[1] if found and _PROGRAMS.fullmatch(found[1]) else "other"
