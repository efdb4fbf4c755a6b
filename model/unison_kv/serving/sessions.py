"""A live server's sessions, fed to the model's scheduler so that its policy can rank them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from unison_kv.config import MAX_EVENT_TURN, MAX_TOKENS, MAX_U32, TIME_MODULUS, Config
from unison_kv.events import Event, EventKind
from unison_kv.hazard import HazardCounts
from unison_kv.policies import make_policy
from unison_kv.scheduler import Scheduler
from unison_kv.serving.settings import Settings
from unison_kv.serving.timeout import IdleTimeout


@dataclass(slots=True, eq=False)
class LiveSession:
    name: str
    slot: int
    turns: int = 0
    in_flight: int = 0
    idle_since: int = 0
    leaving: bool = False  # A request of this turn said goodbye.


class SessionTable:
    """Each session is busy, idle or ended. Times are in µs and never go back."""

    def __init__(self, settings: Settings) -> None:
        # vLLM decides when room is needed, so the model gets one tier that does not fill.
        config = Config(slots=settings.slots, sram=0, hbm=MAX_U32, max_steps=0)
        if settings.hazard is not None:
            config = replace(config, hazard=settings.hazard)
        self._model = Scheduler(config, make_policy(settings.policy))
        self._timeout = IdleTimeout(settings.idle_timeout_s)
        self._counts = HazardCounts() if settings.hazard is None else None
        self._unused = list(reversed(range(settings.slots)))
        # By name, each in the order of entry.
        self._busy: dict[str, LiveSession] = {}
        self._idle: dict[str, LiveSession] = {}
        self._ended: dict[str, LiveSession] = {}

    def __len__(self) -> int:
        return len(self._busy) + len(self._idle) + len(self._ended)

    @property
    def hazard(self) -> tuple[int, ...]:
        return self._model.config.hazard

    def arrive(self, name: str, tokens: int, now: int) -> LiveSession | None:
        """A request came. None if every slot belongs to another session that is busy."""
        self.expire(now)
        session = self._busy.get(name)
        if session is None:  # Otherwise it joins the turn under way, as parallel samples do.
            session = self._idle.pop(name, None) or self._revive(name) or self._open(name, now)
            if session is None:
                return None
            self._busy[name] = session
            if session.turns:
                self._timeout.observe(now - session.idle_since)
            turn = min(session.turns, MAX_EVENT_TURN)
            tokens = max(1, min(tokens, MAX_TOKENS))
            self._model.step(
                Event(EventKind.REQUEST, session.slot, now % TIME_MODULUS, tokens, turn, pin=True)
            )
            session.turns += 1
        session.in_flight += 1
        return session

    def finish(self, session: LiveSession, now: int, goodbye: bool) -> None:
        session.in_flight -= 1
        session.leaving |= goodbye
        if session.in_flight:
            return
        del self._busy[session.name]
        session.idle_since = now
        if session.leaving:
            session.leaving = False
            self._send(EventKind.COMPLETE, session, now)
            self._end(session)
        else:
            self._idle[session.name] = session
            self._send(EventKind.GAP_START, session, now)

    def expire(self, now: int) -> None:
        """Take long silence for an end. The gap stays open, so a late return is still measured."""
        while self._idle:
            session = next(iter(self._idle.values()))
            if now - session.idle_since < self._timeout.microseconds:
                break
            self._end(self._idle.pop(session.name))

    def victims(self, now: int) -> Iterator[int]:
        """Slots in the order that they give up blocks. Ask for the next once one has none."""
        self.expire(now)
        rows, tier = self._model.rows, self._model.hbm
        for session in self._ended.values():
            if rows[session.slot].tier is not None:
                yield session.slot
                tier.remove(rows[session.slot])
        while (row := self._model.policy.victim((tier,))) is not None:
            yield row.slot
            tier.remove(row)
        # The latest arrival is the last that vLLM will serve.
        for session in reversed(self._busy.values()):
            yield session.slot
        # The model also evicts by itself, should the contexts add up to more than 32 bits.
        yield from rows

    def _revive(self, name: str) -> LiveSession | None:
        session = self._ended.pop(name, None)
        if session is not None and self._counts is not None:
            mistaken = HazardCounts()
            mistaken.add_session(session.turns)
            for turn, requests in enumerate(mistaken.requests):
                self._counts.requests[turn] -= requests
                self._counts.endings[turn] -= mistaken.endings[turn]
            self._refit(self._counts)
        return session

    def _open(self, name: str, now: int) -> LiveSession | None:
        if self._unused:
            return LiveSession(name, self._unused.pop())
        spare = self._ended or self._idle
        if not spare:
            return None
        oldest = spare.pop(next(iter(spare)))
        self._send(EventKind.RELEASE, oldest, now)
        return LiveSession(name, oldest.slot)

    def _end(self, session: LiveSession) -> None:
        self._ended[session.name] = session
        if self._counts is not None:
            self._counts.add_session(session.turns)
            self._refit(self._counts)

    def _refit(self, counts: HazardCounts) -> None:
        if (hazard := counts.table()) != self.hazard:
            self._model.commit(replace(self._model.config, hazard=hazard))

    def _send(self, kind: EventKind, session: LiveSession, now: int) -> None:
        self._model.step(Event(kind, session.slot, now % TIME_MODULUS))
