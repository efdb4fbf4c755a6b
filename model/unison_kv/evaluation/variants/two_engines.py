"""Eviction and tiering as separate engines, which rank by a copy of the table that goes stale."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

from unison_kv.evaluation.cell import Instrumented
from unison_kv.events import Event, EventKind
from unison_kv.policies.spear import Unison, spear_score
from unison_kv.table import Row, Tier

Sync = Literal["every event", "every 8 requests", "at gap starts"]
SYNCS: tuple[Sync, ...] = ("every event", "every 8 requests", "at gap starts")


class TwoEngines(Unison, Instrumented):
    """`row.score` is the copy. Only scores go stale: a stale tier would give illegal decisions."""

    def __init__(self, sync: Sync) -> None:
        self._sync = sync
        self._live: dict[int, float] = {}
        self._stale: dict[int, Row] = {}
        self._requests = 0
        self._counts: Counter[str] = Counter()

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        if self._is_due(event):
            for slot, stale in self._stale.items():
                stale.score = self._live[slot]
            self._stale.clear()
        self._requests += event.kind == EventKind.REQUEST
        if is_new:
            row.score = spear_score(row.gap_average, self.config.hazard[0], self.config.penalty)

    def score(self, row: Row) -> float:
        self._live[row.slot] = super().score(row)
        if self._sync == "every event":
            return self._live[row.slot]
        self._stale[row.slot] = row
        return row.score

    def victim(self, tiers: Sequence[Tier]) -> Row | None:
        chosen = super().victim(tiers)
        if chosen is not None:
            slots = (slot for tier in tiers for slot in tier.unpinned)
            self._count("victims", chosen, max(slots, key=lambda slot: (self._live[slot], -slot)))
        return chosen

    def promotee(self, candidates: Sequence[Row]) -> Row | None:
        chosen = super().promotee(candidates)
        if chosen is not None:
            slots = (row.slot for row in candidates)
            self._count("promotees", chosen, min(slots, key=lambda slot: (self._live[slot], slot)))
        return chosen

    def findings(self) -> Counter[str]:
        return self._counts

    def _is_due(self, event: Event) -> bool:
        if self._sync == "at gap starts":
            return event.kind == EventKind.GAP_START
        return event.kind == EventKind.REQUEST and self._requests % 8 == 0

    def _count(self, choice: str, chosen: Row, live_choice: int) -> None:
        self._counts[choice] += 1
        self._counts[f"other_{choice}"] += chosen.slot != live_choice
