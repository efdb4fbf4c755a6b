"""The host: turns a request trace into events, in step with the scheduler's decisions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from unison_kv.config import BANDWIDTH_ONE, MAX_EVENT_TURN, TIME_MODULUS, Config
from unison_kv.errors import InputError
from unison_kv.estimate import GapEstimator
from unison_kv.events import (
    COMPLETE,
    DESCRIPTORS,
    ERROR,
    GAP_START,
    REQUEST,
    Commit,
    Decision,
    Event,
    Step,
)
from unison_kv.hazard import HazardCounts
from unison_kv.policies.base import Policy
from unison_kv.scheduler import Scheduler
from unison_kv.slots import SlotMap
from unison_kv.table import NO_HINT, Hint
from unison_kv.timeline import Moment, build_timeline
from unison_kv.trace import Trace


@dataclass(frozen=True)
class HostOptions:
    concurrency: int | None = None
    pin: bool = False
    completions: bool = True
    online_hazard: bool = False  # Refit and commit the table as sessions complete.

    def __post_init__(self) -> None:
        if self.concurrency is not None and self.concurrency < 1:
            raise InputError(f"concurrency is {self.concurrency}, but must be at least 1")


class Host:
    def __init__(self, trace: Trace, scheduler: Scheduler, options: HostOptions) -> None:
        self.trace = trace
        self.scheduler = scheduler
        self.options = options
        self.slots: SlotMap[int] = SlotMap(scheduler.config.slots)
        self._dma_busy_until: int | None = None
        self._hazard_counts = HazardCounts()
        self._gaps = GapEstimator() if scheduler.policy.wants_estimates else None

    def steps(self, timeline: Iterable[Moment] | None = None) -> Iterator[Step]:
        """Every step in order. Pass a timeline to share one between runs of the same trace."""
        if timeline is None:
            timeline = build_timeline(self.trace, self.options.concurrency)
        for time, session, turn, is_done in timeline:
            if is_done:
                yield from self._finish(time, session, turn)
            else:
                yield from self._arrive(time, session, turn)

    def _arrive(self, time: int, session: int, turn: int) -> Iterator[Step]:
        requests = self.trace.sessions[session].requests
        request = requests[turn]
        if self._gaps:
            self._gaps.end(session, time)
        slot = self.slots.slot_of.get(session)
        if slot is None:
            if freeing := self.slots.freeing_event(time % TIME_MODULUS):
                decisions = self._send(freeing, time)
                if decisions and decisions[0].kind == ERROR:
                    # Every slot is pinned, so the failed reclaim stands for the request: a miss.
                    yield Step(freeing, decisions, session, request.prompt)
                    return
                yield Step(freeing, decisions)
            slot = self.slots.assign(session)
            assert slot is not None

        next_arrival = None
        if self.scheduler.policy.sees_future and turn + 1 < len(requests):
            next_arrival = time + requests[turn + 1].arrival - request.arrival
        event = Event(
            REQUEST,
            slot,
            time % TIME_MODULUS,
            max(1, request.prompt + request.output),
            min(turn, MAX_EVENT_TURN),
            self.options.pin,
        )
        hint = Hint(request.tool, request.role, next_arrival)
        yield Step(event, self._send(event, time, hint), session, request.prompt)

    def _finish(self, time: int, session: int, turn: int) -> Iterator[Step]:
        requests = self.trace.sessions[session].requests
        completes = self.options.completions and turn + 1 == len(requests)
        estimate = 0
        if self._gaps and completes:
            self._gaps.forget(session)
        elif self._gaps:
            estimate = self._gaps.start(session, time, requests[turn].tool)
        slot = self.slots.slot_of.get(session)
        if slot is not None:
            if completes:
                event = Event(COMPLETE, slot, time % TIME_MODULUS)
            else:
                busy = self._dma_busy_until is not None and time < self._dma_busy_until
                event = Event(GAP_START, slot, time % TIME_MODULUS, 0, 0, False, estimate, busy)
            yield Step(event, self._send(event, time), session)
        if completes and self.options.online_hazard:
            yield from self._refit(len(requests))

    def _refit(self, turns: int) -> Iterator[Step]:
        self._hazard_counts.add_session(turns)
        config = replace(self.scheduler.config, hazard=self._hazard_counts.table())
        if config != self.scheduler.config:
            self.scheduler.commit(config)
            yield Step(Commit(config), [])

    def _send(self, event: Event, time: int, hint: Hint = NO_HINT) -> list[Decision]:
        decisions = self.scheduler.step(event, hint)
        self.slots.follow(event, decisions)
        moved = 0
        for kind, _, tokens in decisions:
            if kind in DESCRIPTORS:
                moved += tokens
        if moved:
            start = time if self._dma_busy_until is None else max(self._dma_busy_until, time)
            duration = -(-moved * BANDWIDTH_ONE // self.scheduler.config.bandwidth)
            self._dma_busy_until = start + duration
        return decisions


def run_trace(
    trace: Trace, config: Config, policy: Policy | None = None, options: HostOptions | None = None
) -> Iterator[Step]:
    """Replay a request trace on the model, with the hazard table that `config` holds."""
    return Host(trace, Scheduler(config, policy), options or HostOptions()).steps()


def run_events(
    stimuli: Iterable[Event | Commit], config: Config, policy: Policy | None = None
) -> Iterator[Step]:
    """Replay captured events on the model. A legal request to an unused slot opens a session."""
    scheduler = Scheduler(config, policy)
    session_in: dict[int, int] = {}
    sessions = 0
    for stimulus in stimuli:
        if isinstance(stimulus, Commit):
            yield Step(stimulus, scheduler.apply(stimulus))
            continue
        was_unused = stimulus.slot not in scheduler.rows
        decisions = scheduler.step(stimulus)
        if stimulus.kind != REQUEST or decisions[0].kind == ERROR:
            yield Step(stimulus, decisions)
            continue
        if was_unused:
            session_in[stimulus.slot] = sessions
            sessions += 1
        yield Step(stimulus, decisions, session_in[stimulus.slot], stimulus.tokens)
