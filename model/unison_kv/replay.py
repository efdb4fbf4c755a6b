"""Replays a trace or an event file, on the model alone or on the RTL scored against it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from unison_kv.config import Config
from unison_kv.errors import InputError
from unison_kv.events import Event, Step
from unison_kv.files.eventfile import EventFile
from unison_kv.host import HostOptions, run_events, run_trace
from unison_kv.policies import RTL_POLICIES, make_policy
from unison_kv.scoring.compare import Comparison, CoreFault, report, score_steps
from unison_kv.scoring.engine import Counters, Engine
from unison_kv.serve import ServeOptions, Server, make_server, summarize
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
    notes: list[str] = field(default_factory=list)  # The server's, on what decided its result.
    served: dict[str, Any] | None = None  # The server's figures, if there was one.

    def summary(self) -> dict[str, Any]:
        """The figures, under the keys that `unison-kv replay --json` gives them."""
        summary = {key: getattr(self.tally, key) for key in _TALLY_KEYS}
        summary["mismatches"] = self.mismatches
        if self.served is not None:
            # The core's own figure knows of no shared prefix and no rewritten context.
            summary |= self.served | {"prefill_reduction": self.served["token_hit_rate"]}
        if self.comparison is not None and self.counters is not None:
            events = self.tally.events
            summary["latency_cycles"] = self.comparison.latency._asdict()
            if self.counters.response_sum is not None:
                summary["response_cycles"] = {
                    "mean": ratio(self.counters.response_sum, self.counters.latency_events),
                    "p99": self.counters.response_p99,
                    "max": self.counters.response_max,
                }
            summary["cycles_per_event"] = ratio(self.counters.busy_cycles, events)
            summary["stall_cycles"] = self.counters.stall_cycles
            summary["apb_transfers_per_event"] = ratio(self.counters.apb_transfers, events)
        return summary


def replay(
    source: Trace | EventFile,
    config: Config,
    policy: str = "unison",
    options: HostOptions | ServeOptions | None = None,
    *,
    engine: Engine | None = None,
    limit: int | None = None,
    observers: Sequence[Observer] = (),
) -> Replay:
    """Run at most `limit` events, on `engine` if there is one. No step is kept in memory.

    Each observer is called with each step, which carries the RTL's decisions if the RTL ran.
    With `ServeOptions` the host is a server, and its pool takes the place of the config's tiers.
    """
    if limit is not None and limit < 1:
        raise InputError(f"limit is {limit}, but must be at least 1")
    is_events = isinstance(source, EventFile)
    served = isinstance(options, ServeOptions)
    if make_policy(policy, served or is_events).sees_future and is_events:
        cause = f"is an event file, but the policy {policy} needs a trace, to see the future"
        raise InputError(cause, source.name)
    if served and is_events:
        raise InputError("is an event file, but a server needs a request trace", source.name)
    if engine is not None and policy not in RTL_POLICIES:
        raise InputError(f"the RTL lacks the policy {policy}; it has {' and '.join(RTL_POLICIES)}")

    def start() -> tuple[Iterator[Step], Server | None]:
        server = None
        if isinstance(source, EventFile):
            steps = run_events(source.stimuli, config, make_policy(policy, served=True))
        elif isinstance(options, ServeOptions):
            server = make_server(source, options, policy, config)
            steps = server.steps()
        else:
            steps = run_trace(source, config, make_policy(policy), options)
        return steps if limit is None else _first_events(steps, limit), server

    steps, server = start()
    result = Replay(Tally())
    observers = [result.tally.add, *observers]
    if server is not None:
        config = server.config
    if engine is None:
        _observe(steps, observers)
    else:
        comparison = result.comparison = Comparison()
        try:
            _observe(score_steps(engine, config, policy, steps, comparison), observers)
            result.counters = engine.counters()
            faults = comparison.counter_faults(result.counters)
        except CoreFault as fault:
            faults = [str(fault)]
        result.mismatches = comparison.mismatches + len(faults)
        if comparison.first is not None:
            stimuli = (step.stimulus for step in start()[0])
            faults.insert(0, report(comparison.first, config, policy, stimuli))
        result.report = "\n".join(faults)

    if server is not None:
        result.notes, result.served = server.notes(), summarize(server.answered)
        if (answered := len(server.answered)) < result.tally.requests:
            result.notes.append(f"the server's figures cover the {answered:,} requests answered")
    return result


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
