"""Model calls among OpenTelemetry spans, by the GenAI conventions or a library's own."""

import re
import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from unison_kv.config import MAX_TOKENS
from unison_kv.files.records import Record
from unison_kv.files.values import printable
from unison_kv.readers.builder import Builder, File, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import join_tools
from unison_kv.readers.otel_spans import Span, holds_spans, read_span, span_records
from unison_kv.readers.usage import CACHED_ADDED, Usage
from unison_kv.trace import Request

IS_LOG = True


def _usage_names(*names: str) -> tuple[str, ...]:
    homes = ("gen_ai.usage", "llm.usage", "ai.usage", "response_data.usage")
    return tuple(f"{home}.{name}" for home in homes for name in names)


_INPUT = (
    *_usage_names("input_tokens", "prompt_tokens", "inputTokens", "promptTokens"),
    "llm.token_count.prompt",
)
_OUTPUT = (
    *_usage_names("output_tokens", "completion_tokens", "outputTokens", "completionTokens"),
    "llm.token_count.completion",
)
_TOTAL = (*_usage_names("total_tokens", "totalTokens"), "llm.token_count.total")
_READ = (
    *_usage_names("cache_read.input_tokens", "cache_read_input_tokens", "cache_read_tokens"),
    *_usage_names("details.cache_read_input_tokens", "details.cache_read_tokens"),
    *_usage_names("input_tokens.cached", "cached_tokens", "cachedInputTokens"),
    *_usage_names("cached_input_tokens", "prompt_tokens_details.cached_tokens"),
    "llm.token_count.prompt_details.cache_read",
)
_WRITTEN = (
    *_usage_names("cache_creation.input_tokens", "cache_creation_input_tokens"),
    *_usage_names("cache_write.input_tokens", "cache_write_input_tokens", "cache_write_tokens"),
    *_usage_names("details.cache_creation_input_tokens", "details.cache_write_tokens"),
    *_usage_names("input_tokens.cache_write", "cache_creation_tokens"),
    "llm.token_count.prompt_details.cache_write",
)
_SESSION = (
    "gen_ai.conversation.id",
    "session.id",
    "langfuse.session.id",
    "gen_ai.session.id",
    "conversation.id",
    *(
        home + name
        for name in ("session_id", "sessionId", "conversation_id", "thread_id", "chat_id")
        for home in (
            "traceloop.association.properties.",
            "langsmith.metadata.",
            "ai.telemetry.metadata.",
            "metadata.",
        )
    ),
    "session_id",
    "conversation_id",
)
_KIND = (
    "gen_ai.operation.name",
    "openinference.span.kind",
    "llm.request.type",
    "traceloop.span.kind",
    "langfuse.observation.type",
    "ai.operationId",
)
_INFERENCE = ("chat", "generate_content", "text_completion", "completion", "llm", "generation")
_TOOL_KINDS = ("execute_tool", "tool", "ai.toolcall")
_TOOL_NAME = ("gen_ai.tool.name", "tool.name", "traceloop.entity.name", "ai.toolCall.name")
_CALLED_TOOL = re.compile(r"(llm\.output_messages|gen_ai\.completion)\..*\.tool_calls\..*\.name")
_KEEPS_NO_CACHE = re.compile("embed|rerank")
_NO_CALL = "spans that are no model call"
_DEEPEST = 100  # Ancestors that are searched; it also ends a loop of parents.


@dataclass(slots=True)
class _Counted:
    """A span with token counts."""

    span: int  # Ids are kept as their hashes, at a fifth of the memory.
    trace: str
    file: File
    request: Request
    uncounted: int  # Cached tokens, if it is not known whether the prompt has them.
    writer: str
    response: int
    is_inference: bool
    written: int


def recognises(data: dict[str, Any]) -> bool:
    return holds_spans(data)


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.each(records, builder.shared(_Spans).add_export)


