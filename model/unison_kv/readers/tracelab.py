"""TraceLab rounds: a JSON line for each request, with the times of its inputs and outputs."""

from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder
from unison_kv.readers.common import REPEATS, join_tools
from unison_kv.trace import Request

IS_LOG = True

_INPUTS = ("user_message", "tool_result")
_OUTPUTS = ("reasoning", "text", "tool_call")


def recognises(data: dict[str, Any]) -> bool:
    return "timing_events" in data or "input_tokens_total" in data


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.each(records, lambda record: _add_round(record, builder))


def _add_round(record: Record, builder: Builder) -> None:
    session = builder.session(record.name("session_id"))
    prompt = record.count("input_tokens_total")
    record.require("timing_events")
    events = [
        (event.keyword("event_type"), event.time("timestamp", SECONDS))
        for event in record.children("timing_events")
        if "timestamp" in event
    ]
    if not events:
        builder.notes.count("skipped rounds with no times", record.place)
        return
    outputs = [time for kind, time in events if kind in _OUTPUTS]
    if not outputs:
        builder.notes.count("rounds with no output event, ended at their last event")
        outputs = [max(time for _, time in events)]
    first_output = min(outputs)
    inputs = [time for kind, time in events if kind in _INPUTS and time <= first_output]
    if not inputs:
        builder.notes.count("rounds with no input event, timed by their first output")
    request = Request(
        max(inputs, default=first_output),
        max(outputs),
        prompt,
        record.count("output_tokens", 0),
        join_tools(tool.text("tool_name") for tool in record.children("tools")),
        cached=record.optional_count("prefix_tokens"),
    )
    if builder.is_repeat(hash((session.name, record.text("round_index"), request))):
        builder.notes.count(REPEATS)
        return
    session.add(request, record.count("round_index") if "round_index" in record else None)
