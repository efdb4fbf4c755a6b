"""OpenTelemetry GenAI spans in OTLP JSON, as a collector's file exporter writes them."""

import sys
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from unison_kv.files.records import Record
from unison_kv.files.values import NANOSECONDS
from unison_kv.readers.builder import Builder, Draft, checked
from unison_kv.readers.common import join_tools
from unison_kv.trace import Request

# An agent's span repeats the sum of its calls' tokens, and embeddings keep no KV cache.
_INFERENCE = ("chat", "generate_content", "text_completion")
# The second of each is the name that the convention used to have.
_INPUT = ("gen_ai.usage.input_tokens", "gen_ai.usage.prompt_tokens")
_OUTPUT = ("gen_ai.usage.output_tokens", "gen_ai.usage.completion_tokens")
_CACHED = ("gen_ai.usage.cache_read.input_tokens", "gen_ai.usage.cache_creation.input_tokens")
_SCALARS = ("stringValue", "intValue", "doubleValue", "string_value", "int_value", "double_value")
_DEEPEST = 100  # Ancestors that are searched; it also ends a loop of parents.


class _Span(NamedTuple):
    trace: str
    parent: int  # Ids are kept as their hashes, at a fifth of the memory.
    conversation: str
    agent: str


def recognises(data: dict[str, Any]) -> bool:
    return "resourceSpans" in data or "resource_spans" in data


def read(records: Iterable[Record], builder: Builder) -> None:
    spans = _Spans(builder)
    for export in records:
        if not recognises(export.data):
            builder.notes.count("skipped exports that hold no spans", export.place)
        for resource in _children(export, "resourceSpans", "resource_spans"):
            for scope in _children(resource, "scopeSpans", "scope_spans"):
                for span in scope.children("spans"):
                    spans.add(span)
    spans.finish()


def _children(record: Record, *keys: str) -> Iterator[Record]:
    return record.children(record.first_of(*keys))


def _attributes(span: Record) -> Record:
    values = {}
    for attribute in span.children("attributes"):
        key = attribute.text("key")
        if key.startswith(("gen_ai.", "session.")):
            value = attribute.child("value")
            values[key] = value.data.get(value.first_of(*_SCALARS))
    return span.holding(values)


class _Spans:
    """A span is exported when it ends, before its parent, so sessions are settled last."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.notes = builder.notes
        self.spans: dict[int, _Span] = {}
        self.requests: dict[int, Request] = {}
        self.tool_calls: list[tuple[int, str, int]] = []
        self.conversation_of_trace: dict[str, str] = {}

    def add(self, span: Record) -> None:
        attributes = _attributes(span)
        trace = sys.intern(span.name(span.first_of("traceId", "trace_id")).lower())
        own_id = span.keyword(span.first_of("spanId", "span_id")) or (span.place, len(self.spans))
        key = hash((trace, own_id))
        if key in self.spans:
            self.notes.count("skipped spans that were exported twice", span.place)
            return
        parent = hash((trace, span.keyword(span.first_of("parentSpanId", "parent_span_id"))))
        conversation = attributes.text(attributes.first_of("gen_ai.conversation.id", "session.id"))
        agent = attributes.text("gen_ai.agent.name")
        self.spans[key] = _Span(trace, parent, sys.intern(conversation), sys.intern(agent))
        if conversation:
            self.conversation_of_trace.setdefault(trace, conversation)

        operation = attributes.keyword("gen_ai.operation.name")
        has_tokens = attributes.first_of(*_INPUT) in attributes
        start_key = span.first_of("startTimeUnixNano", "start_time_unix_nano")
        if operation == "execute_tool":
            tool = sys.intern(attributes.text("gen_ai.tool.name"))
            self.tool_calls.append((span.time(start_key, NANOSECONDS), tool, key))
        elif has_tokens and operation in (*_INFERENCE, ""):
            end_key = span.first_of("endTimeUnixNano", "end_time_unix_nano")
            request = Request(
                span.time(start_key, NANOSECONDS),
                span.time(end_key, NANOSECONDS) if end_key in span else None,
                self._prompt(attributes),
                attributes.count(attributes.first_of(*_OUTPUT), 0),
            )
            self.requests[key] = checked(request)
        elif operation in _INFERENCE:
            self.notes.count("skipped model calls with no token counts", span.place)
        else:
            self.notes.count("skipped spans that are no model call")

    def _prompt(self, attributes: Record) -> int:
        prompt = attributes.count(attributes.first_of(*_INPUT))
        cached = sum(attributes.count(key, 0) for key in _CACHED)
        if cached <= prompt:
            return prompt
        self.notes.count("calls whose input_tokens left out cached tokens, which were added")
        return prompt + cached

    def finish(self) -> None:
        wrappers = {self.spans[key].parent for key in self.requests}
        for key in list(self.requests):
            request = self.requests.pop(key)
            if key in wrappers:
                self.notes.count("skipped model calls that only wrap another")
                continue
            conversation, agent = self._context(key)
            if not conversation:
                self.notes.count("calls with no gen_ai.conversation.id, grouped by trace id")
            self._session(key, conversation).add(request._replace(role=agent))

        in_order: set[Draft] = set()
        for start, tool, key in sorted(self.tool_calls):
            session = self._session(key, self._context(key)[0])
            requests = session.requests
            if session not in in_order:
                in_order.add(session)
                requests.sort(key=lambda request: request.arrival)
            if after := bisect_right(requests, start, key=lambda request: request.arrival):
                caller = requests[after - 1]
                requests[after - 1] = caller._replace(tool=join_tools([caller.tool, tool]))

    def _session(self, key: int, conversation: str) -> Draft:
        return self.builder.session(conversation or f"trace-{self.spans[key].trace}")

    def _context(self, key: int) -> tuple[str, str]:
        """The nearest conversation and agent named at or above this span."""
        trace = self.spans[key].trace
        conversation = agent = ""
        for _ in range(_DEEPEST):
            span = self.spans.get(key)
            if span is None:
                break
            conversation, agent = conversation or span.conversation, agent or span.agent
            key = span.parent
        return conversation or self.conversation_of_trace.get(trace, ""), agent
