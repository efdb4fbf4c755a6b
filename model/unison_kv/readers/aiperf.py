"""AIPerf and Dynamo `mooncake_trace` files with sessions: a line holds a turn's new input."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from unison_kv.errors import InputError
from unison_kv.files.records import Record
from unison_kv.files.values import MILLISECONDS, BadValueError
from unison_kv.readers.builder import Builder, Draft
from unison_kv.readers.common import NO_MODEL_TIME
from unison_kv.trace import Request


class _Turn(NamedTuple):
    timestamp: int | None
    delay: int | None
    new_input: int
    output: int
    line: int


def recognises(data: dict[str, Any]) -> bool:
    has_lengths = "input_length" in data or "output_length" in data
    return has_lengths and ("session_id" in data or "delay" in data)


def read(records: Iterable[Record], builder: Builder) -> None:
    sessions: dict[Draft, list[_Turn]] = {}
    for index, record in enumerate(records):
        turn = _Turn(
            record.time("timestamp", MILLISECONDS) if "timestamp" in record else None,
            record.duration("delay", MILLISECONDS),
            record.count("input_length"),
            record.count("output_length", 0),
            record.line,
        )
        if name := record.text("session_id"):
            sessions.setdefault(builder.session(name), []).append(turn)
        else:
            builder.notes.count("requests with no session id, each taken as a session")
            _add_turns(builder.whole_session(f"request-{index}"), [turn], builder)

    builder.notes.say("input_length was taken as new input, added to the session's history")
    builder.notes.say(NO_MODEL_TIME)
    while sessions:
        _add_turns(*sessions.popitem(), builder)


def _add_turns(session: Draft, turns: list[_Turn], builder: Builder) -> None:
    # History does not carry over from another file.
    session.whole = True
    if all(turn.timestamp is not None for turn in turns):
        turns.sort(key=lambda turn: turn.timestamp or 0)
    time = history = 0
    for timestamp, delay, new_input, output, line in turns:
        if timestamp is None and delay is None and session.requests:
            builder.notes.count("turns with no timestamp or delay, sent straight after the last")
        time = time + (delay or 0) if timestamp is None else timestamp
        try:
            session.add(Request(time, None, history + new_input, output))
        except BadValueError as error:
            hint = "if input_length is the whole context, use --format mooncake"
            raise InputError(f"with its history, {error}; {hint}", builder.source, line) from None
        history += new_input + output
