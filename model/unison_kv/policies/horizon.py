"""Horizon: evict what would hold the most room for the longest time (docs/horizon.md).

Under trim only the time counts, since a token of any session frees the same room.
Everything is in the fixed point that the RTL computes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

from unison_kv.config import MAX_TOKENS, Config
from unison_kv.events import GAP_END, GAP_START, REQUEST, Event
from unison_kv.policies.base import BY_SCORE, Policy
from unison_kv.table import Row, Tier, blend, elapsed

TICK_SHIFT = 10  # Keys and waits count ticks of 1,024 µs.
MAX_WAIT = 2**24 - 1
DONE_KEY = 2**39 - 1
QUEUED_OFFSET = -(2**39)  # Under trim, puts a queued session's key below every other.
DONE_WEIGHT = 2**48
SAMPLE_GROWTH_SHIFT = 2  # One long pause says little about the next, so samples are capped.
LOWEST_SAMPLE_CAP = 2**22 - 1  # About 4 s: lets an average grow from 0.
POOL_SHIFT = 4
SLOT_COST_SHIFT = 7
SMALL_SESSION_FACTOR = 4

_BY_TOKENS = attrgetter("tokens")


@dataclass(slots=True)
class Rhythm:
    """A session is expected back `period` µs after `since`."""

    since: int
    period: int
    told: int | None = None  # Under trim: the key that an estimate or a `gap_end` gave instead.


class Horizon(Policy):
    """Ranks by expected wait times size, among the few candidates that trees can supply."""

    tide = True

    def __init__(self) -> None:
        self.rhythms: dict[int, Rhythm] = {}
        self.pool_period = 0
        self.now = 0

    @property
    def wants_estimates(self) -> bool:
        return self.config.trim

    def configure(self, config: Config) -> None:
        super().configure(config)
        self.slot_cost = (config.sram + config.hbm) >> SLOT_COST_SHIFT

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        if event.kind == REQUEST:
            self.now = event.time
            if is_new:
                self.rhythms[row.slot] = Rhythm(event.time, self.pool_period)
            else:
                self._learn(self.rhythms[row.slot], event.time)
        elif event.kind == GAP_START:
            self.now = event.time
            if row.pinned:
                # It could not be evicted until now, so only the gap itself is worth predicting.
                self.rhythms[row.slot].since = event.time
            if self.config.trim:
                told = (event.time + event.estimate) >> TICK_SHIFT
                self.rhythms[row.slot].told = told if event.estimate else None
            if row.pinned or self.config.trim:
                row.score = self.score(row)
        elif event.kind == GAP_END and self.config.trim:
            self.rhythms[row.slot].told = (event.time >> TICK_SHIFT) + QUEUED_OFFSET

    def score(self, row: Row) -> int:
        """The key that the trees sort by: the tick of the predicted return."""
        rhythm = self.rhythms[row.slot]
        if row.done:
            return DONE_KEY
        return (rhythm.since + rhythm.period) >> TICK_SHIFT if rhythm.told is None else rhythm.told

    def distance(self, row: Row) -> int:
        """Ticks from now to the predicted return. Being overdue counts double."""
        ahead = self.score(row) - (self.now >> TICK_SHIFT)
        return ahead if ahead >= 0 else -2 * ahead

    def wait(self, row: Row) -> int:
        """How many ticks the session may yet stay away."""
        period = self.rhythms[row.slot].period >> TICK_SHIFT
        # Never 0, or size would count for nothing.
        return min(self.distance(row) + period, MAX_WAIT) | 1

    def weight(self, row: Row) -> int:
        """Wait times size. The size includes a charge for the slot, which small sessions hog."""
        if row.done:
            return DONE_WEIGHT
        if self.config.trim:
            # A queued session's key is negative, so it goes last, the back of the queue first.
            return key if (key := self.score(row)) < 0 else self.distance(row)
        return self.wait(row) * min(row.tokens + self.slot_cost, MAX_TOKENS)

    def slot_weight(self, row: Row) -> int:
        """For a reclaim. Any session frees one slot, and losing a small one costs least."""
        if row.done or self.config.trim:
            return self.weight(row)
        return self.wait(row) * (SMALL_SESSION_FACTOR if row.tokens < self.slot_cost else 1)

    def victim(self, tiers: Sequence[Tier]) -> Row | None:
        return _pick(tiers, self.weight, self.config.trim)

    def slot_victim(self, tiers: Sequence[Tier]) -> Row | None:
        return _pick(tiers, self.slot_weight, self.config.trim)

    def demotee(self, sram: Tier, promotee: Row) -> Row | None:
        worst = self.victim([sram])
        return worst if worst is not None and self.weight(worst) > self.weight(promotee) else None

    def idle_estimate(self, row: Row) -> int:
        return self.rhythms[row.slot].period

    def _learn(self, rhythm: Rhythm, arrival: int) -> None:
        cap = rhythm.period << SAMPLE_GROWTH_SHIFT | LOWEST_SAMPLE_CAP
        sample = min(elapsed(rhythm.since, arrival), cap)
        rhythm.since, rhythm.told = arrival, None
        rhythm.period = blend(rhythm.period, sample)
        self.pool_period += (sample - self.pool_period) >> POOL_SHIFT


def _pick(tiers: Sequence[Tier], measure: Callable[[Row], int], trim: bool) -> Row | None:
    """The highest by `measure` of each tier's candidates; ties go to the lowest slot."""
    candidates: set[Row | None] = set()
    for tier in tiers:
        if tier.unpinned:
            by_key = tier.ranked(BY_SCORE)
            candidates |= {by_key.highest(), by_key.lowest_from(0)}
            if not trim:
                candidates.add(tier.ranked(_BY_TOKENS).highest())
    ranks = [(measure(row), -row.slot, row) for row in candidates if row is not None]
    return max(ranks)[-1] if ranks else None
