"""A live server's sessions, fed to the model's scheduler so that its policy can rank them."""

from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from unison_kv.config import MAX_EVENT_TURN, MAX_U32, TIME_MODULUS, Config
from unison_kv.estimate import GapEstimator
from unison_kv.events import Event, EventKind
from unison_kv.hazard import HazardCounts
from unison_kv.policies import make_policy
from unison_kv.scheduler import Scheduler
from unison_kv.serving.settings import Settings
from unison_kv.serving.timeout import IdleTimeout

_EXPIRED_AT_ONCE = 32  # After a quiet spell there may be thousands. They end oldest first.


@dataclass(slots=True, eq=False)
class LiveSession:
    name: str
    slot: int
    turns: int = 0
    in_flight: int = 0
    idle_since: int = 0
    leaving: bool = False  # A request of this turn said goodbye.
    served: bool = False  # A request of this turn was served.


class SessionTable:
    """Each session is busy, idle or ended. Times are in µs and never go back."""

    def __init__(self, settings: Settings) -> None:
        # vLLM decides when room is needed, so the model gets one tier that does not fill.
        config = Config(slots=settings.slots, sram=0, hbm=MAX_U32, max_steps=0, trim=True)
        if settings.hazard is not None:
            config = replace(config, hazard=settings.hazard)
        self._model = Scheduler(config, make_policy(settings.policy))
        self._gaps = GapEstimator()
        self._timeout = IdleTimeout(settings.idle_timeout_s)
        self._counts = HazardCounts() if settings.hazard is None else None
        self._unused = list(reversed(range(settings.slots)))
        # By name, each in the order of entry.
        self._busy: dict[str, LiveSession] = {}
        self._idle: OrderedDict[str, LiveSession] = OrderedDict()
        self._ended: OrderedDict[str, LiveSession] = OrderedDict()
        # The slots that `victims` has yet to use up. Those of idle sessions are in the model.
        self._ended_slots: OrderedDict[int, None] = OrderedDict()
        self._queued_slots: OrderedDict[int, None] = OrderedDict()

    def __len__(self) -> int:
        return len(self._busy) + len(self._idle) + len(self._ended)

    @property
    def hazard(self) -> tuple[int, ...]:
        return self._model.config.hazard

    def arrive(self, name: str, tokens: int, now: int) -> LiveSession | None:
        """A request came. None if every slot belongs to another session that is busy.

        Its `tokens` do not count: where tails are evicted, no ranking depends on size.
        """
        self.expire(now)
        session = self._busy.get(name)
        if session is None:  # Otherwise it joins the turn under way, as parallel samples do.
            session = self._idle.pop(name, None) or self._revive(name) or self._open(name, now)
            if session is None:
                return None
            self._busy[name] = session
            self._queued_slots[session.slot] = None
            if session.turns:
                self._timeout.observe(now - session.idle_since)
                self._gaps.end(session.slot, now)
            turn = min(session.turns, MAX_EVENT_TURN)
            self._send(EventKind.REQUEST, session, now, tokens=1, turn=turn, pin=True)
            session.turns += 1
            session.served = False
        session.in_flight += 1
        return session

    def start(self, session: LiveSession) -> None:
        self._queued_slots.pop(session.slot, None)

    def preempt(self, session: LiveSession) -> None:
        self._queued_slots[session.slot] = None
        self._queued_slots.move_to_end(session.slot, last=False)

    def finish(self, session: LiveSession, now: int, goodbye: bool, served: bool = True) -> None:
        session.in_flight -= 1
        session.leaving |= goodbye
        session.served |= served
        if session.in_flight:
            self._queued_slots[session.slot] = None
            return
        del self._busy[session.name]
        self._queued_slots.pop(session.slot, None)
        session.idle_since = now
        session.turns -= not session.served
        if session.leaving:
            session.leaving = False
            self._send(EventKind.COMPLETE, session, now)
            self._end(session)
            self._refit()
        else:
            self._idle[session.name] = session
            estimate = self._gaps.start(session.slot, now)
            self._send(EventKind.GAP_START, session, now, estimate=estimate)

    def expire(self, now: int) -> None:
        """Take long silence for an end. The gap stays open, so a late return is still measured."""
        before = len(self._idle)
        for _ in range(min(before, _EXPIRED_AT_ONCE)):
            session = next(iter(self._idle.values()))
            if now - session.idle_since < self._timeout.microseconds:
                break
            self._end(self._idle.pop(session.name))
        if len(self._idle) < before:
            self._refit()

    def victims(self, now: int) -> Iterator[int]:
        """Slots in the order that they give up blocks. Ask for the next once one has none."""
        self.expire(now)
        while self._ended_slots:
            yield next(iter(self._ended_slots))
            self._ended_slots.popitem(last=False)
        tier = self._model.hbm
        while (row := self._model.policy.victim((tier,))) is not None:
            yield row.slot
            tier.remove(row)
        while self._queued_slots:
            yield next(reversed(self._queued_slots))  # The last that vLLM will serve.
            self._queued_slots.popitem()

    def _revive(self, name: str) -> LiveSession | None:
        session = self._ended.pop(name, None)
        if session is None:
            return None
        self._ended_slots.pop(session.slot, None)
        if self._counts is not None and session.turns:
            mistaken = HazardCounts()
            mistaken.add_session(session.turns)
            for turn, requests in enumerate(mistaken.requests):
                self._counts.requests[turn] -= requests
                self._counts.endings[turn] -= mistaken.endings[turn]
            self._refit()
        return session

    def _open(self, name: str, now: int) -> LiveSession | None:
        if self._unused:
            return LiveSession(name, self._unused.pop())
        spare = self._ended or self._idle
        if not spare:
            return None
        _, oldest = spare.popitem(last=False)
        self._ended_slots.pop(oldest.slot, None)
        self._gaps.forget(oldest.slot)
        self._send(EventKind.RELEASE, oldest, now)
        return LiveSession(name, oldest.slot)

    def _end(self, session: LiveSession) -> None:
        self._ended[session.name] = session
        row = self._model.rows[session.slot]
        if row.tier is not None:
            row.tier.remove(row)
            self._ended_slots[session.slot] = None
        if self._counts is not None and session.turns:
            self._counts.add_session(session.turns)

    def _refit(self) -> None:
        """A session meets the new table at its next request: a commit would rescore them all."""
        if self._counts is not None and (hazard := self._counts.table()) != self.hazard:
            self._model.config = replace(self._model.config, hazard=hazard)
            self._model.policy.configure(self._model.config)

    def _send(self, kind: EventKind, session: LiveSession, now: int, **fields: Any) -> None:
        self._model.step(Event(kind, session.slot, now % TIME_MODULUS, **fields))
        # The model sorts when it is asked, so one block would pay for all events since the last.
        self._model.policy.victim((self._model.hbm,))
