"""`plan` as a function (docs/plan.md). The command calls the same one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from statistics import fmean
from typing import cast

from unison_kv.errors import InputError
from unison_kv.evaluation.cell import PackedTrace
from unison_kv.files.output import StrPath
from unison_kv.host import HostOptions
from unison_kv.planning import traffic
from unison_kv.planning.assumptions import Assumptions
from unison_kv.planning.catalogue import Gpu, find_gpu, find_model
from unison_kv.planning.deployment import Deployment
from unison_kv.planning.model import Model
from unison_kv.planning.question import SETUPS, Question, Setup
from unison_kv.planning.result import Line, Plan, Point
from unison_kv.planning.runs import (
    UNLIMITED_TOKENS,
    AgentSearch,
    Capacity,
    Knee,
    KneeSearch,
    Outcome,
    Run,
    perform,
)
from unison_kv.readers import load_trace
from unison_kv.sweep import SweepOptions, run_sweep
from unison_kv.trace import Trace

DEFAULT_GPU = "h200"

# Of a pool that is enough for the engine's LRU.
_KNEE_SHARES = (0.3, 0.45, 0.6, 0.8, 1.0, 1.25)


def plan(
    trace: Trace | StrPath | Sequence[StrPath],
    model: Model | StrPath,
    gpu: Gpu | str = DEFAULT_GPU,
    gpus: int | None = None,
    concurrency: int | None = None,
    *,
    kv: int | str | None = None,
    kv_tokens: int | None = None,
    host_kv: int | str | None = None,
    assumptions: Assumptions | None = None,
    sweep: SweepOptions | None = None,
) -> Plan:
    """How much KV this traffic needs, and how it is served with what these GPUs have."""
    assumed = assumptions or Assumptions()
    deployment = Deployment.of(find_model(model), find_gpu(gpu), gpus, assumed)
    pool = deployment.pool(kv, kv_tokens, host_kv)
    HostOptions(concurrency)  # Checks it.
    trace = trace if isinstance(trace, Trace) else load_trace(trace)
    if not trace.sessions:
        raise InputError("has no requests", trace.name)
    return _answer(Question.of(trace, deployment, pool, concurrency), sweep)


def _answer(question: Question, sweep: SweepOptions | None) -> Plan:
    assumed, options = question.deployment.assumptions, question.options()
    packed = PackedTrace.of(question.sample)

    def run(setup: Setup, host_tokens: int = 0) -> Run:
        chosen = replace(options, admission=setup.admission, host_tokens=host_tokens)
        return Run(packed, chosen, setup.policy)

    setups = SETUPS[:1] if options.whole else SETUPS
    hosts = sorted({0, question.pool.host_tokens})
    cases = [(setup, host_tokens) for host_tokens in hosts for setup in setups]
    sizes = [context + options.sequence_tokens for context in traffic.contexts(question.sample)]
    largest = max(1, min(max(sizes), UNLIMITED_TOKENS))
    pool_guess = round(question.agents * fmean(sizes)) if question.agents else options.kv_tokens
    agents_guess = question.agents or round(options.kv_tokens / max(1, fmean(sizes)))
    searches = [
        KneeSearch(run(setups[0]), pool_guess, largest, assumed.within_points),
        *(
            AgentSearch(
                run(*case), agents_guess, question.most_agents, assumed.ttft_s, assumed.tpot_ms
            )
            for case in cases
        ),
    ]
    found = run_sweep(perform, searches, sweep, label="plan, agents")
    knee, capacities = cast(Knee, found[0]), cast(list[Capacity], found[1:])
    lines = [Line(*case, *capacity) for case, capacity in zip(cases, capacities, strict=True)]

    grid = list(product(setups, _sizes_around(knee.kv_tokens, question.deployment)))
    cells = [run(setup).at(kv_tokens) for setup, kv_tokens in grid]
    outcomes = cast(list[Outcome], run_sweep(perform, cells, sweep, label="plan, sizes"))
    curve = [Point(*place, outcome) for place, outcome in zip(grid, outcomes, strict=True)]

    def needed(setup: Setup) -> int | None:
        points = [(p.kv_tokens, p.outcome) for p in curve if p.setup == setup]
        points += [(options.kv_tokens, lines[setups.index(setup)].outcome)]
        within = assumed.within_points
        size = crossing({size: o.shortfall(knee.unlimited, within) for size, o in points})
        return size and max(size, largest)

    return Plan(question, knee.unlimited, {s: needed(s) for s in setups}, lines, curve)


def _sizes_around(kv_tokens: int, deployment: Deployment) -> list[int]:
    """In tokens, of sizes that are round in GiB."""
    gibs = (float(f"{deployment.gib(kv_tokens * share):.2g}") for share in _KNEE_SHARES)
    least = deployment.tokens(deployment.sequence_bytes) + 1
    return sorted({min(max(least, deployment.tokens(g * 2**30)), UNLIMITED_TOKENS) for g in gibs})


def crossing(shortfalls: dict[int, float]) -> int | None:
    """The least size whose shortfall is 1. Between two sizes it falls about as a power."""
    points = sorted(shortfalls.items())
    if points[0][1] <= 1:
        return points[0][0]
    for (small, over), (large, under) in pairwise(points):
        if under <= 1:
            share = math.log(over) / math.log(over / max(under, 0.1))
            return round(small * math.pow(large / small, share))
    return None
