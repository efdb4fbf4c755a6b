"""The reference for the RTL: events in, decisions out, to the bit (docs/behaviour.md)."""

from unison_kv.config import BANDWIDTH_ONE, LAST_TURN, LOCKED_KEYS, Config
from unison_kv.events import (
    BYPASS,
    COMPLETE,
    DEMOTE,
    ERROR,
    EVICT,
    GAP_END,
    GAP_START,
    HIT_HBM,
    HIT_SRAM,
    MISS,
    PLACE_HBM,
    PLACE_SRAM,
    PROMOTE,
    RECLAIM,
    RELEASE,
    REQUEST,
    SWAP_IN,
    SWAP_OUT,
    TRIM,
    Commit,
    Decision,
    DecisionKind,
    Event,
)
from unison_kv.policies.base import Policy
from unison_kv.policies.spear import Unison
from unison_kv.table import NO_HINT, Hint, Row, Tier, blend, elapsed


class Scheduler:
    def __init__(self, config: Config, policy: Policy | None = None) -> None:
        self.config = config
        self.policy = Unison() if policy is None else policy
        self.policy.configure(config)
        self.rows: dict[int, Row] = {}
        self.sram = Tier("sram", config.sram)
        self.hbm = Tier("hbm", config.hbm)

    def apply(self, stimulus: Event | Commit) -> list[Decision]:
        """Take an event or a commit; a commit gives no decision."""
        if isinstance(stimulus, Commit):
            self.commit(stimulus.config)
            return []
        return self.step(stimulus)

    def commit(self, config: Config) -> None:
        """Change the unlocked settings, for all sessions at once."""
        if any(getattr(config, key) != getattr(self.config, key) for key in LOCKED_KEYS):
            raise ValueError("trim, slots, sram and hbm cannot change in a commit")
        self.config = config
        self.policy.configure(config)
        for row in self.rows.values():
            row.score = self.policy.score(row)

    def step(self, event: Event, hint: Hint = NO_HINT) -> list[Decision]:
        kind = event.kind
        row = self.rows.get(event.slot)
        if kind == REQUEST:
            if event.tokens and event.slot < self.config.slots:
                return self._request(row, event, hint)
        elif kind == RECLAIM:
            return self._reclaim()
        elif row is not None:
            if kind == GAP_START and not row.done and row.gap_since is None:
                return self._gap_start(row, event)
            if kind == GAP_END and row.gap_since is not None:
                return self._gap_end(row, event)
            if kind == COMPLETE:
                return self._complete(row, event)
            if kind == RELEASE:
                return self._release(row, event)
        return [Decision(ERROR, event.slot, 0)]

    def _request(self, row: Row | None, event: Event, hint: Hint) -> list[Decision]:
        is_new = row is None
        if row is None:
            row = self.rows[event.slot] = Row(event.slot, self.config.gap_init)
        row.hint = hint
        self.policy.observe(event, row, is_new)
        self._close_gap(row, event.time)
        row.turn = min(event.turn, LAST_TURN)
        row.done = False
        row.last_arrival = event.time
        row.score = self.policy.score(row)

        was, held = row.tier, row.tokens
        if was is None:
            outcome = MISS
        else:
            outcome = HIT_SRAM if was is self.sram else HIT_HBM
            was.remove(row)
        return [Decision(outcome, row.slot, held), *self._place(row, event, was, held)]

    def _place(self, row: Row, event: Event, was: Tier | None, held: int) -> list[Decision]:
        """SPEAR: make room for the request and give it a tier."""
        tokens = event.tokens
        decisions = []
        preferred = (self.hbm, self.sram) if was is self.hbm else (self.sram, self.hbm)
        able = [tier for tier in preferred if tokens <= tier.capacity - tier.pinned_tokens]
        if not able:
            if was is not None:
                decisions.append(Decision(EVICT, row.slot, held))
            return [*decisions, Decision(BYPASS, row.slot, tokens)]

        first, last = able[0], able[-1]
        while tokens > first.free and tokens > last.free:
            victim = self.policy.victim(able)
            assert victim is not None, "an able tier without room has an unpinned resident"
            decisions.append(self._take_room(victim, tokens))

        target = first if tokens <= first.free else last
        target.admit(row, tokens, bool(event.pin))
        if target is self.sram:
            move, place = PROMOTE, PLACE_SRAM
        else:
            move, place = DEMOTE, PLACE_HBM
        if was is not None and was is not target:
            decisions.append(Decision(move, row.slot, min(held, tokens)))
        decisions.append(Decision(place, row.slot, tokens))
        return decisions

    def _take_room(self, victim: Row, wanted: int) -> Decision:
        assert victim.tier is not None
        if self.config.trim:
            tail = min(wanted - victim.tier.free, max(1, self.policy.portion(victim)))
            if tail < victim.tokens:
                victim.tier.trim(victim, tail)
                return Decision(TRIM, victim.slot, tail)
        return self._evict(victim)

    def _gap_start(self, row: Row, event: Event) -> list[Decision]:
        self.policy.observe(event, row, False)
        row.gap_since = event.time
        self._unpin(row)
        if event.dma_busy or not self.policy.tide:
            return []
        idle = event.estimate or self.policy.idle_estimate(row)
        return self._tide(idle * self.config.bandwidth // BANDWIDTH_ONE)

    def _tide(self, budget: int) -> list[Decision]:
        """TIDE: spend the gap's DMA budget on bringing the best HBM residents to SRAM."""
        sram, hbm = self.sram, self.hbm
        decisions = []
        for _ in range(self.config.max_steps):
            up = self._promotee()
            if up is None or up.tokens > budget:
                break
            if up.tokens <= sram.free:
                budget -= up.tokens
                decisions.append(self._move(up, sram, PROMOTE))
                continue
            down = self.policy.demotee(sram, up)
            if down is None:
                break
            if down.done:
                decisions.append(self._evict(down))
                continue
            growth = up.tokens - down.tokens
            if up.tokens + down.tokens > budget or growth > sram.free or -growth > hbm.free:
                break
            budget -= up.tokens + down.tokens
            decisions.append(self._move(down, hbm, SWAP_OUT))
            decisions.append(self._move(up, sram, SWAP_IN))
        return decisions

    def _promotee(self) -> Row | None:
        if getattr(self.policy.promotee, "__func__", None) is Policy.promotee:
            return self.hbm.ranked(self._score_if_promotable).lowest()  # The same, with no scan.
        rows = self.hbm.unpinned.values()
        return self.policy.promotee([r for r in rows if self._score_if_promotable(r) is not None])

    def _score_if_promotable(self, row: Row) -> float | None:
        return row.score if row.tokens <= self.sram.capacity and not row.done else None

    def _gap_end(self, row: Row, event: Event) -> list[Decision]:
        self.policy.observe(event, row, False)
        self._close_gap(row, event.time)
        row.score = self.policy.score(row)
        return []

    def _complete(self, row: Row, event: Event) -> list[Decision]:
        self.policy.observe(event, row, False)
        row.done = True
        if row.tier is not None:
            row.tier.changed.add(row.slot)
        row.gap_since = None
        self._unpin(row)
        row.score = self.policy.score(row)
        return []

    def _release(self, row: Row, event: Event) -> list[Decision]:
        self.policy.observe(event, row, False)
        del self.rows[row.slot]
        return [] if row.tier is None else [self._evict(row)]

    def _reclaim(self) -> list[Decision]:
        victim = self.policy.slot_victim((self.sram, self.hbm))
        if victim is None:
            return [Decision(ERROR, 0, 0)]
        del self.rows[victim.slot]
        return [self._evict(victim)]

    @staticmethod
    def _close_gap(row: Row, time: int) -> None:
        if row.gap_since is not None:
            row.gap_average = blend(row.gap_average, elapsed(row.gap_since, time))
            row.gap_since = None

    @staticmethod
    def _unpin(row: Row) -> None:
        if row.pinned and row.tier is not None:
            row.tier.unpin(row)

    @staticmethod
    def _evict(row: Row) -> Decision:
        assert row.tier is not None
        decision = Decision(EVICT, row.slot, row.tokens)
        row.tier.remove(row)
        return decision

    @staticmethod
    def _move(row: Row, target: Tier, kind: DecisionKind) -> Decision:
        assert row.tier is not None
        tokens = row.tokens
        row.tier.remove(row)
        target.admit(row, tokens)
        return Decision(kind, row.slot, tokens)
