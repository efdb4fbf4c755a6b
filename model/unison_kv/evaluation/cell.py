"""One replay of one trace under one policy and configuration: the unit of every sweep."""

import hashlib
import json
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from unison_kv.config import Config
from unison_kv.evaluation.metrics import Costs, Metrics, measure
from unison_kv.events import DecisionKind
from unison_kv.host import Host, HostOptions
from unison_kv.policies.base import Policy
from unison_kv.scheduler import Scheduler
from unison_kv.sweep.digest import code_digest, require_same_code
from unison_kv.timeline import Moment, build_timeline
from unison_kv.trace import Request, Session, Trace

CHECKPOINTS = 20
_HITS = (DecisionKind.HIT_SRAM, DecisionKind.HIT_HBM)


@dataclass(frozen=True)
class PackedTrace:
    """A trace's requests, cheap to send to a worker. Names stay behind."""

    digest: str
    packed: bytes = field(repr=False, compare=False)

    @classmethod
    def of(cls, trace: Trace) -> "PackedTrace":
        text = json.dumps([session.requests for session in trace.sessions], default=int).encode()
        return cls(hashlib.sha256(text).hexdigest(), zlib.compress(text, 1))

    def unpack(self) -> Trace:
        sessions = json.loads(zlib.decompress(self.packed))
        return Trace("", [Session("", [Request(*r) for r in requests]) for requests in sessions])


@dataclass(frozen=True)
class Recipe:
    """How to make a fresh policy."""

    factory: Callable[..., Policy]
    arguments: tuple[object, ...]
    code: str | None  # None for a user's own, which may depend on anything and is never cached.

    @classmethod
    def of(cls, factory: Callable[..., Policy], *arguments: object) -> "Recipe":
        is_ours = getattr(factory, "__module__", "").startswith("unison_kv.")
        return cls(factory, arguments, code_digest(factory) if is_ours else None)

    def make(self) -> Policy:
        require_same_code(self.factory, self.code)
        return self.factory(*self.arguments)


class Instrumented(Policy):
    """A policy that measures something of its own as it runs."""

    def findings(self) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Cell:
    trace: PackedTrace
    policy: Recipe
    config: Config
    host: HostOptions
    costs: Costs

    def key(self) -> str | None:
        return None if self.policy.code is None else repr(self)


class Checkpoint(NamedTuple):
    sessions_ended: int
    hits: int


class CellResult(NamedTuple):
    metrics: Metrics
    checkpoints: list[Checkpoint]
    findings: Any


class _Replayable(NamedTuple):
    trace: Trace
    timeline: list[Moment]
    arrivals: list[int]
    requests_before_ending: list[int]


def run_cell(cell: Cell) -> CellResult:
    trace, timeline, arrivals, before_ending = _prepare(cell.trace, cell.host.concurrency)
    policy = cell.policy.make()
    steps = Host(trace, Scheduler(cell.config, policy), cell.host).steps(timeline)
    metrics, served = measure(steps, arrivals, cell.costs)
    hits = list(accumulate((request.outcome in _HITS for request in served), initial=0))
    return CellResult(
        metrics,
        [Checkpoint(n, hits[before_ending[n - 1]]) for n in _spread(before_ending)],
        policy.findings() if isinstance(policy, Instrumented) else None,
    )


def _spread(endings: Sequence[int]) -> list[int]:
    """Evenly spaced counts of ended sessions, up to all of them."""
    counts = {len(endings) * part // CHECKPOINTS for part in range(1, CHECKPOINTS + 1)}
    return sorted(counts - {0})


@lru_cache(maxsize=4)
def _prepare(packed: PackedTrace, concurrency: int | None) -> _Replayable:
    trace = packed.unpack()
    timeline = build_timeline(trace, concurrency)
    arrivals: list[int] = []
    before_ending = []
    for time, session, turn, is_done in timeline:
        if not is_done:
            arrivals.append(time)
        elif turn + 1 == len(trace.sessions[session].requests):
            before_ending.append(len(arrivals))
    return _Replayable(trace, timeline, arrivals, before_ending)
