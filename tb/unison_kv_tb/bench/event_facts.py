"""Names the corners that an event met, from the model's state around it, for the covergroups."""

from copy import copy

from unison_kv.config import BANDWIDTH_ONE, HAZARD_ONE, LAST_TURN, MAX_TOKENS, MAX_U32, TIME_MODULUS
from unison_kv.events import DESCRIPTORS, Decision, DecisionKind, Event, EventKind
from unison_kv.policies.horizon import MAX_WAIT, TICK_SHIFT, Horizon
from unison_kv.policies.spear import MIN_SURVIVAL
from unison_kv.scheduler import Scheduler
from unison_kv.table import Row, Tier

Facts = dict[str, str]  # The bin that was hit, by cover point.

_KIND_NAMES = {int(kind): kind.name.lower() for kind in EventKind}


def side(value: float, edge: float) -> str:
    return "below" if value < edge else "at" if value == edge else "above"


class Observation:
    """Made just before the model takes the event."""

    def __init__(self, model: Scheduler, event: Event) -> None:
        self.model, self.event = model, event
        self.rows = dict(model.rows)  # A reclaim deletes its victim's row.
        self.before = copy(model.rows.get(event.slot))

    def facts(self, decisions: list[Decision]) -> Facts:
        event, row = self.event, self.before
        facts = {"kind": _KIND_NAMES.get(event.kind, "unknown"), "slot_state": self._slot_state()}
        if decisions and decisions[0].kind == DecisionKind.ERROR:
            return facts | self._error()
        if event.kind == EventKind.REQUEST:
            facts |= self._request(decisions)
        elif event.kind == EventKind.GAP_START:
            facts |= self._tide(decisions)
        if event.kind in (EventKind.REQUEST, EventKind.GAP_END) and row is not None:
            facts |= self._gap(row)
        if event.kind != EventKind.RELEASE:
            facts |= self._victim(decisions)
        return facts

    def _slot_state(self) -> str:
        row = self.before
        if row is None:
            return "unused" if self.event.slot < self.model.config.slots else "out_of_range"
        if row.done or row.pinned:
            return "done" if row.done else "pinned"
        return "live" if row.gap_since is None else "in_gap"

    def _error(self) -> Facts:
        event, model = self.event, self.model
        if event.kind == EventKind.RECLAIM:
            pinned = model.sram.pinned_tokens or model.hbm.pinned_tokens
            return {"error": "all_pinned" if pinned else "no_resident"}
        if event.kind == EventKind.REQUEST and not event.tokens:
            return {"error": "no_tokens"}
        return {"error": "first_slot_too_high"} if event.slot == model.config.slots else {}

    def _request(self, decisions: list[Decision]) -> Facts:
        event, model = self.event, self.model
        row = model.rows[event.slot]
        victims = sum(d.kind == DecisionKind.EVICT and d.slot != event.slot for d in decisions)
        hazard = model.config.hazard[row.turn]
        facts = {
            "found": decisions[0].kind.name.lower(),
            "placed": decisions[-1].kind.name.lower(),
            "victims": str(victims) if victims < 2 else "2_to_16" if victims <= 16 else "over_16",
            "pin": str(int(event.pin)),
            "turn": side(event.turn, LAST_TURN),
            "survival_floor": side(HAZARD_ONE - hazard, MIN_SURVIVAL),
        }
        if event.tokens in (1, MAX_TOKENS):
            facts["tokens"] = "1" if event.tokens == 1 else "largest"
        if row.tier is not None:
            facts["fit"] = "loose" if row.tier.free else "exact"
        elif event.tokens <= max(model.sram.capacity, model.hbm.capacity):
            facts["bypass"] = "pinned_out"
        else:
            facts["bypass"] = "too_large"
        return facts

    def _gap(self, row: Row) -> Facts:
        if row.gap_since is None:
            return {}
        seen = (self.event.time - row.gap_since) % TIME_MODULUS
        if seen >= TIME_MODULUS // 2:
            return {"gap": "half_the_clock" if seen == TIME_MODULUS // 2 else "went_back"}
        if seen >= MAX_U32:
            return {"gap": "longest" if seen == MAX_U32 else "saturated"}
        if self.event.time < row.gap_since:
            return {"gap": "clock_wrapped"}
        return {"gap": "ordinary" if seen else "0"}

    def _victim(self, decisions: list[Decision]) -> Facts:
        """How the last victim stood against the sessions that stayed."""
        slots = [d.slot for d in decisions if d.kind == DecisionKind.EVICT]
        if not slots or (self.event.kind == EventKind.REQUEST and slots == [self.event.slot]):
            return {}
        victim = self.rows[slots[-1]]
        if victim.done:
            return {"victim": "done"}
        spared = [*self.model.sram.unpinned.values(), *self.model.hbm.unpinned.values()]
        margins = {victim.score - row.score for row in spared}
        facts = {"victim": "tied" if 0 in margins else "ahead_by_1" if 1 in margins else "clear"}
        if isinstance(self.model.policy, Horizon):
            return facts | self._weight(self.model.policy, victim, decisions, spared)
        if victim.score == 0 or victim.score >= 2**38:
            facts["victim_score"] = "top_bit" if victim.score else "0"
        return facts

    @staticmethod
    def _weight(
        policy: Horizon, victim: Row, decisions: list[Decision], spared: list[Row]
    ) -> Facts:
        tokens = next(d.tokens for d in reversed(decisions) if d.kind == DecisionKind.EVICT)
        if policy.wait(victim) == MAX_WAIT:
            facts = {"wait": "saturated"}
        else:
            facts = {"wait": "ahead" if victim.score >= policy.now >> TICK_SHIFT else "overdue"}
        if tokens + policy.slot_cost > MAX_TOKENS:
            facts["size"] = "saturated"
        else:
            facts["size"] = "small" if tokens < policy.slot_cost else "ordinary"
        if keys := [row.score for row in spared]:
            if victim.score > max(keys) or victim.score < min(keys):
                facts["candidate"] = "latest" if victim.score > max(keys) else "earliest"
            elif tokens > max(row.tokens for row in spared):
                facts["candidate"] = "largest"
        return facts

    def _tide(self, decisions: list[Decision]) -> Facts:
        event, model = self.event, self.model
        if event.dma_busy or not model.config.max_steps:
            return {"tide_stop": "dma_busy" if event.dma_busy else "off"}
        idle = event.estimate or model.policy.idle_estimate(model.rows[event.slot])
        budget = idle * model.config.bandwidth // BANDWIDTH_ONE
        left = budget - sum(d.tokens for d in decisions if d.kind in DESCRIPTORS)
        steps = sum(d.kind != DecisionKind.SWAP_OUT for d in decisions)
        facts = {"tide_stop": "max_steps" if steps == model.config.max_steps else self._stop(left)}
        if decisions:
            facts["tide_step"] = decisions[-1].kind.name.lower()
            facts["estimate"] = "given" if event.estimate else "own"
            facts["budget"] = "over_33_bits" if budget >> 33 else "left" if left else "used_up"
        return facts

    def _stop(self, budget: int) -> str:
        """What stands in the way of one more step."""
        sram, hbm, policy = self.model.sram, self.model.hbm, self.model.policy
        up = policy.promotee(_movable(hbm, sram))
        if up is None:
            return "no_promotee"
        if up.tokens > budget:
            return "promotion_budget"
        down = policy.demotee(sram, up)
        if down is None:
            return "no_gain" if sram.unpinned else "sram_pinned"
        if up.tokens + down.tokens > budget:
            return "swap_budget"
        return "sram_overflow" if up.tokens > down.tokens else "hbm_overflow"


def _movable(hbm: Tier, sram: Tier) -> list[Row]:
    return [row for row in hbm.unpinned.values() if not row.done and row.tokens <= sram.capacity]
