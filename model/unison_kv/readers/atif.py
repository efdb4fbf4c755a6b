"""Harbor's Agent Trajectory Interchange Format: a JSON document of steps for each session."""

import posixpath
import re
from collections.abc import Hashable, Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import MAX_TIME, SECONDS
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import (
    MAIN_ROLE,
    NO_MODEL_TIME,
    REPEATS,
    SUBAGENT_ROLE,
    join_tools,
    root_of,
)
from unison_kv.readers.usage import CACHED_ADDED
from unison_kv.trace import Request

IS_LOG = True
ORDER_BY_START = True

_UNTIMED_STEP = 1_000_000  # µs
_ORIGINALS = ("claude-code", "codex", "gemini-cli", "opencode", "openhands")
_CONTINUATION = re.compile(r"-cont-\d+$")


def recognises(data: dict[str, Any]) -> bool:
    return "steps" in data and ("agent" in data or "schema_version" in data or "session_id" in data)


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.each(records, builder.shared(_Trajectories).add_document)


class _Trajectories(Calls[Call]):
    goes_last = True

    def __init__(self, builder: Builder) -> None:
        super().__init__(builder)
        self.documents: list[Conversation] = []
        self.by_path: dict[str, Conversation] = {}
        self.references: dict[Conversation, str] = {}
        self.identities: dict[Conversation, Hashable] = {}
        self.untimed: set[Conversation] = set()
        self.subagents: dict[Conversation, set[Conversation]] = {}

    def add_document(self, trajectory: Record) -> None:
        trajectory.require("steps")
        name = trajectory.text("session_id") or trajectory.text("trajectory_id")
        document = self.conversation(name or self.builder.file_stem, len(self.documents))
        self.documents.append(document)
        self.by_path[_path(self.builder.source)] = document
        if reference := trajectory.text("continued_trajectory_ref"):
            self.references[document] = reference
        self._read_agent(trajectory, document, document, MAIN_ROLE, 0)

    def _read_agent(
        self, trajectory: Record, document: Conversation, agent: Conversation, role: str, start: int
    ) -> None:
        steps: list[tuple[int | None, int | None, Record]] = []

        def place(step: Record) -> None:
            time = step.optional_time("timestamp", SECONDS)
            steps.append((step.optional_count("step_id"), time, step))

        self.builder.each(trajectory.children("steps"), place)
        if all(number is not None for number, _, _ in steps):
            steps.sort(key=lambda step: step[0] or 0)
        times = _times([time for _, time, _ in steps], start)
        if all(time is None for _, time, _ in steps):
            self.untimed.add(agent)
        # A sub-agent's trajectory can stand inside its parent's, and in a file of its own too.
        ids = trajectory.text("session_id"), trajectory.text("trajectory_id")
        identity = ids if any(ids) else agent.name
        if agent is document:
            self.identities[document] = identity

        def add_step(index: int) -> None:
            _, logged, step = steps[index]
            if request := self._request(step, times[index], role):
                # Snapshots of one run share their steps. With no times, so might two runs.
                mark = agent if logged is None else identity
                call = Call(agent, request, secondhand=agent is document)
                # Harbor lists the steps of Claude Code's sub-agents among their parent's.
                if step.child("extra").flag("is_sidechain"):
                    name = step.child("extra").text("agent_id")
                    call.conversation = self._subagent(document, agent, f"sub-{name}", name)
                    call.request = request._replace(role=SUBAGENT_ROLE)
                self.add((mark, index, request._replace(role="")), call)

        self.builder.each(range(len(steps)), add_step)
        for index, child in enumerate(trajectory.children("subagent_trajectories")):
            name = child.text("trajectory_id") or child.text("session_id") or str(index)
            subagent = self._subagent(document, agent, name, index)
            child_role = child.child("agent").text("name") or SUBAGENT_ROLE
            self._read_agent(child, document, subagent, child_role, min(times, default=start))

    def _subagent(
        self, document: Conversation, parent: Conversation, name: str, scope: Hashable
    ) -> Conversation:
        subagent = self.conversation(f"{parent.name}/{name}", (parent, scope))
        self.subagents.setdefault(document, set()).add(subagent)
        return subagent

    def _request(self, step: Record, time: int, role: str) -> Request | None:
        metrics, calls = step.child("metrics"), step.count("llm_call_count", 1)
        if step.keyword("source") in ("user", "system") or not (calls or metrics.data):
            self.builder.note_usage(step)
        elif step.flag("is_copied_context"):
            self.notes.count("skipped steps copied from another trajectory", step.place)
        elif not calls or not metrics.count("prompt_tokens", 0, MAX_TIME) + metrics.count(
            "cached_tokens", 0, MAX_TIME
        ):
            self.notes.count("skipped agent steps with no token counts", step.place)
        else:
            if "timestamp" not in step:
                self.notes.count("steps with no time, set 1 s from their neighbour", step.place)
            if calls > 1:
                what = "steps that sum several calls, estimated as one with their mean context"
                self.notes.count(what, step.place)
            self.notes.say(NO_MODEL_TIME)
            prompt = metrics.count("prompt_tokens", highest=MAX_TIME) // max(calls, 1)
            cached = metrics.optional_count("cached_tokens") if calls < 2 else None
            if cached and cached > prompt:
                self.notes.count(CACHED_ADDED)
                prompt += cached + metrics.child("extra").count("cache_creation_input_tokens", 0)
            tool = join_tools(call.text("function_name") for call in step.children("tool_calls"))
            output = metrics.count("completion_tokens", 0)
            return checked(Request(time, None, prompt, output, tool, role, cached=cached))
        return None

    def finish(self) -> None:
        # Harbor keeps an agent's own log beside the trajectory that it makes of it.
        logged = {draft.name for draft in self.builder.drafts if draft.file.format in _ORIGINALS}
        for document in self.documents:
            if document.name in logged:
                self.notes.count("skipped trajectories made of a log that was read", document.name)
                for agent in (document, *self.subagents.get(document, ())):
                    agent.calls.clear()
        earlier = self._continuations()
        depth = {later: _depth(later, earlier) for later in earlier}
        for later in sorted(earlier, key=depth.__getitem__):
            self._append(root_of(later, earlier), later)
        super().finish()

    def _continuations(self) -> dict[Conversation, Conversation]:
        """For each document that continues another, that one."""
        earlier = {}
        for document, reference in self.references.items():
            folder = posixpath.dirname(document.file.name)
            paths = (f"{folder or '.'}/{to}" for to in (reference, posixpath.basename(reference)))
            later = next(filter(None, (self.by_path.get(_path(path)) for path in paths)), None)
            if later:
                earlier[later] = document
            else:
                self.notes.count("continuations that are not in the input", reference)
        # Harbor's own agent numbers them, which bridges a missing or renamed file.
        firsts = {(d.file.name.rpartition("/")[0], d.name): d for d in self.documents}
        for later in self.documents:
            name = _CONTINUATION.sub("", later.name)
            first = firsts.get((later.file.name.rpartition("/")[0], name))
            if first and name != later.name:
                earlier.setdefault(later, first)
        # Another run under the same id would start over, with a small context.
        latest: dict[Hashable, Conversation] = {}
        timed = (d for d in self.documents if d.calls and d not in self.untimed)
        for later in sorted(timed, key=lambda document: document.calls[0].request.arrival):
            key = posixpath.dirname(later.file.name), self.identities[later]
            if before := latest.get(key):
                end, start = before.calls[-1].request, later.calls[0].request
                if end.arrival < start.arrival and end.prompt < start.prompt:
                    earlier.setdefault(later, before)
            latest[key] = later
        return earlier

    def _append(self, first: Conversation, later: Conversation) -> None:
        if first is later:
            return
        shift = 0
        if later in self.untimed and first.calls:
            shift = first.calls[-1].request.arrival + _UNTIMED_STEP
        # Not every writer marks the steps that it copies.
        known = {call.request for call in first.calls if later not in self.untimed}
        own = [call for call in later.calls if call.request not in known]
        self.notes.count(REPEATS, times=len(later.calls) - len(own))
        for call in own:
            call.conversation = first
            call.request = call.request._replace(arrival=call.request.arrival + shift)
        first.calls += own
        later.calls = []
        self.notes.count("sessions continued from another file", first.name)


def _path(name: str) -> str:
    return posixpath.normpath(re.sub(r"\.(gz|xz|bz2|zst)$", "", name))


def _depth(document: Conversation, earlier: dict[Conversation, Conversation]) -> int:
    chain = {document}
    while document in earlier and (document := earlier[document]) not in chain:
        chain.add(document)
    return len(chain)


def _times(logged: list[int | None], start: int) -> list[int]:
    known = ((index, time) for index, time in enumerate(logged) if time is not None)
    if first := next(known, None):
        start = first[1] - first[0] * _UNTIMED_STEP
    times: list[int] = []
    for time in logged:
        guess = times[-1] + _UNTIMED_STEP if times else start
        times.append(guess if time is None else time)
    return times
