"""What one replay is measured by."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import numpy as np

from unison_kv.errors import InputError
from unison_kv.events import Commit, DecisionKind, EventKind, Step
from unison_kv.shortage import Shortage, ShortageWatch
from unison_kv.tally import Tally, ratio

_PROMOTIONS = (DecisionKind.PROMOTE, DecisionKind.SWAP_IN)
_MAX_COST = 1e9
_MIN_LOAD = 1e-9


@dataclass(frozen=True)
class Costs:
    """Microseconds a token from SRAM, from HBM and by prefill; and the load multiple for TTFT."""

    t_sram: float = 0.01
    t_hbm: float = 0.1
    t_prefill: float = 100.0
    load: float = 4.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            lowest = _MIN_LOAD if name == "load" else 0
            if not lowest <= value <= _MAX_COST:
                raise InputError(f"{name} is {value}, but must be from {lowest} to {_MAX_COST:g}")

    def __str__(self) -> str:
        return (
            f"{self.t_sram:g}, {self.t_hbm:g} and {self.t_prefill:g} µs a token from SRAM, "
            f"from HBM and by prefill; TTFT at {self.load:g}× load"
        )


@dataclass(frozen=True)
class Metrics:
    requests: int
    sram_hits: int
    hbm_hits: int
    misses: int
    hit_rate: float
    sram_hit_share: float  # Of the hits.
    prefill_reduction: float
    amat_us: float
    ttft_p50_us: float
    ttft_p99_us: float
    promotions: int  # By TIDE.
    useful_promotions: int
    prefetch_accuracy: float
    evictions: int
    tokens_moved: int
    shortage: Shortage = field(default_factory=Shortage)


class Served(NamedTuple):
    outcome: DecisionKind  # HIT_SRAM, HIT_HBM, or anything else for a miss.
    prompt: int
    reused: int


def measure(
    steps: Iterable[Step], arrivals: Sequence[int], costs: Costs
) -> tuple[Metrics, list[Served]]:
    """`arrivals` gives the time of each request among the steps, in µs."""
    tally, watch = Tally(), ShortageWatch()
    served = []
    promoted: Counter[int] = Counter()  # By slot, since its last request.
    promotions = useful = 0
    for step in steps:
        tally.add(step)
        watch.add(step)
        event, decisions, _, prompt = step
        if prompt is not None:
            outcome, slot, held = decisions[0]
            served.append(Served(outcome, prompt, min(held, prompt)))
            if outcome != DecisionKind.ERROR:
                useful += promoted.pop(slot, 0) * (outcome == DecisionKind.HIT_SRAM)
        elif decisions and not isinstance(event, Commit) and event.kind == EventKind.GAP_START:
            slots = [slot for kind, slot, _ in decisions if kind in _PROMOTIONS]
            promoted.update(slots)
            promotions += len(slots)

    read_cost = {DecisionKind.HIT_SRAM: costs.t_sram, DecisionKind.HIT_HBM: costs.t_hbm}
    access = math.fsum(prompt * read_cost.get(kind, costs.t_prefill) for kind, prompt, _ in served)
    service = [
        reused * read_cost.get(kind, 0) + (prompt - reused) * costs.t_prefill
        for kind, prompt, reused in served
    ]
    waits = first_token_times(arrivals, service, costs.load)
    p50, p99 = np.percentile(waits or [0], [50, 99], method="inverted_cdf")
    metrics = Metrics(
        requests=tally.requests,
        sram_hits=tally.sram_hits,
        hbm_hits=tally.hbm_hits,
        misses=tally.misses,
        hit_rate=tally.hit_rate,
        sram_hit_share=ratio(tally.sram_hits, tally.sram_hits + tally.hbm_hits),
        prefill_reduction=tally.prefill_reduction,
        amat_us=ratio(access, tally.requests),
        ttft_p50_us=float(p50),
        ttft_p99_us=float(p99),
        promotions=promotions,
        useful_promotions=useful,
        prefetch_accuracy=ratio(useful, promotions),
        evictions=tally.evictions,
        tokens_moved=tally.tokens_moved,
        shortage=watch.shortage(),
    )
    return metrics, served


def first_token_times(
    arrivals: Sequence[int], service: Sequence[float], load: float
) -> list[float]:
    """Wait plus service in one first-come-first-served queue, with arrivals `load` times denser."""
    times = []
    backlog = 0.0
    previous = arrivals[0] if arrivals else 0
    for arrival, work in zip(arrivals, service, strict=True):
        backlog = max(0.0, backlog - (arrival - previous) / load) + work
        previous = arrival
        times.append(backlog)
    return times
