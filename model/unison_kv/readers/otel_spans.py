"""OpenTelemetry spans in the shapes that exporters write: OTLP JSON, or an object for each span."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from unison_kv.files.records import Record
from unison_kv.files.values import NANOSECONDS

_RESOURCES = ("resourceSpans", "resource_spans", "batches")
_SCOPES = ("scopeSpans", "scope_spans", "instrumentationLibrarySpans")
_SCALARS = ("stringValue", "intValue", "doubleValue", "string_value", "int_value", "double_value")
_STARTS = ("startTimeUnixNano", "start_time_unix_nano", "start_time", "start_timestamp")
_ENDS = ("endTimeUnixNano", "end_time_unix_nano", "end_time", "end_timestamp")
_PARENTS = ("parentSpanId", "parent_span_id", "parent_id")
# Attributes that hold JSON, inside which a library puts the session or the usage.
_NESTED = ("metadata", "response_data")


class Span(NamedTuple):
    record: Record
    attributes: Record  # Its resource's too, flat, by their dotted names.
    library: str

    def _id(self, *keys: str) -> str:
        record = self.record
        holder = record.child("context") if record.has_object("context") else record
        return holder.keyword(holder.first_of(*keys)).removeprefix("0x")

    @property
    def trace(self) -> str:
        if trace := self._id("traceId", "trace_id", "context.trace_id"):
            return trace
        raise self.record.error("traceId is missing")

    @property
    def id(self) -> str:
        return self._id("spanId", "span_id", "context.span_id")

    @property
    def parent(self) -> str:
        record = self.record
        if record.has_object("parent"):
            return record.child("parent").keyword("span_id").removeprefix("0x")
        return record.keyword(record.first_of(*_PARENTS)).removeprefix("0x")

    @property
    def start(self) -> int:
        return self.record.time(self.record.first_of(*_STARTS), NANOSECONDS)

    @property
    def end(self) -> int | None:
        return self.record.optional_time(self.record.first_of(*_ENDS), NANOSECONDS)


def holds_spans(data: dict[str, Any]) -> bool:
    return any(key in data for key in _RESOURCES[:2]) or _is_tempo(data) or _is_span(data)


def _is_tempo(data: dict[str, Any]) -> bool:
    batches = data.get("batches")
    first = batches[0] if batches and isinstance(batches, list) else None
    return isinstance(first, dict) and any(key in first for key in _SCOPES)


def _is_span(data: dict[str, Any]) -> bool:
    has_id = any(key in data for key in ("context", "span_id", "spanId", "context.span_id"))
    has_attributes = "attributes" in data or any(key.startswith("attributes.") for key in data)
    return has_id and has_attributes and any(key in data for key in _STARTS)


def span_records(export: Record) -> Iterator[tuple[Record, dict[str, Any], str]]:
    """Each span, with its resource's attributes and the name of the library that made it."""
    if _is_span(export.data):
        yield export, _attributes(export.child("resource")), ""
    for resource in export.children(export.first_of(*_RESOURCES)):
        shared = _attributes(resource.child("resource"))
        for scope in resource.children(resource.first_of(*_SCOPES)):
            library = scope.child(scope.first_of("scope", "instrumentationLibrary")).text("name")
            for span in scope.children("spans"):
                yield span, shared, library


def read_span(record: Record, shared: dict[str, Any], library: str) -> Span:
    return Span(record, record.holding({**shared, **_attributes(record)}), library)


def _attributes(holder: Record) -> dict[str, Any]:
    given = holder.data.get("attributes")
    if isinstance(given, list):
        given = {}
        for attribute in holder.children("attributes"):
            typed = attribute.child("value")
            given[attribute.text("key")] = typed.data.get(typed.first_of(*_SCALARS))
    elif given is None:
        columns = (item for item in holder.data.items() if item[0].startswith("attributes."))
        given = {key.removeprefix("attributes."): value for key, value in columns}
    flat: dict[str, Any] = {}
    pending = [("", given)]
    while pending:
        name, value = pending.pop()
        if name in ("", *_NESTED) and isinstance(value, str):
            with suppress(ValueError, RecursionError):
                value = json.loads(value, parse_float=str)
        if isinstance(value, dict):
            pending += ((f"{name}.{key}" if name else key, v) for key, v in reversed(value.items()))
        elif not isinstance(value, list):
            flat[name] = value
    return flat
