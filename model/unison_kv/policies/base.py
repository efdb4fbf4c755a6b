"""A policy is a ranking of sessions. The scheduler runs the same loop under every one."""

from collections.abc import Iterable, Sequence
from operator import attrgetter

from unison_kv.config import Config
from unison_kv.events import Event
from unison_kv.table import Row, Tier

DONE_SCORE = 2**64 - 1
BY_SCORE = attrgetter("score")


class Policy:
    """Subclass it and define `score`. Override `victim` for a ranking that moves with time.

    An instance serves one run, so it may keep state.
    """

    tide = False
    sees_future = False
    spares_prefixes = False  # In a server, it evicts no shared prefix before what follows it.
    config: Config

    @property
    def wants_estimates(self) -> bool:
        """Whether a host should put its `GapEstimator`'s figure in each `gap_start`."""
        return False

    def configure(self, config: Config) -> None:
        """Called before the first event and at each commit."""
        self.config = config

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        """Called for each legal event that names a slot, before it changes the row.

        For a request, `row.hint` is already the new request's.
        """

    def score(self, row: Row) -> float:
        """Higher is evicted sooner. Asked after the row's own events and after a commit."""
        raise NotImplementedError

    def victim(self, tiers: Sequence[Tier]) -> Row | None:
        """The unpinned resident of these tiers to evict."""
        if len(tiers) == 1:
            return tiers[0].ranked(BY_SCORE).highest()
        return highest_score([row for tier in tiers if (row := tier.ranked(BY_SCORE).highest())])

    def portion(self, victim: Row) -> int:
        """Under trim, the most tokens to take from a victim before one is chosen again."""
        return victim.tokens

    def slot_victim(self, tiers: Sequence[Tier]) -> Row | None:
        """The unpinned resident that a reclaim takes the slot of."""
        return self.victim(tiers)

    def promotee(self, candidates: Sequence[Row]) -> Row | None:
        """The HBM resident that TIDE should bring to SRAM."""
        return lowest_score(candidates)

    def demotee(self, sram: Tier, promotee: Row) -> Row | None:
        """The SRAM resident that should give way to `promotee`, if any should."""
        worst = sram.ranked(BY_SCORE).highest()
        return worst if worst is not None and worst.score > promotee.score else None

    def idle_estimate(self, row: Row) -> int:
        """How long this session's gap will last, in µs, when the host gives no estimate."""
        return row.gap_average


def highest_score(rows: Iterable[Row]) -> Row | None:
    """Ties go to the lowest slot."""
    top = None
    for row in rows:
        if top is None or row.score > top.score or (row.score == top.score and row.slot < top.slot):
            top = row
    return top


def lowest_score(rows: Iterable[Row]) -> Row | None:
    """Ties go to the lowest slot."""
    low = None
    for row in rows:
        if low is None or row.score < low.score or (row.score == low.score and row.slot < low.slot):
            low = row
    return low
