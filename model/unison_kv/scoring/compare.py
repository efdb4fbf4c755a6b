"""The one comparison of the RTL with the model, and the report of a mismatch."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from unison_kv.config import Config
from unison_kv.errors import MismatchError
from unison_kv.events import DESCRIPTORS, Commit, Decision, DecisionKind, Event, EventKind, Step
from unison_kv.host import run_events
from unison_kv.policies import make_policy
from unison_kv.scheduler import Scheduler
from unison_kv.scoring.engine import Counters, Engine
from unison_kv.tally import ratio

_TIMED = DESCRIPTORS | {DecisionKind.EVICT, DecisionKind.TRIM}
_COUNTER_BITS = {"tokens_moved": 48, "latency_sum": 48}
_DECISIONS_SHOWN = 24


class CoreFault(MismatchError):
    """The RTL hung or broke its bus protocol, so the run cannot go on."""


class Mismatch(NamedTuple):
    event_index: int
    event: Event
    expected: Sequence[Decision]
    actual: Sequence[Decision]


class Latency(NamedTuple):
    mean: float
    p99: int
    max: int


def percentile_99(counts: Counter[int]) -> int:
    """By the nearest rank; 0 if nothing was counted."""
    above, allowed = 0, counts.total() // 100
    for value in sorted(counts, reverse=True):
        above += counts[value]
        if above > allowed:
            return value
    return 0


@dataclass
class Comparison:
    """Scores events one by one, in constant memory."""

    events: int = 0
    decisions: int = 0  # Those that the RTL returned.
    mismatches: int = 0  # Events whose decisions differ in any way.
    first: Mismatch | None = None
    latencies: Counter[int] = field(default_factory=Counter)
    _kinds: list[int] = field(default_factory=lambda: [0] * 16, repr=False)
    _tokens: list[int] = field(default_factory=lambda: [0] * 16, repr=False)

    def add(
        self, event: Event, expected: list[Decision], actual: list[Decision], cycles: int = 0
    ) -> bool:
        """Score the next event; True if it matched. `cycles` is as in Outcome."""
        matched = expected == actual
        if not matched:
            self.mismatches += 1
            self.first = self.first or Mismatch(self.events, event, expected, actual)
        self.events += 1
        self.decisions += len(actual)
        timed = False
        for kind, _, tokens in actual:
            self._kinds[kind] += 1
            if kind in _TIMED:
                self._tokens[kind] += tokens
                timed = True
        if timed:
            self.latencies[cycles] += 1
        return matched

    @property
    def latency(self) -> Latency:
        """Over the events with an evict, a trim or a descriptor."""
        mean = ratio(self._latency_sum, self.latencies.total())
        return Latency(mean, percentile_99(self.latencies), max(self.latencies, default=0))

    @property
    def _latency_sum(self) -> int:
        return sum(cycles * count for cycles, count in self.latencies.items())

    def counter_faults(self, counters: Counters) -> list[str]:
        """A line for each of the RTL's counters that its own decisions contradict."""
        implied = {
            "events_done": self.events,
            "sram_hits": self._kinds[DecisionKind.HIT_SRAM],
            "hbm_hits": self._kinds[DecisionKind.HIT_HBM],
            "misses": self._kinds[DecisionKind.MISS],
            "evictions": self._kinds[DecisionKind.EVICT],
            "tokens_moved": sum(self._tokens[kind] for kind in DESCRIPTORS),
            "latency_events": self.latencies.total(),
            "latency_sum": self._latency_sum,
            "latency_max": max(self.latencies, default=0),
        }
        return [
            f"counter {name.upper()} reads {getattr(counters, name)}, "
            f"but the decisions add up to {value}"
            for name, value in implied.items()
            if getattr(counters, name) != value % 2 ** _COUNTER_BITS.get(name, 32)
        ]


