"""The KV pool: turns what the server does into events, and follows the scheduler's decisions."""

from collections import OrderedDict
from operator import attrgetter

from unison_kv.config import MAX_EVENT_TURN, MAX_TOKENS, TIME_MODULUS
from unison_kv.events import Decision, DecisionKind, Event, EventKind, Step
from unison_kv.scheduler import Scheduler
from unison_kv.serve.spans import Span, reusable
from unison_kv.serve.workload import Turn
from unison_kv.table import NO_HINT, Hint

_held = attrgetter("held")


class Pool:
    """Slots are taken in rising order, so a run is the same with any number that is enough."""

    def __init__(self, scheduler: Scheduler, sequence_tokens: int, remembered: int) -> None:
        self.capacity = scheduler.config.hbm
        self.reserved_tokens = 0  # What the running requests will hold when they end.
        self.slots_used = 0
        self.reclaims = 0
        self.slot_waits = 0
        self.steps: list[Step] | None = None  # Set it to have them recorded.
        self._step = scheduler.step
        self._tier = scheduler.hbm
        self._slots = scheduler.config.slots
        self._overhead = sequence_tokens
        self._pinned_slots = 0
        self._owners: dict[int, Span] = {}
        # The latest of these keep their slots, and so their history, in case they return.
        self._evicted: OrderedDict[int, None] = OrderedDict()
        self._remembered = remembered

    @property
    def pinned_tokens(self) -> int:
        return self._tier.pinned_tokens

    def cached(self, own: Span, turn: Turn) -> int:
        return reusable(own, turn.shared, turn.kept, _held)

    def found(self, own: Span, turn: Turn) -> tuple[int, int]:
        """The cached tokens, and how many of them running requests hold."""
        span = turn.shared
        while span is not None and not span.users:
            span = span.parent
        return self.cached(own, turn), 0 if span is None else span.end

    def fits(self, turn: Turn) -> bool:
        """Whether the request can run beside those that do."""
        tokens, slots = self._own_tokens(turn), 1
        span = turn.shared
        while span is not None and not span.users:
            tokens += span.end - span.start
            slots += 1
            span = span.parent
        if self.reserved_tokens + tokens > self.capacity:
            return False
        if self._pinned_slots + slots > self._slots:
            self.slot_waits += 1
            return False
        return True

    def announce(self, own: Span, session: int, now: int) -> None:
        """The session's request has joined the queue."""
        if own.slot is not None:
            self._send(Event(EventKind.GAP_END, own.slot, now % TIME_MODULUS), NO_HINT, session)

    def pin(self, own: Span, turn: Turn, unwritten: int, session: int, now: int) -> None:
        """Make room for a request that fits, but for the `unwritten` tokens of its answer.

        What it reuses is pinned first, so that it stays.
        """
        now %= TIME_MODULUS
        idle = []
        span = turn.shared
        while span is not None:
            span.users += 1
            if span.users > 1:
                break
            idle.append(span)
            span = span.parent
        tokens = self._own_tokens(turn)
        self.reserved_tokens += tokens
        self._pinned_slots += 1 + len(idle)
        while idle and idle[-1].held:
            self._pin_shared(idle.pop(), now)
        own.parent = turn.shared
        own.start = 0 if turn.shared is None else turn.shared.end
        own.end = own.start + tokens - self._overhead
        own.users = 1
        own.uses += 1
        own.hint = Hint(turn.tool, turn.role)
        self.grow(own, unwritten, session, now, turn.prompt)
        while idle:
            self._pin_shared(idle.pop(), now)

    def grow(
        self, own: Span, unwritten: int, session: int, now: int, prompt: int | None = None
    ) -> None:
        held = max(1, own.end - own.start - unwritten)
        self._request(own, held + self._overhead, now % TIME_MODULUS, session, prompt)
        own.held = held

    def unpin(self, span: Span, estimate: int, session: int | None, now: int) -> bool:
        """One user of the span has finished. True if it was the last, so its parent has one less.

        `session` is None for a shared span.
        """
        span.users -= 1
        if span.users:
            return False
        assert span.slot is not None
        self.reserved_tokens -= span.held + (0 if session is None else self._overhead)
        self._pinned_slots -= 1
        event = Event(EventKind.GAP_START, span.slot, now % TIME_MODULUS, 0, 0, False, estimate)
        self._send(event, NO_HINT, session)
        return True

    def _own_tokens(self, turn: Turn) -> int:
        """A context too large for the pool keeps its head."""
        start = 0 if turn.shared is None else turn.shared.end
        tokens = max(1, turn.prompt + turn.output - start) + self._overhead
        return min(tokens, self.capacity - start, MAX_TOKENS)

    def _pin_shared(self, span: Span, now: int) -> None:
        span.uses += 1
        self._request(span, span.end - span.start, now, None, None)
        span.held = span.end - span.start
        self.reserved_tokens += span.held

    def _request(
        self, span: Span, tokens: int, now: int, session: int | None, prompt: int | None
    ) -> None:
        slot = span.slot
        if slot is None:
            slot = span.slot = self._free_slot(now)
            self._owners[slot] = span
        else:
            self._evicted.pop(slot, None)
        event = Event(
            EventKind.REQUEST, slot, now, tokens, min(span.uses - 1, MAX_EVENT_TURN), True
        )
        for kind, victim, lost in self._send(event, span.hint, session, prompt)[1:-1]:
            loser = self._owners[victim]
            if kind == DecisionKind.TRIM:
                loser.held = max(0, loser.held - lost)
            else:
                loser.held = 0
                self._evicted[victim] = None

    def _free_slot(self, now: int) -> int:
        if len(self._evicted) <= self._remembered and self.slots_used < self._slots:
            self.slots_used += 1
            return self.slots_used - 1
        if self._evicted:
            slot, _ = self._evicted.popitem(last=False)
            self._send(Event(EventKind.RELEASE, slot, now), NO_HINT)
        else:
            self.reclaims += 1
            slot = self._send(Event(EventKind.RECLAIM, 0, now), NO_HINT)[0].slot
        loser = self._owners[slot]
        loser.slot, loser.held = None, 0
        return slot

    def _send(
        self, event: Event, hint: Hint, session: int | None = None, prompt: int | None = None
    ) -> list[Decision]:
        decisions = self._step(event, hint)
        if self.steps is not None:
            self.steps.append(Step(event, decisions, session, prompt))
        return decisions
