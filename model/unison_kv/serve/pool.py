"""The KV pool: turns what the server does into events, and follows the scheduler's decisions."""

from collections import OrderedDict

from unison_kv.config import MAX_EVENT_TURN, MAX_TOKENS, TIME_MODULUS
from unison_kv.events import (
    GAP_END,
    GAP_START,
    RECLAIM,
    RELEASE,
    REQUEST,
    TRIM,
    Decision,
    Event,
    Step,
)
from unison_kv.scheduler import Scheduler
from unison_kv.serve.spans import Span, reusable
from unison_kv.serve.workload import Turn
from unison_kv.table import NO_HINT, Hint


class Pool:
    """Slots are taken in rising order, so a run is the same with any number that is enough.

    A context is worth nothing without its prefix, and the scheduler does not know which that is.
    So an idle prefix is *guarded*: it stays pinned until the last span after it has gone.
    """

    def __init__(self, scheduler: Scheduler, sequence_tokens: int, remembered: int) -> None:
        self.capacity = scheduler.config.hbm
        self.slots_used = 0
        self.reclaims = 0
        self.slot_waits = 0
        self.steps: list[Step] | None = None  # Set it to have them recorded.
        self._step = scheduler.step
        self._tier = scheduler.hbm
        self._slots = scheduler.config.slots
        self._overhead = sequence_tokens
        self._largest = min(self.capacity, MAX_TOKENS) - sequence_tokens
        self._running_slots = 0
        self._owners: dict[int, Span] = {}
        self._released: list[int] = []
        # The latest of these keep their slots, and so their history, in case they return.
        self._evicted: OrderedDict[int, None] = OrderedDict()
        self._remembered = remembered
        self._guards = not scheduler.policy.spares_prefixes
        self._guarded: dict[Span, None] = {}  # The oldest first.
        self._guarded_tokens = 0

    @property
    def running_tokens(self) -> int:
        return self._tier.pinned_tokens - self._guarded_tokens

    def found(self, own: Span, turn: Turn) -> tuple[int, int]:
        """The request's cached tokens, and how many of them running requests hold."""
        span = turn.shared
        while span is not None and not span.users:
            span = span.parent
        in_use = 0 if span is None else span.end
        if span is turn.shared and not own.held:  # As with most that are kept waiting.
            return in_use, in_use
        return reusable(own, turn.shared, turn.kept), in_use

    def fits(self, turn: Turn, written: int = 0) -> bool:
        """Whether the prompt, and so much of its answer, fit beside the running requests."""
        tokens, slots = self._own_tokens(turn, written) + self._overhead, 1
        span = turn.shared
        while span is not None and not span.users:
            tokens += span.end - span.start
            slots += 1
            span = span.parent
        if self.running_tokens + tokens > self.capacity:
            return False
        if self._running_slots + slots > self._slots:
            self.slot_waits += 1
            return False
        return True

    def announce(self, own: Span, session: int, now: int) -> None:
        """The session's request has joined the queue."""
        if own.slot is not None:
            self._send(Event(GAP_END, own.slot, now % TIME_MODULUS), session)

    def pin(
        self, own: Span, turn: Turn, unwritten: int, session: int, now: int, is_new: bool
    ) -> None:
        """Make room for a request that fits, but for the `unwritten` tokens of its answer.

        What it reuses is pinned first, so that it stays.
        """
        now %= TIME_MODULUS
        unpinned = self._use(turn.shared)
        self._running_slots += 1
        held = self._own_tokens(turn, turn.output - unwritten)
        if self._guarded:
            self._expose_for(held + self._overhead + sum(s.end - s.start for s in unpinned), now)
        while unpinned and unpinned[-1].held:
            self._pin_shared(unpinned.pop(), now)
        if own.parent is not turn.shared:
            self._move(own, turn.shared, now)
        own.end = own.start + (self._own_tokens(turn, turn.output) if unwritten else held)
        own.users = 1
        own.uses += is_new
        own.hint = Hint(turn.tool, turn.role)
        self._request(own, held, self._overhead, now, session, turn.prompt if is_new else None)
        while unpinned:
            self._pin_shared(unpinned.pop(), now)

    def grow(
        self, own: Span, turn: Turn, unwritten: int, spare: int, session: int, now: int
    ) -> bool:
        """Make room for more of a request, if that leaves `spare` beside the running ones."""
        now %= TIME_MODULUS
        held = self._own_tokens(turn, turn.output - unwritten)
        if self.running_tokens + held - own.held + spare > self.capacity:
            return False
        self._expose_for(held - own.held, now)
        self._request(own, held, self._overhead, now, session, None)
        return True

    def unpin(self, span: Span, estimate: int, session: int | None, now: int) -> bool:
        """One user of the span has finished. True if it was the last, so its parent has one less.

        `session` is None for a shared span.
        """
        span.users -= 1
        if span.users:
            return False
        assert span.slot is not None
        self._running_slots -= 1
        if session is None and self._guards:
            self._guarded[span] = None
            self._guarded_tokens += span.held
        else:
            event = Event(GAP_START, span.slot, now % TIME_MODULUS, 0, 0, False, estimate)
            self._send(event, session)
        return True

    def _own_tokens(self, turn: Turn, written: int) -> int:
        """A context too large for the pool keeps its head."""
        start = 0 if turn.shared is None else turn.shared.end
        tokens = turn.prompt + written - start
        return max(1, min(tokens, self._largest - start))

    def _use(self, span: Span | None) -> list[Span]:
        """One more request uses a prefix. Returns its spans that are not pinned, the last first."""
        unpinned = []
        while span is not None:
            span.users += 1
            if span.users > 1:
                break
            self._running_slots += 1
            if span in self._guarded:
                self._unguard(span)
            else:
                unpinned.append(span)
            span = span.parent
        return unpinned

    def _pin_shared(self, span: Span, now: int) -> None:
        span.uses += 1
        self._request(span, span.end - span.start, 0, now, None, None)

    def _move(self, own: Span, parent: Span | None, now: int) -> None:
        """The session's context now follows another prefix."""
        left, own.parent = own.parent, parent
        own.start = 0 if parent is None else parent.end
        if own.held and parent is not None:
            parent.followers += 1
        if own.held and left is not None:
            left.followers -= 1
            if not left.followers and left in self._guarded:
                self._expose(left, now)

    def _unguard(self, span: Span) -> None:
        del self._guarded[span]
        self._guarded_tokens -= span.held

    def _expose_for(self, tokens: int, now: int) -> None:
        while self._tier.pinned_tokens + tokens > self.capacity:
            self._expose(next(iter(self._guarded)), now)

    def _expose(self, span: Span, now: int) -> None:
        """Leave a guarded span to the policy."""
        assert span.slot is not None
        self._unguard(span)
        self._send(Event(GAP_START, span.slot, now))

    def _request(
        self, span: Span, held: int, extra: int, now: int, session: int | None, prompt: int | None
    ) -> None:
        slot = span.slot
        if slot is None:
            slot = span.slot = self._free_slot(now)
            self._owners[slot] = span
        elif not span.held:
            self._evicted.pop(slot, None)
        if not span.held and span.parent is not None:
            span.parent.followers += 1
        span.held = held
        event = Event(REQUEST, slot, now, held + extra, min(span.uses - 1, MAX_EVENT_TURN), True)
        for kind, victim, lost in self._send(event, session, prompt, span.hint)[1:-1]:
            loser = self._owners[victim]
            if kind != TRIM:
                self._evicted[victim] = None
            if kind == TRIM and lost < loser.held:
                loser.held -= lost
            else:
                self._empty(loser, now)

    def _empty(self, span: Span, now: int) -> None:
        """The span has lost its last token, so a prefix that was guarded for it goes too."""
        held, span.held, parent = span.held, 0, span.parent
        if not held or parent is None:
            return
        parent.followers -= 1
        if not parent.followers and parent in self._guarded:
            assert parent.slot is not None
            self._unguard(parent)
            self._send(Event(RELEASE, parent.slot, now))
            self._released.append(parent.slot)
            parent.slot = None
            self._empty(parent, now)

    def _free_slot(self, now: int) -> int:
        if self._released:
            return self._released.pop()
        if len(self._evicted) <= self._remembered and self.slots_used < self._slots:
            self.slots_used += 1
            return self.slots_used - 1
        if self._evicted:
            slot, _ = self._evicted.popitem(last=False)
            self._send(Event(RELEASE, slot, now))
        else:
            self.reclaims += 1
            slot = self._send(Event(RECLAIM, 0, now))[0].slot
        loser = self._owners[slot]
        loser.slot = None
        self._empty(loser, now)
        return slot

    def _send(
        self,
        event: Event,
        session: int | None = None,
        prompt: int | None = None,
        hint: Hint = NO_HINT,
    ) -> list[Decision]:
        decisions = self._step(event, hint)
        if self.steps is not None:
            self.steps.append(Step(event, decisions, session, prompt))
        return decisions
