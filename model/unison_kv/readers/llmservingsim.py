"""LLMServingSim workloads: a JSON line for each session, with the tool time after each call."""

from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import NANOSECONDS
from unison_kv.readers.builder import Builder
from unison_kv.readers.common import NO_MODEL_TIME
from unison_kv.trace import Request


def recognises(data: dict[str, Any]) -> bool:
    return "sub_requests" in data or "input_toks" in data


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.notes.say(NO_MODEL_TIME)
    for index, record in enumerate(records):
        session = builder.whole_session(record.text("session_id") or f"request-{index}")
        time = record.time("arrival_time_ns", NANOSECONDS)
        # A line with no sub-requests is a single call.
        for call in record.children("sub_requests") if "sub_requests" in record else [record]:
            session.add(Request(time, None, call.count("input_toks"), call.count("output_toks", 0)))
            time += call.duration("tool_duration_ns", NANOSECONDS) or 0
