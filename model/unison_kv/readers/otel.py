"""Model calls among OpenTelemetry spans."""

import sys
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from unison_kv.config import MAX_TOKENS
from unison_kv.files.records import Record
from unison_kv.files.values import printable
from unison_kv.readers.builder import Builder, File, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import join_tools
from unison_kv.readers.otel_attributes import SESSION, Meaning
from unison_kv.readers.otel_spans import Span, holds_spans, read_span, span_records
from unison_kv.readers.usage import CACHED_ADDED
from unison_kv.trace import Request

IS_LOG = True

_NO_CALL = "skipped spans that are no model call"
_DEEPEST = 100  # Ancestors that are searched; it also ends a loop of parents.
_SAME_MOMENT = 50_000  # µs between two libraries' stamps of one event.
_MOST_TWINS = 16


@dataclass(slots=True)
class _Counted:
    """A span with token counts."""

    trace: str
    file: File
    request: Request
    written: int
    uncounted: int  # Cached tokens, if it is not known whether the prompt has them.
    writer: str
    response: int  # Ids are kept as their hashes, at a fifth of the memory.
    is_inference: bool
    groups_calls: bool
    is_embedding: bool


@dataclass(slots=True, eq=False)
class _Call(Call):
    writer: str = ""
    response: int = 0


def recognises(data: dict[str, Any]) -> bool:
    return holds_spans(data)


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.each(records, builder.shared(_Spans).add_export)


class _Spans(Calls[_Call]):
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
        self.opened_streams: dict[int, list[tuple[int, int, str]]] = defaultdict(list)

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
        meaning = Meaning(span)
        has_tokens = meaning.has_tokens and not meaning.is_total
        twin = self.counted.get(key)
        if twin and has_tokens and twin.request.arrival != span.start:
            key = hash((key, span.start))
        if key in self.counted or (key in self.parents and not has_tokens):
            self.notes.count("skipped spans that were exported twice", span.record.place)
            return
        self.parents[key] = hash((trace, span.parent))
        names = self.builder.session_key, attributes.first_of(*SESSION)
        for sessions, name in zip(self.sessions, names, strict=True):
            if name and (session := sys.intern(attributes.text(name))):
                sessions[key] = session
                sessions.setdefault(trace, session)
        if agent := attributes.text(attributes.first_of("gen_ai.agent.name", "agent.name")):
            self.agents[key] = sys.intern(agent)

        if has_tokens:
            self._add_counted(meaning, key, trace)
        elif meaning.is_tool:
            self.tool_calls.append((span.start, meaning.tool, key, trace))
        elif meaning.is_inference:
            opened = span.start, span.end or span.start, span.record.place
            self.opened_streams[self.parents[key]].append(opened)
        elif meaning.is_total or not self.builder.note_usage(attributes):
            self.notes.count(_NO_CALL)

    def _add_counted(self, meaning: Meaning, key: int, trace: str) -> None:
        span, usage = meaning.span, meaning.usage
        if not usage.with_cache and not usage.output:
            if meaning.is_embedding or meaning.groups_calls:
                self.notes.count(_NO_CALL)
            else:
                self.builder.no_usage(span.record)
            return
        writer = sys.intern(f"{span.library} {meaning.provider} {meaning.names.get('input')}")
        prompt, uncounted = usage.prompt, usage.with_cache - usage.prompt
        total = meaning.count("total") if uncounted else None
        if usage.leaves_out_cache or total == usage.with_cache + usage.output:
            self.notes.count(CACHED_ADDED)
            prompt, uncounted = usage.with_cache, 0
            if span.library or meaning.provider or span.is_event:
                self.leave_out_cache.add(writer)
        start = self._start(span, self.parents[key])
        request = Request(start, span.end, prompt, usage.output, meaning.tool, cached=usage.read)
        self.counted[key] = _Counted(
            trace,
            self.builder.file,
            checked(request),
            usage.written,
            uncounted,
            writer,
            hash(span.attributes.text("gen_ai.response.id")),
            meaning.is_inference,
            meaning.groups_calls,
            meaning.is_embedding,
        )

    def _start(self, span: Span, parent: int) -> int:
        """Logfire ends a call's span as its stream opens, and logs the counts as it closes."""
        start, siblings = span.start, self.opened_streams.get(parent)
        if span.is_event and siblings:
            nearest = min(siblings[-_MOST_TWINS:], key=lambda opened: abs(opened[1] - start))
            if nearest[0] <= start and abs(nearest[1] - start) < 20 * _SAME_MOMENT:
                siblings.remove(nearest)
                return nearest[0]
        return start

    def pair_up(self, sightings: list[_Call]) -> Iterator[tuple[_Call, _Call]]:
        """Two libraries that watch one client give a call two spans."""
        recent: deque[_Call] = deque(maxlen=_MOST_TWINS)
        for call in sightings:
            if original := next((other for other in recent if _are_twins(other, call)), None):
                yield call, original
            else:
                recent.append(call)

    def finish(self) -> None:
        if self.builder.session_key and not self.sessions[0]:
            self.notes.say(f"warning: no span has the attribute {self.builder.session_key!r}")
        for siblings in self.opened_streams.values():
            for *_, place in siblings:
                self.notes.count("skipped model calls with no token counts", place)
        sums = self._sums()
        sessions: dict[str, Conversation] = {}
        for key in list(self.counted):
            counted = self.counted.pop(key)
            if key in sums or counted.is_embedding:
                wraps = counted.is_inference and not counted.is_embedding
                self.notes.count(
                    "skipped model calls that only wrap another" if wraps else _NO_CALL
                )
                continue
            request = counted.request._replace(role=self._nearest(self.agents, key))
            if counted.uncounted and counted.writer in self.leave_out_cache:
                self.notes.count(CACHED_ADDED)
                prompt = min(request.prompt + counted.uncounted, MAX_TOKENS - request.output)
                request = request._replace(prompt=prompt)
            elif counted.uncounted and "anthropic" in counted.writer:
                self.notes.say("Anthropic's input counts were taken to include the cached tokens")
            name = self._session(key, counted.trace)
            if not name:
                self.notes.count("calls with no session (see --session-key), grouped by trace id")
                name = f"trace-{counted.trace}"
            self.builder.file = counted.file
            sessions[name] = self.conversation(name)
            call = _Call(
                sessions[name], request, 0, counted.written, counted.writer, counted.response
            )
            self.add((name, request.prompt), call)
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


def _are_twins(first: _Call, later: _Call) -> bool:
    ours, theirs = first.request, later.request
    if theirs.arrival >= (ours.done or 0):
        return False
    end_together = abs((ours.done or 0) - (theirs.done or 0)) < _SAME_MOMENT
    same_output = ours.output == theirs.output
    if first.response and later.response:
        return first.response == later.response and (same_output or end_together)
    return first.writer != later.writer and same_output and end_together


def _adds_up(wrapper: _Counted, calls: list[Request]) -> bool:
    prompts, outputs = [call.prompt for call in calls], [call.output for call in calls]
    own = wrapper.request
    if own.prompt in (sum(prompts), *prompts) or 0 < own.output == sum(outputs):
        return True
    # An agent's total also has the calls that were not sampled, or that only its children made.
    return wrapper.groups_calls and own.prompt >= min(prompts)
