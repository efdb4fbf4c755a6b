"""Harbor's Agent Trajectory Interchange Format: a JSON document of steps for each session."""

from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder
from unison_kv.readers.common import MAIN_ROLE, NO_MODEL_TIME, SUBAGENT_ROLE, join_tools
from unison_kv.trace import Request

ORDER_BY_START = True

_UNTIMED_STEP = 1_000_000  # µs


def recognises(data: dict[str, Any]) -> bool:
    return "steps" in data and ("agent" in data or "schema_version" in data or "session_id" in data)


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.notes.say(NO_MODEL_TIME)
    for trajectory in records:
        trajectory.require("steps")
        name = trajectory.text("session_id") or trajectory.text("trajectory_id")
        _read_agent(trajectory, name or builder.file_stem, MAIN_ROLE, 0, builder)


def _read_agent(trajectory: Record, name: str, role: str, start: int, builder: Builder) -> None:
    session = builder.whole_session(name)
    steps = list(trajectory.children("steps"))
    if all("step_id" in step for step in steps):
        steps.sort(key=lambda step: step.count("step_id"))
    times = _times(steps, start)
    for step, time in zip(steps, times, strict=True):
        if step.keyword("source") in ("user", "system"):
            continue
        metrics = step.child("metrics")
        if step.flag("is_copied_context"):
            builder.notes.count("skipped steps copied from another trajectory", step.place)
        elif "prompt_tokens" not in metrics:
            builder.notes.count("skipped agent steps with no token counts", step.place)
        else:
            if "timestamp" not in step:
                builder.notes.count("steps with no time, set 1 s from their neighbour", step.place)
            tokens = metrics.count("prompt_tokens"), metrics.count("completion_tokens", 0)
            tool = join_tools(call.text("function_name") for call in step.children("tool_calls"))
            session.add(Request(time, None, *tokens, tool, role))

    for index, child in enumerate(trajectory.children("subagent_trajectories")):
        child_name = f"{name}/{child.text('trajectory_id') or child.text('session_id') or index}"
        child_role = child.child("agent").text("name") or SUBAGENT_ROLE
        _read_agent(child, child_name, child_role, min(times, default=start), builder)


def _times(steps: list[Record], start: int) -> list[int]:
    known = {i: s.time("timestamp", SECONDS) for i, s in enumerate(steps) if "timestamp" in s}
    if known:
        start = known[min(known)] - min(known) * _UNTIMED_STEP
    times: list[int] = []
    for index in range(len(steps)):
        times.append(known.get(index, times[-1] + _UNTIMED_STEP if times else start))
    return times
