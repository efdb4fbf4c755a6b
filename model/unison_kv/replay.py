"""Replays a trace or an event file, on the model alone or on the RTL scored against it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from unison_kv.config import Config
from unison_kv.errors import InputError
from unison_kv.events import Event, Step
from unison_kv.files.eventfile import EventFile
from unison_kv.host import HostOptions, run_events, run_trace
from unison_kv.policies import RTL_POLICIES, make_policy
from unison_kv.scoring.compare import Comparison, CoreFault, report, score_steps
from unison_kv.scoring.engine import Counters, Engine
from unison_kv.tally import Tally, ratio
from unison_kv.trace import Trace

Observer = Callable[[Step], object]

_TALLY_KEYS = (
    *("sessions", "requests", "sram_hits", "hbm_hits", "misses", "hit_rate", "prefill_reduction"),
    *("evictions", "tokens_moved", "events", "commits", "decisions", "trims", "tokens_trimmed"),
)


@dataclass
class Replay:
    """What a replay gave. With an engine, every count is taken from what the RTL returned."""

    tally: Tally
    comparison: Comparison | None = None  # None on the model.
    counters: Counters | None = None  # None on the model, and if the core hung.
    mismatches: int = 0  # Events that differ, plus wrong counters, plus 1 for a hang.
    report: str = ""  # What went wrong, if anything did.

    def summary(self) -> dict[str, Any]:
        """The figures, under the keys that `unison-kv replay --json` gives them."""
        summary = {key: getattr(self.tally, key) for key in _TALLY_KEYS}
        summary["mismatches"] = self.mismatches
        if self.comparison is not None and self.counters is not None:
            events = self.tally.events
            summary["latency_cycles"] = self.comparison.latency._asdict()
            summary["cycles_per_event"] = ratio(self.counters.busy_cycles, events)
            summary["stall_cycles"] = self.counters.stall_cycles
            summary["apb_transfers_per_event"] = ratio(self.counters.apb_transfers, events)
        return summary


def replay(
    source: Trace | EventFile,
    config: Config,
    policy: str = "unison",
    options: HostOptions | None = None,
    *,
    engine: Engine | None = None,
    limit: int | None = None,
    observers: Sequence[Observer] = (),
) -> Replay:
    """Run at most `limit` events, on `engine` if there is one. No step is kept in memory.

    Each observer is called with each step, which carries the RTL's decisions if the RTL ran.
    """
    if limit is not None and limit < 1:
        raise InputError(f"limit is {limit}, but must be at least 1")
    if make_policy(policy).sees_future and isinstance(source, EventFile):
        cause = f"is an event file, but the policy {policy} needs a trace, to see the future"
        raise InputError(cause, source.name)
    if engine is not None and policy not in RTL_POLICIES:
        raise InputError(f"the RTL lacks the policy {policy}; it has {' and '.join(RTL_POLICIES)}")

    def model_steps() -> Iterator[Step]:
        if isinstance(source, EventFile):
            steps = run_events(source.stimuli, config, make_policy(policy))
        else:
            steps = run_trace(source, config, make_policy(policy), options)
        return steps if limit is None else _first_events(steps, limit)

    tally = Tally()
    observers = [tally.add, *observers]
    if engine is None:
        _observe(model_steps(), observers)
        return Replay(tally)

    comparison, counters = Comparison(), None
    try:
        _observe(score_steps(engine, config, policy, model_steps(), comparison), observers)
        counters = engine.counters()
        faults = comparison.counter_faults(counters)
    except CoreFault as fault:
        faults = [str(fault)]
    mismatches = comparison.mismatches + len(faults)
    if comparison.first is not None:
        stimuli = (step.stimulus for step in model_steps())
        faults.insert(0, report(comparison.first, config, policy, stimuli))
    return Replay(tally, comparison, counters, mismatches, "\n".join(faults))


def _observe(steps: Iterable[Step], observers: Sequence[Observer]) -> None:
    for step in steps:
        for observer in observers:
            observer(step)


def _first_events(steps: Iterable[Step], limit: int) -> Iterator[Step]:
    for step in steps:
        yield step
        limit -= isinstance(step.stimulus, Event)
        if not limit:
            return
