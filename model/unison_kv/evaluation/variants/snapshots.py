"""Records the evictions of a floating-point run, then asks how each format would rank them."""

import math
import random
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unison_kv.evaluation.cell import Instrumented
from unison_kv.evaluation.variants.formats import FORMATS, FloatUnison, NumberFormat, closed_gap
from unison_kv.events import Event
from unison_kv.table import Row, Tier, blend
from unison_kv.tally import ratio

SNAPSHOTS_KEPT = 1000
_NO_GAPS = 0  # The history of a new session.


class Agreement(NamedTuple):
    """Counts, so that those of several runs add up. Pairs are of candidates in one snapshot."""

    snapshots: int = 0
    same_victim: int = 0
    net_concordant_pairs: int = 0
    untied_float_pairs: int = 0
    untied_fixed_pairs: int = 0

    @classmethod
    def total(cls, parts: Iterable["Agreement"]) -> "Agreement":
        return cls(*map(sum, zip(*parts, strict=True)))

    @property
    def top1(self) -> float:
        return ratio(self.same_victim, self.snapshots)

    @property
    def kendall_tau(self) -> float:
        """τ-b, which allows for ties."""
        untied = math.sqrt(self.untied_float_pairs * self.untied_fixed_pairs)
        return ratio(self.net_concordant_pairs, untied)


class _Candidate(NamedTuple):
    history: int
    turn: int
    score: float


class Rankings:
    """The reference scores of several snapshots, end to end, each in order of slot."""

    def __init__(self, scores: Sequence[float], sizes: Sequence[int]) -> None:
        self._sizes = np.array(sizes)
        self._starts = np.cumsum(self._sizes) - self._sizes
        pairs = [
            np.array(np.triu_indices(size, 1)) + start
            for size, start in zip(sizes, self._starts, strict=True)
        ]
        self._left, self._right = np.concatenate(pairs, axis=1)
        reference = np.array(scores)
        self._order = self._pair_order(reference)
        self._victims = self._first_highest(reference)

    def agreement(self, scores: Sequence[int]) -> Agreement:
        fixed = np.array(scores, dtype=np.uint64)
        order = self._pair_order(fixed)
        return Agreement(
            len(self._sizes),
            int(np.count_nonzero(self._first_highest(fixed) == self._victims)),
            int((order * self._order).sum(dtype=np.int64)),
            int(np.count_nonzero(self._order)),
            int(np.count_nonzero(order)),
        )

    def _pair_order(self, scores: NDArray[np.uint64 | np.float64]) -> NDArray[np.int8]:
        left, right = scores[self._left], scores[self._right]
        return (left > right).astype(np.int8) - (left < right).astype(np.int8)

    def _first_highest(self, scores: NDArray[np.uint64 | np.float64]) -> NDArray[np.intp]:
        highest = np.repeat(np.maximum.reduceat(scores, self._starts), self._sizes)
        positions = np.where(scores == highest, np.arange(len(scores)), len(scores))
        return np.minimum.reduceat(positions, self._starts)


class RecordedFloatUnison(FloatUnison, Instrumented):
    """Keeps a uniform sample of the evictions that the score decides.

    Those with a single candidate, or a completed one, come out the same in every format.
    """

    def __init__(self, hazard: Sequence[Fraction]) -> None:
        super().__init__(hazard)
        self._exact_hazard = hazard
        # History n is an earlier history and one more gap: entry n - 1 of this list.
        self._gaps: list[tuple[int, int]] = []
        self._history: dict[int, int] = {}
        self._snapshots: list[list[_Candidate]] = []
        self._contested = 0
        self._random = random.Random(0)

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        super().observe(event, row, is_new)
        if is_new:
            self._history[row.slot] = _NO_GAPS
        elif (seen := closed_gap(event, row)) is not None:
            self._gaps.append((self._history[row.slot], seen))
            self._history[row.slot] = len(self._gaps)

    def victim(self, tiers: Sequence[Tier]) -> Row | None:
        chosen = super().victim(tiers)
        if chosen is not None and not chosen.done and sum(len(t.unpinned) for t in tiers) > 1:
            self._sample(tiers)
        return chosen

    def findings(self) -> dict[NumberFormat, Agreement]:
        if not self._snapshots:
            return dict.fromkeys(FORMATS, Agreement())
        candidates = [candidate for snapshot in self._snapshots for candidate in snapshot]
        rankings = Rankings([c.score for c in candidates], [len(s) for s in self._snapshots])
        storages = {(f.gap_bits, f.unit): f for f in FORMATS}
        averages = {storage: self._gap_averages(f) for storage, f in storages.items()}
        findings = {}
        for number_format in FORMATS:
            gaps = averages[number_format.gap_bits, number_format.unit]
            terms = [number_format.terms(h, self.config.penalty) for h in self._exact_hazard]
            scores = [terms[turn].score(gaps[history]) for history, turn, _ in candidates]
            findings[number_format] = rankings.agreement(scores)
        return findings

    def _sample(self, tiers: Sequence[Tier]) -> None:
        """Reservoir sampling."""
        self._contested += 1
        place = len(self._snapshots)
        if place == SNAPSHOTS_KEPT:
            place = self._random.randrange(self._contested)
        if place < SNAPSHOTS_KEPT:
            rows = sorted((r for t in tiers for r in t.unpinned.values()), key=lambda r: r.slot)
            snapshot = [_Candidate(self._history[r.slot], r.turn, r.score) for r in rows]
            self._snapshots[place : place + 1] = [snapshot]

    def _gap_averages(self, number_format: NumberFormat) -> list[int]:
        averages = [number_format.gap(self.config.gap_init)]
        for earlier, seen in self._gaps:
            averages.append(blend(averages[earlier], number_format.gap(seen)))
        return averages
