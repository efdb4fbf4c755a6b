"""Codex CLI's rollout: a JSON line for each item of a thread, and for each call's token counts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from unison_kv.errors import InputError
from unison_kv.files.records import Record
from unison_kv.files.values import MAX_TIME, SECONDS
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import MAIN_ROLE, NO_INPUT_TIME, SUBAGENT_ROLE, join_tools
from unison_kv.trace import Request

IS_LOG = True
ORDER_BY_START = True

_KINDS = ("session_meta", "response_item", "event_msg", "turn_context", "token_usage_record")
_COUNTS = ("input_tokens", "cached_input_tokens", "output_tokens")
_REPLAY_STEP = 100_000  # µs. No call ends this soon after the last; history being copied does.
_FLUSH = 1_000_000  # µs. Lines that are written in one go lie this close.

_Counts = tuple[int, ...]


@dataclass(slots=True, eq=False)
class _Call(Call):
    inherited: bool = False  # From before its thread began.
    restamped: bool = False  # Inherited, and with the time of the copying.


@dataclass(slots=True)
class _Turn:
    """The lines since the last call's counts."""

    arrival: int | None = None
    next_arrival: int | None = None  # An input that came after the reply had begun.
    has_output: bool = False
    last_tool_call: int | None = None
    tools: list[str] = field(default_factory=list)


def recognises(data: dict[str, Any]) -> bool:
    return data.get("type") in _KINDS and isinstance(data.get("payload"), dict)


def read(records: Iterable[Record], builder: Builder) -> None:
    rollout = _Rollout(builder.shared(_Threads))
    builder.each(records, rollout.add_line)
    rollout.finish()


class _Threads(Calls[_Call]):
    """Calls have no id. A copy is known by its running total, in a thread of the same family."""

    def __init__(self, builder: Builder) -> None:
        super().__init__(builder)
        self.parents: dict[str, str] = {}
        self.found: list[tuple[int, _Call]] = []

    def lineage(self, thread: str) -> list[str]:
        line = [thread]
        while (parent := self.parents.get(line[-1])) and parent not in line:
            line.append(parent)
        return line

    def pair_up(self, sightings: list[_Call]) -> Iterator[tuple[_Call, _Call]]:
        by_thread: dict[str, _Call] = {}
        by_time: dict[int | None, _Call] = {}
        for call in sightings:
            lineage = self.lineage(call.conversation.name)
            original = next((by_thread[name] for name in lineage if name in by_thread), None)
            # Siblings may be sent the same first request, but do not get the answer at once.
            original = original or by_time.get(call.request.done)
            if by_thread and (call.request.done or 0) - call.request.arrival < _REPLAY_STEP:
                original = original or sightings[0]
            if original:
                yield call, original
            else:
                by_thread[lineage[0]] = by_time[call.request.done] = call

    def finish(self) -> None:
        own = {key for key, call in self.found if not call.restamped}
        for key, call in self.found:
            if call.restamped and key not in own:
                self.notes.count("skipped calls that a fork replays, whose own log is missing")
                continue
            lineage = self.lineage(call.conversation.name)
            call.secondhand = 2 * len(lineage) + call.inherited
            if call.inherited and not call.restamped and len(lineage) > 1:
                call.conversation = self.conversation(lineage[1])
            self.add(key, call)
        self.found.clear()
        super().finish()


