"""Runs of the server model, and searches made of them. Each is one cell of a sweep."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from unison_kv.config import MAX_U32
from unison_kv.evaluation.cell import PackedTrace
from unison_kv.planning.traffic import sustained
from unison_kv.serve import Answer, ServeOptions, make_server, summarize
from unison_kv.tally import ratio
from unison_kv.trace import Trace

UNLIMITED_TOKENS = MAX_U32
# A pool is enough if it loses at most these points of an unlimited one's hit rate, and adds at
# most the greater of these to its mean TTFT. Without the second, admission would make any pool
# enough, by keeping most agents waiting.
WITHIN_POINTS = 2
TTFT_SLACK_S, TTFT_SLACK_SHARE = 1.0, 0.1
# A steady run gives each agent at least this many sessions' worth of requests. The first session
# is not scored, since all contexts start short, and nor is the first quarter of any such run.
SESSIONS_AN_AGENT = 2

_CHECKPOINTS = 8
_SEARCH_STEP = 1.06
_LONGEST_STRIDE = 2.4  # Four halvings bring it under the step.


class Outcome(NamedTuple):
    token_hit_rate: float
    host_hit_rate: float
    ttft_s: dict[str, float]
    tpot_ms: float
    output_tokens_per_s: float
    requests_per_s: float
    notes: list[str]


@dataclass(frozen=True)
class Run:
    trace: PackedTrace
    options: ServeOptions
    policy: str
    steady_requests: int | None  # None plays the trace once, and scores all of it.

    def changed(self, **options: Any) -> "Run":
        return replace(self, options=replace(self.options, **options))

    def __call__(self) -> Outcome:
        *_, (_, outcome) = self._progress()
        return outcome

    def exceeds(self, load: Callable[[Outcome], float]) -> bool:
        """Whether `load`, a mean, ends over 1. It stops when the rest could not make up."""
        return any(share * load(outcome) > 1 for share, outcome in self._progress())

    def _progress(self) -> Iterator[tuple[float, Outcome]]:
        """The share of the scored requests that are answered, and their figures."""
        trace, agents = _unpacked(self.trace), self.options.concurrency
        total, warm_up = trace.request_count, 0
        if self.steady_requests and agents:
            one_each = math.ceil(agents * total / len(trace.sessions))
            total = max(self.steady_requests, SESSIONS_AN_AGENT * one_each)
            warm_up = max(one_each, total // 4)
            trace = sustained(trace, agents, total)
        server = make_server(trace, self.options, self.policy)
        answers = islice(server.answers(), total)
        start = max((answer.done for answer in islice(answers, warm_up)), default=0)
        scored: list[Answer] = []
        while more := list(islice(answers, math.ceil(total / _CHECKPOINTS))):
            scored += more
            yield len(scored) / (total - warm_up), _outcome(scored, start, server.notes())


def _outcome(answers: list[Answer], start: int, notes: list[str]) -> Outcome:
    summary, seconds = summarize(answers), (answers[-1].done - start) / 1e6
    decoding_ms = sum(answer.done - answer.first_token for answer in answers) / 1000
    return Outcome(
        summary["token_hit_rate"],
        summary["host_hit_rate"],
        summary["ttft_s"],
        ratio(decoding_ms, sum(max(0, answer.output - 1) for answer in answers)),
        ratio(sum(answer.output for answer in answers), seconds),
        ratio(len(answers), seconds),
        notes,
    )


@dataclass(frozen=True)
class AgentSearch:
    """The most agents, up to `most`, whose mean TTFT and time per output token are in bounds."""

    run: Run
    first_guess: int
    most: int
    ttft_s: float
    tpot_ms: float
    known: Outcome | None  # That of `run` as it is.

    def __call__(self) -> int:
        def load(outcome: Outcome) -> float:
            return max(outcome.ttft_s["mean"] / self.ttft_s, outcome.tpot_ms / self.tpot_ms)

        def is_too_many(agents: int) -> bool:
            asked = self.run.options.concurrency
            if self.known and asked:
                # Fewer than are carried are carried too, and the reverse.
                if load(self.known) > 1 and agents >= asked:
                    return True
                if load(self.known) <= 1 and agents <= asked:
                    return False
            return self.run.changed(concurrency=agents).exceeds(load)

        carried, _ = boundary(is_too_many, self.first_guess, 1, self.most)
        if self.known and load(self.known) <= 1:
            return max(carried or 0, self.run.options.concurrency or 0)
        return carried or 0


@dataclass(frozen=True)
class PoolSearch:
    """The fewest tokens, from `least`, that are enough."""

    run: Run
    first_guess: int
    least: int
    unlimited: Outcome

    def __call__(self) -> int:
        best_rate, best_ttft = self.unlimited.token_hit_rate, self.unlimited.ttft_s["mean"]
        slack = max(TTFT_SLACK_S, TTFT_SLACK_SHARE * best_ttft)

        def load(outcome: Outcome) -> float:
            missed = (1 - outcome.token_hit_rate) / (1 - best_rate + WITHIN_POINTS / 100)
            return max(missed, outcome.ttft_s["mean"] / (best_ttft + slack))

        def is_enough(kv_tokens: int) -> bool:
            return not self.run.changed(kv_tokens=kv_tokens).exceeds(load)

        _, enough = boundary(is_enough, self.first_guess, self.least, UNLIMITED_TOKENS)
        return enough or UNLIMITED_TOKENS


def perform(cell: Callable[[], object]) -> object:
    return cell()


def boundary(
    holds: Callable[[int], bool], guess: int, least: int, most: int
) -> tuple[int | None, int | None]:
    """The last number tried for which `holds` is false, and the first for which it is true.

    They are neighbours, or at most `_SEARCH_STEP` apart. None lies outside the range.
    """
    below = above = None
    value, stride = max(least, min(guess, most)), _SEARCH_STEP
    while True:
        if holds(value):
            above = value
        else:
            below = value
        if above == least or below == most:
            return below, above
        if below is None:
            value = max(least, min(value - 1, math.ceil(value / stride)))
        elif above is None:
            value = min(most, max(value + 1, int(value * stride)))
        elif above <= max(below + 1, below * _SEARCH_STEP):
            return below, above
        else:
            value = max(below + 1, math.isqrt(below * above))
        stride = min(stride**3, _LONGEST_STRIDE)


@lru_cache(maxsize=2)
def _unpacked(trace: PackedTrace) -> Trace:
    return trace.unpack()
