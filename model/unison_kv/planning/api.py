"""`plan` as a function (docs/plan.md). The command calls the same one."""

from collections.abc import Callable, Sequence
from itertools import product
from statistics import fmean
from typing import Any

from unison_kv.errors import InputError
from unison_kv.evaluation.cell import PackedTrace
from unison_kv.files.output import StrPath
from unison_kv.planning import traffic
from unison_kv.planning.assumptions import Assumptions
from unison_kv.planning.catalogue import Gpu, find_gpu, find_model
from unison_kv.planning.deployment import Deployment
from unison_kv.planning.model import Model
from unison_kv.planning.question import STOCK, Question, Setup
from unison_kv.planning.result import Line, Plan, Point
from unison_kv.planning.runs import UNLIMITED_TOKENS, AgentSearch, PoolSearch, Run, perform
from unison_kv.planning.units import GIB, round_gib
from unison_kv.readers import load_trace
from unison_kv.sweep import SweepOptions, run_sweep
from unison_kv.timeline import lanes_for
from unison_kv.trace import Trace

DEFAULT_GPU = "h200"

_MOST_AGENTS = 4096
_KNEE_SHARES = (0.55, 0.7, 0.85, 1.05)  # Of a pool that is enough for the engine's LRU.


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
    once: bool = False,
    assumptions: Assumptions | None = None,
    sweep: SweepOptions | None = None,
) -> Plan:
    """How much KV this traffic needs, and how it is served with what these GPUs have."""
    deployment = Deployment.of(find_model(model), find_gpu(gpu), gpus, assumptions or Assumptions())
    pool = deployment.pool(kv, kv_tokens, host_kv)
    if concurrency is not None and not 1 <= concurrency <= _MOST_AGENTS:
        raise InputError(f"--concurrency is {concurrency}, but must be from 1 to {_MOST_AGENTS:,}")
    trace = trace if isinstance(trace, Trace) else load_trace(trace)
    if not trace.sessions:
        raise InputError("has no requests", trace.name)
    return _answer(Question(trace, lanes_for(trace, concurrency), once, deployment, pool), sweep)


def _answer(question: Question, sweep: SweepOptions | None) -> Plan:
    assumed, setups = question.deployment.assumptions, question.setups
    sample, played = PackedTrace.of(question.sample), PackedTrace.of(question.played)
    overhead = question.options().sequence_tokens
    sizes = [context + overhead for context in traffic.contexts(question.played)]
    typical, largest = max(1, round(fmean(sizes))), min(max(sizes) + 1, UNLIMITED_TOKENS)

    def steady(setup: Setup) -> Run:
        return Run(sample, question.options(setup), setup.policy, question.steady_requests)

    def run(setup: Setup) -> Run:
        once = Run(played, question.options(setup), setup.policy, None)
        return steady(setup) if question.is_steady else once

    def results(label: str, *groups: Sequence[Callable[[], object]]) -> list[list[Any]]:
        # Backwards, since later cells take longer, and no core should wait at the end.
        cells = [cell for group in groups for cell in group][::-1]
        done = run_sweep(perform, cells, sweep, label=f"plan, {label}")
        return [[done.pop() for _ in group] for group in groups]

    boundless = run(STOCK).changed(kv_tokens=UNLIMITED_TOKENS)
    (unlimited,), outcomes = results("this pool", [boundless], [run(setup) for setup in setups])
    at_this_pool = dict(zip(setups, outcomes, strict=True))

    def crowd(setup: Setup, guess: int) -> AgentSearch:
        limits = question.most_agents, assumed.ttft_s, assumed.tpot_ms
        known = at_this_pool[setup] if question.is_steady else None
        return AgentSearch(steady(setup), guess, *limits, known)

    # The engine's limits come first, since they are close guesses of ours.
    stocks = [setup for setup in setups if setup.policy == STOCK.policy]
    ours = [setup for setup in setups if setup not in stocks]
    rooms = [
        max(options.kv_tokens, options.host_tokens) for options in map(question.options, stocks)
    ]
    guess = question.agents * typical if question.agents else question.pool.tokens
    carried, (need,) = results(
        "the engine's limits",
        [crowd(setup, room // typical) for setup, room in zip(stocks, rooms, strict=True)],
        [PoolSearch(run(STOCK), guess, largest, unlimited)],
    )
    sized = [STOCK, *ours]
    grid = list(product(sized, _sizes_around(need, question.deployment)))
    curve, ours_carried, needs = results(
        "ours, and the knee",
        [run(setup).changed(kv_tokens=size) for setup, size in grid],
        [crowd(setup, carried[0]) for setup in ours],
        [PoolSearch(run(setup), need, largest, unlimited) for setup in ours],
    )
    agents = dict(zip(stocks + ours, carried + ours_carried, strict=True))
    return Plan(
        question,
        unlimited,
        dict(zip(sized, [need, *needs], strict=True)),
        [Line(setup, at_this_pool[setup], agents[setup]) for setup in setups],
        [Point(*place, outcome) for place, outcome in zip(grid, curve, strict=True)],
    )


def _sizes_around(kv_tokens: int, deployment: Deployment) -> list[int]:
    """In tokens, of sizes that are round in GiB."""
    gibs = (round_gib(deployment.gib(kv_tokens * share)) for share in _KNEE_SHARES)
    least = deployment.tokens(deployment.sequence_bytes) + 1
    return sorted({min(max(least, deployment.tokens(g * GIB)), UNLIMITED_TOKENS) for g in gibs})