class _Rollout:
    def __init__(self, threads: _Threads) -> None:
        self.threads = threads
        self.builder = threads.builder
        self.thread: Conversation | None = None
        self.calls: list[tuple[int, _Call]] = []
        self._start_thread()

    def _start_thread(self) -> None:
        self.finish()
        self.role = MAIN_ROLE
        self.began = -MAX_TIME
        self.first_own_line = 0
        self.has_own_calls = self.after_meta = False
        self.turn = _Turn()
        self.total: _Counts = (0, 0, 0)
        self.unpaired: tuple[str, _Counts] | None = None
        self.responses: set[int] = set()
        # Older versions log a call's items after its counts, with its tools' results.
        self.items_follow = False

    def finish(self) -> None:
        self.threads.found += self.calls
        self.calls = []

    def add_line(self, record: Record) -> None:
        kind, payload = record.keyword("type"), record.child("payload")
        if kind == "session_meta":
            self._add_meta(record, payload)
            return
        self.after_meta = False
        event = payload.keyword("type") if kind == "event_msg" else ""
        if kind == "response_item":
            self._add_item(payload, record.time("timestamp", SECONDS))
        elif kind == "turn_context" or event in ("user_message", "task_started"):
            self.items_follow = False
            if event:
                # What an aborted call left behind is no part of the next.
                self.turn = _Turn() if event == "task_started" else self.turn
            self._add_input(record.time("timestamp", SECONDS))
        elif event == "turn_aborted":
            self.turn = _Turn()
        elif event == "token_count":
            try:
                self._add_token_count(record, payload)
            except InputError:
                self.turn = _Turn(self.turn.next_arrival)
                raise
        elif kind == "token_usage_record" and "usage" in payload:
            counts = _counts(payload.child("usage"))
            response = hash((payload.text("response_id") or record.line, counts))
            if response not in self.responses:
                self.responses.add(response)
                total = payload.child("thread_token_usage")
                self._add_call(record, kind, counts, _counts(total) if total.data else None)
        else:
            self.builder.note_usage(record)

    def _add_meta(self, record: Record, meta: Record) -> None:
        name = meta.text("id") or self.builder.file_stem
        source = meta.child("source") if meta.has_object("source") else meta.holding({})
        subagent = source.child("subagent") if source.has_object("subagent") else meta.holding({})
        parent = (
            meta.text("forked_from_id")
            or meta.text("parent_thread_id")
            or subagent.child("thread_spawn").text("parent_thread_id")
        )
        if parent:
            self.threads.parents.setdefault(name, parent)
        if self.thread:
            current = self.thread.name
            if self.after_meta and name != current and parent != current:
                self.threads.parents.setdefault(current, name)
            # A fork starts with a copy of its parent's log, heading and all.
            if name == current or (
                not self.has_own_calls and name in self.threads.lineage(current)
            ):
                return
            self._start_thread()
        self.thread = self.threads.conversation(name)
        self.thread.apart = self.after_meta = True
        self.role = SUBAGENT_ROLE if "subagent" in source else MAIN_ROLE
        self.began = record.optional_time("timestamp", SECONDS) or self.began
        self.first_own_line = meta.count("subagent_history_start_ordinal", 0)

    def _add_input(self, time: int) -> None:
        if self.turn.has_output:
            self.turn.next_arrival = time
        else:
            self.turn.arrival = time

    def _add_item(self, item: Record, time: int) -> None:
        kind, turn = item.keyword("type"), self.turn
        if kind == "message" and item.keyword("role") != "assistant":
            self.items_follow = False
            self._add_input(time)
        elif kind.endswith("_output"):
            self._add_input(time)
        elif kind in ("message", "reasoning") or kind.endswith("_call"):
            tool = item.text("name") or kind.removesuffix("_call") if "_call" in kind else ""
            if self.items_follow and (turn.arrival is None or time - turn.arrival < _FLUSH):
                call = self.calls[-1][1]
                call.request = call.request._replace(tool=join_tools([call.request.tool, tool]))
                return
            self.items_follow, turn.has_output = False, True
            turn.tools.append(tool)
            if tool or turn.last_tool_call is not None:
                turn.last_tool_call = time
        else:
            self.builder.note_usage(item)

    def _add_token_count(self, record: Record, payload: Record) -> None:
        # The first versions had one call's counts in the payload itself.
        info = payload.child("info")
        last = payload if "input_tokens" in payload else info.child("last_token_usage")
        running = info.child("total_token_usage")
        total = _counts(running) if "input_tokens" in running else None
        if total == self.total:
            self.builder.notes.count("skipped token counts that repeat the one before")
        elif "input_tokens" in last:
            self._add_call(record, "count", _counts(last), total)
        elif total:
            grown = tuple(new - old for new, old in zip(total, self.total, strict=True))
            self.builder.notes.count("calls counted by the growth of a running total")
            self._add_call(record, "count", total if min(grown) < 0 else grown, total)
        elif "last_token_usage" in info.data or ("info" in payload and self.turn.has_output):
            self._lose_call(record)

    def _lose_call(self, record: Record) -> None:
        self.builder.no_usage(record)
        self.turn = _Turn(self.turn.next_arrival)

    def _add_call(self, record: Record, kind: str, counts: _Counts, total: _Counts | None) -> None:
        time, turn = record.time("timestamp", SECONDS), self.turn
        if kind == "count" and total:
            self.total = total
        # After a compaction, a count of nothing states the new size of the context.
        if not counts[0]:
            if turn.has_output and counts[2]:
                self._lose_call(record)
            return
        if self.unpaired and self.unpaired[1] == counts and not turn.has_output:
            if self.unpaired[0] != kind:
                # Newer versions log each call in both ways. Forks copy only the token_count.
                if kind == "count" and total:
                    self.calls[-1] = hash((counts, total)), self.calls[-1][1]
                self.unpaired = None
                return
            if total is None and kind == "count":
                self.builder.notes.count("skipped token counts that repeat the one before")
                return
        previous = self.calls[-1][1].request.done if self.calls else None
        arrival = turn.arrival
        if arrival is None:
            self.builder.notes.count(NO_INPUT_TIME, record.place)
            arrival = time if previous is None else previous
        # The counts can wait until the tools have run.
        done = time if turn.last_tool_call is None else turn.last_tool_call
        prompt, cached, output = counts
        tool = join_tools(turn.tools)
        request = checked(Request(arrival, done, prompt, output, tool, self.role, cached=cached))
        self.thread = self.thread or self.threads.conversation(self.builder.file_stem)
        call = _Call(self.thread, request)
        if self.thread.name in self.threads.parents and not self.has_own_calls:
            hurried = 0 <= time - max(self.began, previous or self.began) < _REPLAY_STEP
            copied = record.count("ordinal", self.first_own_line) < self.first_own_line
            call.inherited = time < self.began or hurried or copied
            call.restamped = call.inherited and time >= self.began
        self.has_own_calls |= not call.inherited
        self.calls.append((hash((counts, total or len(self.calls))), call))
        self.unpaired, self.items_follow = (kind, counts), not turn.has_output
        self.turn = _Turn(turn.next_arrival)


def _counts(usage: Record) -> _Counts:
    """Input includes the cached tokens, and output the reasoning."""
    return tuple(usage.count(key, 0, MAX_TIME) for key in _COUNTS)
