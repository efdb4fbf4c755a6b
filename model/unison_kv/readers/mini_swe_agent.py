"""A mini-swe-agent trajectory: a JSON document for each session."""

import re
from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder
from unison_kv.readers.common import NO_MODEL_TIME, join_tools
from unison_kv.trace import Request

ORDER_BY_START = True

# A shell command is the model's own text. Only these words of it are ever kept.
_PROGRAMS = re.compile(
    "apt|apt-get|awk|bash|cargo|cat|chmod|conda|cp|curl|cut|diff|echo|ed|find|gcc|git|go|grep|head"
    "|java|ls|make|mkdir|mv|mvn|nl|node|npm|patch|perl|pip3?|printf|pwd|pytest|python3?|rg|rm|sed"
    "|sh|sort|submit|tail|tar|tee|timeout|touch|tox|tree|wc|wget|which|xargs"
)
_COMMAND = re.compile(r"```(?:bash|sh|mswea_bash_command)[ \t]*\r?\n(.{0,2000})", re.DOTALL)
_PRELUDE = re.compile(r"(?:\s*(?:#.*\n|cd \S+ *(?:&&|;|\n)|\w+=\S*\s))*\s*(\S*)")


def recognises(data: dict[str, Any]) -> bool:
    return "messages" in data and (
        "trajectory_format" in data or "instance_id" in data or "info" in data
    )


def read(records: Iterable[Record], builder: Builder) -> None:
    for trajectory in records:
        trajectory.require("messages")
        session = builder.whole_session(trajectory.text("instance_id") or builder.file_stem)
        for message in trajectory.children("messages"):
            # With the Responses API, the message is the response itself.
            is_response = message.keyword("object") == "response"
            response = message if is_response else message.child("extra").child("response")
            if "usage" not in response:
                if is_response or message.keyword("role") == "assistant":
                    builder.notes.count("skipped replies with no token counts", trajectory.place)
                continue
            usage = response.child("usage")
            request = Request(
                response.time(response.first_of("created", "created_at"), SECONDS),
                None,
                usage.count(usage.first_of("prompt_tokens", "input_tokens")),
                usage.count(usage.first_of("completion_tokens", "output_tokens"), 0),
                _tool(message),
            )
            session.add(request)
            builder.notes.say(NO_MODEL_TIME)


def _tool(message: Record) -> str:
    commands = [action.text("command") for action in message.child("extra").children("actions")]
    content = message.data.get("content")
    if not commands and isinstance(content, str):
        commands = _COMMAND.findall(content)[:1]
    return join_tools(map(_program, commands))


def _program(command: str) -> str:
    found = _PRELUDE.match(command[:2000])
    return found[1] if found and _PROGRAMS.fullmatch(found[1]) else "other"
