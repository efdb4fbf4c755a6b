"""OpenTelemetry spans in the shapes that exporters write: OTLP, Jaeger, or an object each."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from unison_kv.files.records import Record
from unison_kv.files.values import MICROSECONDS, MILLISECONDS, NANOSECONDS, SECONDS

_RESOURCES = ("resourceSpans", "resource_spans", "resourceLogs", "batches")
_SCOPES = ("scopeSpans", "scope_spans", "instrumentationLibrarySpans", "scopeLogs")
_SCALARS = ("stringValue", "intValue", "doubleValue", "string_value", "int_value", "double_value")
_STARTS = ("startTimeUnixNano", "start_time_unix_nano", "start_time", "start_timestamp")
_ENDS = ("endTimeUnixNano", "end_time_unix_nano", "end_time", "end_timestamp")
_MICROSECOND_STARTS = ("startTime", "timestamp")  # Jaeger's; Zipkin's and the JavaScript SDK's.
_LOG_TIMES = ("timeUnixNano", "observedTimeUnixNano")
_PARENTS = ("parentSpanId", "parent_span_id", "parent_id", "parentId", "parentSpanID")
# Attributes that hold JSON, inside which a library puts the session or the usage.
_NESTED = (
    "metadata",
    "response_data",
    "langfuse.observation.usage_details",
    "mlflow.chat.tokenUsage",
)


class Span(NamedTuple):
    record: Record
    attributes: Record  # Its resource's too, flat, by their dotted names.
    library: str

    def _id(self, *keys: str) -> str:
        record = self.record
        holder = record.child("context") if record.has_object("context") else record
        return holder.keyword(holder.first_of(*keys)).removeprefix("0x")

    @property
    def _is_log(self) -> bool:
        return self.record.first_of(*_LOG_TIMES) in self.record

    @property
    def is_event(self) -> bool:
        """It was logged as a call ended, and says how long that took."""
        return self._is_log or self.attributes.keyword("logfire.span_type") == "log"

    @property
    def trace(self) -> str:
        trace = self._id("traceId", "trace_id", "context.trace_id", "traceID")
        if not trace and not self._is_log:
            raise self.record.error("traceId is missing")
        return trace

    @property
    def id(self) -> str:
        if self._is_log:
            return f"log {hash(repr(self.record.data))}"
        return self._id("spanId", "span_id", "context.span_id", "spanID", "id")

    @property
    def parent(self) -> str:
        record = self.record
        key = record.first_of("parent", "parentSpanContext")
        holder = record.child(key) if record.has_object(key) else record.holding({})
        holder = next(record.children("references"), holder)
        if holder.data:
            return holder.keyword(holder.first_of("span_id", "spanId", "spanID")).removeprefix("0x")
        return record.keyword(record.first_of(*_PARENTS)).removeprefix("0x")

    @property
    def _stamp(self) -> int:
        key = self.record.first_of(*_STARTS, *_LOG_TIMES, *_MICROSECOND_STARTS)
        return self.record.time(key, MICROSECONDS if key in _MICROSECOND_STARTS else NANOSECONDS)

    @property
    def start(self) -> int:
        if not self.is_event:
            return self._stamp
        took = self.attributes.duration("duration_ms", MILLISECONDS)
        return self._stamp - (took or self.attributes.duration("duration", SECONDS) or 0)

    @property
    def end(self) -> int | None:
        record = self.record
        if self.is_event:
            return self._stamp
        if record.first_of(*_STARTS) not in record and "duration" in record:
            return self._stamp + (record.duration("duration", MICROSECONDS) or 0)
        return record.optional_time(record.first_of(*_ENDS), NANOSECONDS)


def holds_spans(data: dict[str, Any]) -> bool:
    return (
        any(key in data for key in _RESOURCES[:-1])
        or any(key in _first(data, "batches") for key in _SCOPES)
        or any(_is_span(_first(trace, "spans")) for trace in (data, _first(data, "data")))
        or _is_span(data)
    )


def _first(data: dict[str, Any], key: str) -> dict[str, Any]:
    items = data.get(key)
    return items[0] if items and isinstance(items, list) and isinstance(items[0], dict) else {}


def _is_span(data: dict[str, Any]) -> bool:
    if "duration" in data and ("traceID" in data or "traceId" in data):
        has_attributes = isinstance(data.get("attributes", data.get("tags")), dict)
        if "spanID" in data or (
            "timestamp" in data and (has_attributes or "localEndpoint" in data)
        ):
            return True
    has_id = any(key in data for key in ("context", "span_id", "spanId", "context.span_id"))
    has_attributes = "attributes" in data or any(key.startswith("attributes.") for key in data)
    return has_id and has_attributes and any(key in data for key in _STARTS)


def span_records(export: Record) -> Iterator[tuple[Record, dict[str, Any], str]]:
    """Each span, with its resource's attributes and the name of the library that made it."""
    if _is_span(export.data):
        yield export, _attributes(export.child("resource")), ""
    elif "data" in export or "spans" in export:
        for trace in export.children("data") if "data" in export else [export]:
            yield from ((span, {}, "") for span in trace.children("spans"))
    for resource in export.children(export.first_of(*_RESOURCES)):
        shared = _attributes(resource.child("resource"))
        for scope in resource.children(resource.first_of(*_SCOPES)):
            library = scope.child(scope.first_of("scope", "instrumentationLibrary")).text("name")
            for span in scope.children(scope.first_of("spans", "logRecords")):
                yield span, shared, library


def read_span(record: Record, shared: dict[str, Any], library: str) -> Span:
    return Span(record, record.holding({**shared, **_attributes(record)}), library)


def _attributes(holder: Record) -> dict[str, Any]:
    key = holder.first_of("attributes", "tags")
    given = holder.data.get(key)
    if isinstance(given, list):
        given = {}
        for attribute in holder.children(key):
            value = attribute.data.get("value")
            if isinstance(value, dict):
                value = next((value[kind] for kind in _SCALARS if kind in value), None)
            given[attribute.text("key")] = value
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
