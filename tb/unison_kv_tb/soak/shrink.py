"""Cuts a stream that the RTL fails on down to a few events."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from unison_kv.config import Config
from unison_kv.errors import MismatchError
from unison_kv.events import Commit, Event
from unison_kv.files.eventfile import write_event_file
from unison_kv.host import run_events
from unison_kv.policies import make_policy
from unison_kv.scoring.compare import Comparison, CoreFault, check, score_steps
from unison_kv_tb.engine import Engine

Stream = list[Event | Commit]

# Bounds the work on a fault that needs a long history. A run counts as at least _RUN_COST events.
_EVENT_BUDGET = 5_000_000
_RUN_COST = 500


def shrink(
    engine: Engine, config: Config, policy: str, stimuli: Sequence[Event | Commit]
) -> Stream:
    """A part of the stream that still fails, and passes if any one more stimulus is removed.

    If the budget runs out first, it is the shortest failing part found.
    """
    kept = _failing_prefix(engine, config, policy, list(stimuli))
    if kept is None:
        raise ValueError("the stream does not fail")
    spent = 0
    chunk = len(kept)
    while True:
        chunk = max(1, min(chunk, len(kept)) // 2)
        before = len(kept)
        # Later stimuli go first: they depend on earlier ones, and never the other way round.
        end = len(kept)
        while end > 0 and spent < _EVENT_BUDGET:
            start = max(0, end - chunk)
            candidate = kept[:start] + kept[end:]
            spent += max(len(candidate), _RUN_COST)
            if (failing := _failing_prefix(engine, config, policy, candidate)) is not None:
                kept = failing
            end = min(start, len(kept))
        if chunk == 1 and len(kept) == before:
            return kept


def save_failure(
    path: Path, engine: Engine, ranker: str, config: Config, policy: str, stimuli: Stream
) -> str:
    """Write a failing stream as an event file, and return its report and its replay command."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_event_file(path, config, stimuli, policy)
    waves = path.with_suffix(".vcd")
    command = ["unison-kv", "replay", str(path), "--ranker", ranker, "--waves", str(waves)]
    try:
        check(engine, config, policy, stimuli)
    except MismatchError as error:
        return f"{error}\nto reproduce it with waves:\n  {shlex.join(command)}"
    raise ValueError("the stream does not fail")


def _failing_prefix(engine: Engine, config: Config, policy: str, stimuli: Stream) -> Stream | None:
    """The stream up to its first failure, or None if it passes."""
    comparison = Comparison()
    steps = run_events(stimuli, config, make_policy(policy))
    try:
        for count, _ in enumerate(score_steps(engine, config, policy, steps, comparison), 1):
            if comparison.mismatches:
                return stimuli[:count]
    except CoreFault:
        return stimuli
    return stimuli if comparison.counter_faults(engine.counters()) else None
