"""The answer for one trace: which policy, how much memory, and what it gains over LRU."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from unison_kv.evaluation.experiment import Workload
from unison_kv.evaluation.tables import Record, show
from unison_kv.policies import RTL_POLICIES
from unison_kv.tally import ratio
from unison_kv.trace import Trace

ENOUGH = 0.95  # Of the prefill that unlimited memory would save.
_NOTICEABLE = 0.0005


@dataclass(frozen=True)
class Gain:
    """One policy's gain over LRU, as means over the envelopes."""

    policy: str
    hit_rate_gain: float
    prefill_reduction_gain: float

    def __str__(self) -> str:
        return (
            f"{show(self.prefill_reduction_gain, 'points')} points of prefill reduction and "
            f"{show(self.hit_rate_gain, 'points')} of hit rate"
        )


@dataclass(frozen=True)
class Size:
    """The best policy at one envelope."""

    envelope: str
    tokens: int
    prefill_reduction: float
    prefill_reduction_gain: float

    @classmethod
    def of(cls, row: Record) -> "Size":
        tokens = row["sram"] + row["hbm"]
        return cls(row["envelope"], tokens, row["prefill_reduction"], row["prefill_reduction_gain"])


@dataclass(frozen=True)
class Advice:
    trace: str
    best: Gain  # The policy that saves the most prefill, of those that do not see the future.
    best_in_rtl: Gain | None
    unlimited_prefill_reduction: float
    enough: Size | None  # The smallest envelope that reaches ENOUGH, if any does.
    largest: Size
    most_gain: Size
    least_gain: Size

    def sentences(self) -> list[str]:
        if not self.unlimited_prefill_reduction:
            return ["No session comes back for its context, so no policy or memory can help."]
        return [self._policy(), *self._spread(), self._memory()]

    def _policy(self) -> str:
        best, rtl = self.best, self.best_in_rtl
        if best.policy == "lru":
            text = "Policy: none saves more prefill than lru."
        else:
            text = f"Policy: {best.policy} saves the most prefill. Against LRU it averages {best}."
        if rtl == best:
            return f"{text} The RTL has it."
        return text if rtl is None else f"{text} The best in the RTL is {rtl.policy}, at {rtl}."

    def _spread(self) -> list[str]:
        most, least = self.most_gain, self.least_gain
        if most.prefill_reduction_gain - least.prefill_reduction_gain < _NOTICEABLE:
            return []
        loses = least.prefill_reduction_gain <= -_NOTICEABLE
        return [
            f"Gain: in prefill reduction, {self.best.policy} does best against LRU at "
            f"{most.envelope} ({show(most.prefill_reduction_gain, 'points')} points) and "
            + (
                f"loses at {least.envelope} ({show(least.prefill_reduction_gain, 'points')})."
                if loses
                else "loses at no size."
            )
        ]

    def _memory(self) -> str:
        size = self.enough or self.largest
        saves = f"{size.envelope} ({size.tokens:,} tokens) saves {size.prefill_reduction:.1%}"
        text = f"Memory: no amount can save over {self.unlimited_prefill_reduction:.1%} of prefill"
        if self.enough is None:
            return f"{text}. The largest size tried, {saves}; try more memory or more slots."
        return f"{text}. {saves}, and is the smallest size tried that gets {ENOUGH:.0%} of that."


def advise(workload: Workload, by_policy: Mapping[str, Sequence[Record]]) -> Advice:
    """Each policy's rows are in order of size."""
    gains = [
        Gain(
            policy,
            fmean(row["hit_rate_gain"] for row in rows),
            fmean(row["prefill_reduction_gain"] for row in rows),
        )
        for policy, rows in by_policy.items()
    ]
    best = _best(gains)
    assert best is not None
    sizes = [Size.of(row) for row in by_policy[best.policy]]
    unlimited = unlimited_prefill_reduction(workload.trace)
    return Advice(
        trace=workload.name,
        best=best,
        best_in_rtl=_best(gain for gain in gains if gain.policy in RTL_POLICIES),
        unlimited_prefill_reduction=unlimited,
        enough=next((s for s in sizes if s.prefill_reduction >= ENOUGH * unlimited), None),
        largest=sizes[-1],
        most_gain=max(sizes, key=lambda size: size.prefill_reduction_gain),
        least_gain=min(sizes, key=lambda size: size.prefill_reduction_gain),
    )


def _best(gains: Iterable[Gain]) -> Gain | None:
    """A tie goes to LRU, which the user already has."""
    return max(
        gains,
        key=lambda gain: (gain.prefill_reduction_gain, gain.hit_rate_gain, gain.policy == "lru"),
        default=None,
    )


def unlimited_prefill_reduction(trace: Trace) -> float:
    """If nothing were ever evicted."""
    reused = sum(
        min(max(1, earlier.prompt + earlier.output), later.prompt)
        for session in trace.sessions
        for earlier, later in pairwise(session.requests)
    )
    return ratio(reused, sum(r.prompt for session in trace.sessions for r in session.requests))
