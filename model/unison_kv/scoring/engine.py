"""What every way of running the RTL has in common."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from unison_kv.config import Config
from unison_kv.events import Commit, Decision, Event


class Outcome(NamedTuple):
    """What the RTL returned for one event."""

    decisions: list[Decision]
    cycles: int  # DECISION_CYCLES of the last decision; 0 if there was none.


class Counters(NamedTuple):
    """The RTL's own counters at the end of a run, and the bus transfers that the run took."""

    events_done: int
    sram_hits: int
    hbm_hits: int
    misses: int
    evictions: int
    tokens_moved: int
    busy_cycles: int
    stall_cycles: int
    latency_events: int
    latency_sum: int
    latency_max: int
    apb_transfers: int
    # Response times, of the same events as the latencies. None unless they ran back to back.
    response_sum: int | None = None
    response_max: int | None = None
    response_p99: int | None = None  # Only from an engine that reads each one.


class Engine(Protocol):
    """Drives the RTL and reports what it did. Scoring is the caller's."""

    def run(
        self, config: Config, policy: str, stimuli: Iterable[Event | Commit]
    ) -> Iterator[Outcome]:
        """Set the core up, then yield one outcome per event, in order. Commits yield none."""

    def counters(self) -> Counters:
        """Valid once `run` is exhausted."""