def score_steps(
    engine: Engine, config: Config, policy: str, steps: Iterable[Step], comparison: Comparison
) -> Iterator[Step]:
    """Send the model's steps to the engine, score them, and yield them with the RTL's decisions."""
    waiting: deque[Step] = deque()

    def stimuli() -> Iterator[Event | Commit]:
        for step in steps:
            waiting.append(step)
            yield step.stimulus

    for actual, cycles in engine.run(config, policy, stimuli()):
        while waiting and isinstance(waiting[0].stimulus, Commit):
            yield waiting.popleft()
        if not waiting:
            raise CoreFault("the engine returned more outcomes than it was sent events")
        step = waiting.popleft()
        assert isinstance(step.stimulus, Event)
        matched = comparison.add(step.stimulus, step.decisions, actual, cycles)
        yield step if matched else step._replace(decisions=actual)
    if any(isinstance(step.stimulus, Event) for step in waiting):
        raise CoreFault(f"the engine returned no outcome for event {comparison.events}")
    yield from waiting


def check(
    engine: Engine,
    config: Config,
    policy: str,
    stimuli: Sequence[Event | Commit],
    reproduce: str = "",
) -> Comparison:
    """Run a stream, and raise MismatchError at the first wrong decision, or for a wrong counter."""
    comparison = Comparison()
    steps = run_events(stimuli, config, make_policy(policy))
    for _ in score_steps(engine, config, policy, steps, comparison):
        if comparison.first:
            raise MismatchError(report(comparison.first, config, policy, stimuli, reproduce))
    if faults := comparison.counter_faults(engine.counters()):
        raise MismatchError("\n".join(faults))
    return comparison


def report(
    mismatch: Mismatch,
    config: Config,
    policy: str,
    stimuli: Iterable[Event | Commit],
    reproduce: str = "",
) -> str:
    """Describe a mismatch. `stimuli` is the run from its start, to rebuild the model's table."""
    model = Scheduler(config, make_policy(policy))
    applied = 0
    for stimulus in stimuli:
        if isinstance(stimulus, Event):
            if applied == mismatch.event_index:
                break
            applied += 1
        model.apply(stimulus)

    pairs = list(zip_longest(mismatch.expected, mismatch.actual))
    differs_at = next((at for at, (want, got) in enumerate(pairs) if want != got), 0)
    start = max(0, differs_at - _DECISIONS_SHOWN // 2)
    shown = pairs[start : start + _DECISIONS_SHOWN]
    slots = {mismatch.event.slot} | {d.slot for pair in shown for d in pair if d is not None}
    lines = [
        f"mismatch at event {mismatch.event_index}: {_event_text(mismatch.event)}",
        f"  {'':>5}  {'expected (model)':<38}actual (RTL)",
    ]
    for at, (want, got) in enumerate(shown, start):
        mark = " " if want == got else "!"
        lines.append(f"  {mark}{at:>4}  {_decision_text(want):<38}{_decision_text(got)}")
    lines.append(
        f"the model's table before it (free: sram {model.sram.free}, hbm {model.hbm.free}):"
    )
    lines += [f"  slot {slot}: {_row_text(model, slot)}" for slot in sorted(slots)]
    if reproduce:
        lines += ["to reproduce it with waves:", f"  {reproduce}"]
    return "\n".join(lines)


def _name(kinds: type[EventKind] | type[DecisionKind], code: int) -> str:
    return next((kind.name.lower() for kind in kinds if kind == code), f"code {code}")


def _event_text(event: Event) -> str:
    fields = (f"{key}={int(value)}" for key, value in event._asdict().items() if key != "kind")
    return " ".join([_name(EventKind, event.kind), *fields])


def _decision_text(decision: Decision | None) -> str:
    if decision is None:
        return "-"
    return f"{_name(DecisionKind, decision.kind)} slot={decision.slot} tokens={decision.tokens}"


def _row_text(model: Scheduler, slot: int) -> str:
    row = model.rows.get(slot)
    if row is None:
        return "unused"
    return (
        f"tier={row.tier.name if row.tier else 'none'} tokens={row.tokens} turn={row.turn} "
        f"gap_average={row.gap_average} gap_since={row.gap_since} done={int(row.done)} "
        f"pinned={int(row.pinned)} score={row.score}"
    )