class _Spans(Calls[Call]):
    """A span is exported when it ends, before its parent, so sessions are settled last."""

    def __init__(self, builder: Builder) -> None:
        super().__init__(builder)
        self.parents: dict[int, int] = {}
        # By span, and by trace as a last resort. The first holds what --session-key names.
        self.sessions: tuple[dict[int | str, str], ...] = {}, {}
        self.agents: dict[int | str, str] = {}
        self.counted: dict[int, _Counted] = {}
        self.tool_calls: list[tuple[int, str, int, str]] = []
        self.leave_out_cache: set[str] = set()

    def add_export(self, export: Record) -> None:
        if not holds_spans(export.data) and not self.builder.note_usage(export):
            self.notes.count("skipped exports that hold no spans", export.place)
        self.builder.each(span_records(export), lambda found: self._add(read_span(*found)))

    def _add(self, span: Span) -> None:
        attributes, trace = span.attributes, sys.intern(printable(span.trace))
        if attributes.keyword("logfire.span_type") == "pending_span":
            self.notes.count("skipped spans that only announce another")
            return
        key = hash((trace, span.id or (span.record.place, len(self.parents))))
        has_tokens = attributes.first_of(*_INPUT) in attributes
        twin = self.counted.get(key)
        if twin and has_tokens and twin.request.arrival != span.start:
            key = hash((key, span.start))
        if key in self.counted or (key in self.parents and not has_tokens):
            self.notes.count("skipped spans that were exported twice", span.record.place)
            return
        self.parents[key] = hash((trace, span.parent))
        names = self.builder.session_key, attributes.first_of(*_SESSION)
        for sessions, name in zip(self.sessions, names, strict=True):
            if name and (session := sys.intern(attributes.text(name))):
                sessions[key] = session
                sessions.setdefault(trace, session)
        if agent := attributes.text(attributes.first_of("gen_ai.agent.name", "agent.name")):
            self.agents[key] = sys.intern(agent)

        kinds = [attributes.keyword(name) for name in _KIND if name in attributes]
        is_inference = any(kind in _INFERENCE for kind in kinds)
        if has_tokens and not _is_embedding(span, kinds):
            self._add_counted(span, key, trace, is_inference)
        elif any(kind in _TOOL_KINDS for kind in kinds):
            tool = sys.intern(attributes.text(attributes.first_of(*_TOOL_NAME)))
            self.tool_calls.append((span.start, tool, key, trace))
        elif is_inference and not has_tokens:
            self.notes.count("skipped model calls with no token counts", span.record.place)
        elif has_tokens or not self.builder.note_usage(attributes):
            self.notes.count(f"skipped {_NO_CALL}")

    def _add_counted(self, span: Span, key: int, trace: str, is_inference: bool) -> None:
        attributes = span.attributes
        usage = Usage(
            attributes.count(attributes.first_of(*_INPUT)),
            attributes.optional_count(*_OUTPUT) or 0,
            attributes.optional_count(*_READ),
            attributes.optional_count(*_WRITTEN) or 0,
        )
        if not usage.with_cache and not usage.output:
            self.builder.no_usage(span.record)
            return
        provider = attributes.first_of("gen_ai.provider.name", "gen_ai.system", "llm.system")
        writer = sys.intern(span.library + attributes.text(provider))
        prompt, uncounted = usage.prompt, usage.with_cache - usage.prompt
        total = attributes.optional_count(*_TOTAL)
        if usage.leaves_out_cache or (uncounted and total == usage.with_cache + usage.output):
            self.notes.count(CACHED_ADDED)
            self.leave_out_cache.add(writer)
            prompt, uncounted = usage.with_cache, 0
        called = (attributes.text(name) for name in attributes.data if _CALLED_TOOL.fullmatch(name))
        request = Request(
            span.start, span.end, prompt, usage.output, join_tools(called), cached=usage.read
        )
        self.counted[key] = _Counted(
            key,
            trace,
            self.builder.file,
            checked(request),
            uncounted,
            writer,
            hash(attributes.text("gen_ai.response.id")),
            is_inference,
            usage.written,
        )

    def pair_up(self, sightings: list[Call]) -> Iterator[tuple[Call, Call]]:
        """Two libraries that watch one client give a call two spans, which overlap."""
        original = sightings[0]
        for call in sightings[1:]:
            together = call.conversation is original.conversation
            if together and call.request.arrival < (original.request.done or 0):
                yield call, original
            else:
                original = call

    def finish(self) -> None:
        if self.builder.session_key and not self.sessions[0]:
            self.notes.say(f"warning: no span has the attribute {self.builder.session_key!r}")
        sums = self._sums()
        sessions: dict[str, Conversation] = {}
        for key in list(self.counted):
            counted = self.counted.pop(key)
            if key in sums:
                what = "model calls that only wrap another" if counted.is_inference else _NO_CALL
                self.notes.count(f"skipped {what}")
                continue
            request = counted.request._replace(role=self._nearest(self.agents, key))
            if counted.uncounted and counted.writer and counted.writer in self.leave_out_cache:
                self.notes.count(CACHED_ADDED)
                prompt = min(request.prompt + counted.uncounted, MAX_TOKENS - request.output)
                request = request._replace(prompt=prompt)
            name = self._session(key, counted.trace)
            if not name:
                self.notes.count("calls with no session (see --session-key), grouped by trace id")
                name = f"trace-{counted.trace}"
            self.builder.file = counted.file
            sessions[name] = self.conversation(name)
            call = Call(sessions[name], request, written=counted.written)
            self.add((counted.response or key, request.prompt, request.output), call)
        self._name_tools(sessions)
        self.parents.clear()
        super().finish()

    def _sums(self) -> set[int]:
        """The spans whose counts are those of the calls below them."""
        below: dict[int, list[Request]] = defaultdict(list)
        for key, counted in self.counted.items():
            above = (span for span in self._lineage(key) if span != key and span in self.counted)
            if (wrapper := next(above, None)) is not None:
                below[wrapper].append(counted.request)
        return {key for key, calls in below.items() if _adds_up(self.counted[key], calls)}

    def _name_tools(self, sessions: dict[str, Conversation]) -> None:
        for conversation in sessions.values():
            conversation.calls.sort(key=lambda call: call.request.arrival)
        for start, tool, key, trace in sorted(self.tool_calls):
            conversation_ = sessions.get(self._session(key, trace) or f"trace-{trace}")
            calls = conversation_.calls if conversation_ else []
            if after := bisect_right(calls, start, key=lambda call: call.request.arrival):
                caller = calls[after - 1].request
                calls[after - 1].request = caller._replace(tool=join_tools([caller.tool, tool]))

    def _lineage(self, key: int) -> Iterator[int]:
        for _ in range(_DEEPEST):
            if key not in self.parents:
                return
            yield key
            key = self.parents[key]

    def _nearest(self, names: dict[int | str, str], key: int) -> str:
        return next((names[span] for span in self._lineage(key) if span in names), "")

    def _session(self, key: int, trace: str) -> str:
        found = (self._nearest(names, key) or names.get(trace) for names in self.sessions if names)
        return next(filter(None, found), "")


def _is_embedding(span: Span, kinds: list[str]) -> bool:
    attributes = span.attributes
    if any(map(_KEEPS_NO_CACHE.search, kinds)) or "embedding.model_name" in attributes:
        return True
    name = span.record.keyword(span.record.first_of("name", "span_name"))
    model = attributes.keyword(attributes.first_of("gen_ai.request.model", "llm.model_name"))
    return not attributes.optional_count(*_OUTPUT) and bool(_KEEPS_NO_CACHE.search(name + model))


def _adds_up(wrapper: _Counted, calls: list[Request]) -> bool:
    prompts, outputs = [call.prompt for call in calls], [call.output for call in calls]
    own = wrapper.request
    if own.prompt in (sum(prompts), *prompts) or 0 < own.output == sum(outputs):
        return True
    # An agent's total also has the calls that were not sampled, or that only its children made.
    return not wrapper.is_inference and own.prompt >= min(prompts)
