"""The SPEAR score in floating point, and in each fixed-point format of the paper's grid."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Literal, NamedTuple

from unison_kv.config import TIME_MODULUS, Config
from unison_kv.events import Event, EventKind
from unison_kv.hazard import HazardCounts
from unison_kv.policies.base import DONE_SCORE, Policy
from unison_kv.table import Row, blend
from unison_kv.trace import Session

_NANOSECONDS = {"ns": 1, "µs": 1_000, "ms": 1_000_000}
_MIN_SURVIVAL = Fraction(1, 100)
_RECIPROCAL_BITS = 16


class ScoreTerms(NamedTuple):
    """The score at one turn is gap × multiplier // divisor + penalty."""

    multiplier: int
    divisor: int
    penalty: int

    def score(self, gap: int) -> int:
        return min(gap * self.multiplier // self.divisor + self.penalty, DONE_SCORE - 1)


@dataclass(frozen=True)
class NumberFormat:
    """The defaults are the RTL's."""

    hazard_bits: int = 12
    gap_bits: int = 32
    unit: Literal["ns", "µs", "ms"] = "µs"
    divider: Literal["exact", "reciprocal"] = "exact"  # A table of 1/σ, to 16 fractional bits.
    penalty_form: Literal["divide", "shift"] = "divide"  # By 2^b − 1, or by 2^b.

    def ticks(self, microseconds: int) -> int:
        return microseconds * 1000 // _NANOSECONDS[self.unit]

    def microseconds(self, ticks: int) -> int:
        return ticks * _NANOSECONDS[self.unit] // 1000

    def gap(self, microseconds: int) -> int:
        return min(self.ticks(microseconds), (1 << self.gap_bits) - 1)

    def terms(self, hazard: Fraction, penalty_us: int) -> ScoreTerms:
        one = (1 << self.hazard_bits) - 1
        survival = max(_nearest(_MIN_SURVIVAL * one), one - _nearest(hazard * one))
        scale = one if self.penalty_form == "divide" else one + 1
        penalty = (one - survival) * self.ticks(penalty_us) // scale
        if self.divider == "exact":
            return ScoreTerms(one, survival, penalty)
        reciprocal = _nearest(Fraction(one << _RECIPROCAL_BITS, survival))
        return ScoreTerms(reciprocal, 1 << _RECIPROCAL_BITS, penalty)


FORMATS = tuple(
    NumberFormat(*choice)  # type: ignore[arg-type]
    for choice in product(
        (8, 10, 12), (24, 32, 64), _NANOSECONDS, ("exact", "reciprocal"), ("divide", "shift")
    )
)


def _nearest(value: Fraction) -> int:
    return math.floor(value + Fraction(1, 2))


def exact_hazard(sessions: Iterable[Session]) -> tuple[Fraction, ...]:
    counts = HazardCounts()
    for session in sessions:
        counts.add_session(len(session.requests))
    pairs = zip(counts.endings, counts.requests, strict=True)
    return tuple(Fraction(endings, requests or 1) for endings, requests in pairs)


def float_score(gap_average: float, hazard: float, penalty: float) -> float:
    survival = max(float(_MIN_SURVIVAL), 1 - hazard)
    return gap_average / survival + (1 - survival) * penalty


def closed_gap(event: Event, row: Row) -> int | None:
    """The gap that this event closes, if any, in µs and not yet clipped to a field."""
    if row.gap_since is None or event.kind not in (EventKind.REQUEST, EventKind.GAP_END):
        return None
    seen = (event.time - row.gap_since) % TIME_MODULUS
    return 0 if seen >= TIME_MODULUS // 2 else seen


class FloatUnison(Policy):
    """The paper's policy with an unrounded hazard and gap average."""

    tide = True

    def __init__(self, hazard: Sequence[Fraction]) -> None:
        self._hazard = [float(value) for value in hazard]
        self._gap: dict[int, float] = {}

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        if is_new:
            self._gap[row.slot] = self.config.gap_init
        elif (seen := closed_gap(event, row)) is not None:
            self._gap[row.slot] = 0.3 * seen + 0.7 * self._gap[row.slot]

    def score(self, row: Row) -> float:
        if row.done:
            return math.inf
        return float_score(self._gap[row.slot], self._hazard[row.turn], self.config.penalty)

    def idle_estimate(self, row: Row) -> int:
        return int(self._gap[row.slot])


class FixedUnison(Policy):
    """The paper's policy in any format. In the default one it decides as `unison` does."""

    tide = True

    def __init__(self, hazard: Sequence[Fraction], number_format: NumberFormat) -> None:
        self._hazard = hazard
        self._format = number_format
        self._gap: dict[int, int] = {}

    def configure(self, config: Config) -> None:
        super().configure(config)
        self._terms = [self._format.terms(value, config.penalty) for value in self._hazard]

    def observe(self, event: Event, row: Row, is_new: bool) -> None:
        if is_new:
            self._gap[row.slot] = self._format.gap(self.config.gap_init)
        elif (seen := closed_gap(event, row)) is not None:
            self._gap[row.slot] = blend(self._gap[row.slot], self._format.gap(seen))

    def score(self, row: Row) -> float:
        return DONE_SCORE if row.done else self._terms[row.turn].score(self._gap[row.slot])

    def idle_estimate(self, row: Row) -> int:
        return self._format.microseconds(self._gap[row.slot])
