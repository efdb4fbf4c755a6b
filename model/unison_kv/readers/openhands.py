"""OpenHands' events: a trajectory, a file for each event, or a line for each evaluated task.

Version 0 puts a response's usage on its events. The SDK (version 1) lists usage apart from them,
in `base_state.json` or under `metrics`, by the id of the response.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

from unison_kv.errors import InputError
from unison_kv.files.records import Record
from unison_kv.files.values import MAX_TIME, SECONDS, BadValueError
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import MAIN_ROLE, NO_INPUT_TIME, SUBAGENT_ROLE, join_tools
from unison_kv.readers.usage import CACHED_ADDED, Usage, response_usage
from unison_kv.trace import Request

IS_LOG = True
ORDER_BY_START = True

_EVENT_LISTS = ("history", "trajectory", "events")
_EVENT_FOLDERS = ("events", "event_cache")
_COUNTS = ("prompt_tokens", "completion_tokens", "cache_read_tokens", "cache_write_tokens")
_NOTHING = Usage(0, 0, 0, 0)
_UNCACHED_TAIL = 16  # Tokens after the last cache mark, which an agent puts on its last message.


class _Event(NamedTuple):
    time: int
    is_input: bool
    condenses: bool
    response: str
    tool: str
    usage: Usage | None
    total: Usage | None  # Of all calls so far.


@dataclass(slots=True)
class _Run:
    events: dict[tuple[int, int, str], _Event] = field(default_factory=dict)
    usages: dict[str, list[Usage]] = field(default_factory=dict)  # By the response's id.
    latencies: dict[str, int] = field(default_factory=dict)
    counts_writes: bool = False  # It shows signs of a LiteLLM whose prompt has the cache writes.


def recognises(data: dict[str, Any]) -> bool:
    stats = data.get("stats")
    if isinstance(stats, dict) and ("usage_to_metrics" in stats or "service_to_metrics" in stats):
        return True
    lists = (data.get(key) for key in _EVENT_LISTS)
    firsts = (events[0] for events in lists if events and isinstance(events, list))
    return any(map(_is_event, (data, *firsts)))


def _is_event(data: Any) -> bool:
    if isinstance(data, list) and data:
        data = data[0]
    if not isinstance(data, dict) or "timestamp" not in data or "source" not in data:
        return False
    return "action" in data or "observation" in data or ("kind" in data and "id" in data)


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.each(records, builder.shared(_Runs).add_object)


class _Runs(Calls[Call]):
    def __init__(self, builder: Builder) -> None:
        super().__init__(builder)
        self.runs: dict[Conversation, _Run] = {}

    def _run(self, name: str, scope: object) -> _Run:
        return self.runs.setdefault(self.conversation(name, str(scope)), _Run())

    def add_object(self, record: Record) -> None:
        *folders, _ = self.builder.source.split("/")
        if record.has_object("stats"):
            run = self._run(folders[-1] if folders else "session", folders)
            stats = record.child("stats")
            by_use = stats.child(stats.first_of("usage_to_metrics", "service_to_metrics"))
            for use in by_use.data:
                _add_metrics(run, by_use.child(use))
        elif (key := record.first_of(*_EVENT_LISTS)) in record:
            run = self._run(record.text("instance_id") or self.builder.file_stem, record.place)
            _add_metrics(run, record.child("metrics"))
            # The oldest evaluations pair each action with its observation.
            paired = (e if isinstance(e, list) else [e] for e in record.items(key))
            events = record.holding({key: [event for pair in paired for event in pair]})
            self.builder.each(events.children(key), lambda event: _add_event(run, event))
        elif not _is_event(record.data):
            self.builder.note_usage(record)
        elif folders and folders[-1] in _EVENT_FOLDERS:
            _add_event(self._run(["session", *folders][-2], folders[:-1]), record)
        else:
            _add_event(self._run(self.builder.file_stem, self.builder.source), record)

    def finish(self) -> None:
        for conversation in list(self.runs):
            run = self.runs.pop(conversation)
            self.builder.file = conversation.file
            calls = list(self._calls(run))
            add_writes = _leaves_out_writes([usage for _, usage, _ in calls], run)
            for event, usage, request in calls:
                if add_writes and usage.written:
                    request = request._replace(prompt=request.prompt + usage.written)
                    self.notes.count(CACHED_ADDED)
                self._add(conversation, event, request, usage.written)
            unused = sum(map(len, run.usages.values()))
            self.notes.count("skipped calls with token counts but no event to time", times=unused)
        super().finish()

    def _add(self, main: Conversation, event: _Event, request: Request, written: int) -> None:
        conversation = main
        if event.condenses:
            conversation = self.conversation("condenser", main)
            conversation.parent, conversation.apart = main, True
            request = request._replace(role=SUBAGENT_ROLE)
        try:
            call = Call(conversation, checked(request), written=written)
        except BadValueError as error:
            self.notes.damage(InputError(str(error), main.file.name))
            return
        # A short id is a mock's or a gateway's, and says little.
        identity = event.response if len(event.response) > 12 else event.time
        self.add((identity, request.prompt, request.output), call)

    def _calls(self, run: _Run) -> Iterator[tuple[_Event, Usage, Request]]:
        pending: tuple[_Event, Usage, Request] | None = None
        counted, last_input = _NOTHING, None
        for _, event in sorted(run.events.items(), key=lambda item: item[0]):
            listed = run.usages.get(event.response)
            usage = event.usage
            # Each action of a response repeats its usage, and so does each observation.
            again = pending and (event.response or usage) and event.response == pending[0].response
            if pending and again and usage in (None, pending[1]) and not listed:
                tool = join_tools([pending[2].tool, event.tool])
                pending, usage = (*pending[:2], pending[2]._replace(tool=tool)), None
            elif listed:
                usage = usage or listed[0]
                del listed[0]
            elif usage is None and event.total and event.total.prompt > counted.prompt:
                usage = _combined(event.total, counted, -1)
                self.notes.count("calls counted by the growth of a running total")
            elif usage is None and event.response and not event.is_input:
                self.builder.no_usage(None)
            if usage:
                if pending:
                    yield pending
                if event.response in run.latencies:
                    arrival = event.time - run.latencies[event.response]
                elif last_input is None:
                    self.notes.count(NO_INPUT_TIME)
                    arrival = pending[0].time if pending else event.time
                else:
                    arrival = last_input
                counts = usage.prompt, usage.output, event.tool, MAIN_ROLE
                pending = event, usage, Request(arrival, event.time, *counts, cached=usage.read)
                counted, last_input = _combined(counted, usage, 1), None
            counted = event.total or counted
            if event.is_input or event.condenses:
                last_input = event.time
        if pending:
            yield pending


def _leaves_out_writes(usages: list[Usage], run: _Run) -> bool:
    """Older LiteLLM counts cache reads in prompt_tokens, but not cache writes."""
    rests = [usage.prompt - (usage.read or 0) - usage.written for usage in usages if usage.written]
    fits_exactly = len(rests) > 1 and median(rests) <= _UNCACHED_TAIL
    return min(rests, default=0) < 0 or not (run.counts_writes or fits_exactly)


def _combined(one: Usage, other: Usage, sign: int) -> Usage:
    return Usage(*(max(0, (a or 0) + sign * (b or 0)) for a, b in zip(one, other, strict=True)))


def _listed_usage(usage: Record) -> Usage:
    return Usage(*(usage.count(key, 0, MAX_TIME) for key in _COUNTS))


def _add_metrics(run: _Run, metrics: Record) -> None:
    for entry in metrics.children("token_usages"):
        run.usages.setdefault(entry.text("response_id") or "?", []).append(_listed_usage(entry))
    for entry in metrics.children("response_latencies"):
        if (name := entry.text("response_id")) and len(run.usages.get(name, ())) < 2:
            run.latencies[name] = entry.duration("latency", SECONDS) or 0


def _add_event(run: _Run, event: Record) -> None:
    time, name = event.time("timestamp", SECONDS), event.text("id")
    call = event.child("tool_call_metadata")
    response = call.child("model_response")
    usage = response.child("usage")
    total = event.child("llm_metrics").child("accumulated_token_usage")
    condenses = event.keyword("kind" if "kind" in event else "action") == "condensation"
    details = usage.child("prompt_tokens_details")
    run.counts_writes |= "kind" in event or "cache_creation_tokens" in details
    # In the SDK, an action and all that answers it have the id of the tool call.
    is_input = "observation" in event or ("tool_call_id" in event and "action" not in event.data)
    order = int(name) if name.isdecimal() and len(name) < 19 else 0
    run.events[time, order, name] = _Event(
        time,
        is_input or (event.keyword("source") != "agent" and not condenses),
        condenses,
        response.text("id") or event.text("llm_response_id"),
        call.text("function_name") or event.text("tool_name"),
        response_usage(usage) if usage.data else None,
        _listed_usage(total) if total.data else None,
    )
