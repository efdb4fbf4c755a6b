"""Runs of the server model, and searches made of them. Each is one cell of a sweep."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from unison_kv.config import MAX_U32
from unison_kv.evaluation.cell import PackedTrace
from unison_kv.planning.traffic import repeated
from unison_kv.serve import Answer, ServeOptions, make_server, summarize
from unison_kv.tally import ratio
from unison_kv.timeline import lanes_for
from unison_kv.trace import Trace

UNLIMITED_TOKENS = MAX_U32
# A pool that is enough adds at most the greater of these to the mean TTFT. Without that,
# admission would make any pool enough, by keeping most agents waiting.
TTFT_SLACK_S, TTFT_SLACK_SHARE = 1.0, 0.1

_AGENTS_STEP = 1.1
_POOL_STEP = 1.5


class Outcome(NamedTuple):
    token_hit_rate: float
    host_hit_rate: float
    ttft_s: dict[str, float]
    tpot_ms: float
    output_tokens_per_s: float
    requests_per_s: float
    makespan_s: float
    notes: list[str]

    def shortfall(self, unlimited: "Outcome", within_points: float) -> float:
        """At most 1 if this pool is enough."""
        lost = 100 * (unlimited.token_hit_rate - self.token_hit_rate)
        least = unlimited.ttft_s["mean"]
        slack = max(TTFT_SLACK_S, TTFT_SLACK_SHARE * least)
        return max(lost / within_points, (self.ttft_s["mean"] - least) / slack)


@dataclass(frozen=True)
class Run:
    trace: PackedTrace
    options: ServeOptions
    policy: str

    def at(self, kv_tokens: int) -> "Run":
        return replace(self, options=replace(self.options, kv_tokens=kv_tokens))

    def __call__(self) -> Outcome:
        trace = repeated(_unpacked(self.trace), self.options.concurrency)
        server = make_server(trace, self.options, self.policy)
        answers = list(server.answers())
        summary = summarize(answers)
        busy = _while_all_work(answers, trace, lanes_for(trace, self.options.concurrency))
        seconds = (busy[-1].done - min(answer.arrival for answer in busy)) / 1e6
        decoding = sum(answer.done - answer.first_token for answer in answers)
        return Outcome(
            summary["token_hit_rate"],
            summary["host_hit_rate"],
            summary["ttft_s"],
            decoding / 1000 / max(1, _later_tokens(trace)),
            ratio(sum(answer.output for answer in busy), seconds),
            ratio(len(busy), seconds),
            summary["makespan_s"],
            server.notes(),
        )


class Capacity(NamedTuple):
    outcome: Outcome  # With the agents that were asked for.
    agents: int


@dataclass(frozen=True)
class AgentSearch:
    """The most agents, up to `most`, whose mean TTFT and time per output token are in bounds."""

    run: Run
    first_guess: int
    most: int
    ttft_s: float
    tpot_ms: float

    def __call__(self) -> Capacity:
        outcome = self.run()

        def is_too_many(agents: int) -> bool:
            if agents == self.run.options.concurrency:
                return outcome.ttft_s["mean"] > self.ttft_s or outcome.tpot_ms > self.tpot_ms
            return self._is_too_slow(agents)

        carried, _ = boundary(is_too_many, self.first_guess, 1, self.most, _AGENTS_STEP)
        return Capacity(outcome, carried or 0)

    def _is_too_slow(self, agents: int) -> bool:
        """Stops as soon as the means cannot be met: an overloaded run is the slowest."""
        trace = repeated(_unpacked(self.run.trace), agents)
        options = replace(self.run.options, concurrency=agents)
        waiting = 1e6 * self.ttft_s * trace.request_count
        decoding = 1e3 * self.tpot_ms * max(1, _later_tokens(trace))
        for answer in make_server(trace, options, self.run.policy).answers():
            waiting -= answer.first_token - answer.arrival
            decoding -= answer.done - answer.first_token
            if waiting < 0 or decoding < 0:
                return True
        return False


class Knee(NamedTuple):
    unlimited: Outcome
    kv_tokens: int  # Enough, and less than `_POOL_STEP` times what is.


@dataclass(frozen=True)
class KneeSearch:
    run: Run
    first_guess: int
    least: int
    within_points: float

    def __call__(self) -> Knee:
        unlimited = self.run.at(UNLIMITED_TOKENS)()

        def is_enough(kv_tokens: int) -> bool:
            return self.run.at(kv_tokens)().shortfall(unlimited, self.within_points) <= 1

        _, enough = boundary(is_enough, self.first_guess, self.least, UNLIMITED_TOKENS, _POOL_STEP)
        return Knee(unlimited, enough or UNLIMITED_TOKENS)


def perform(cell: Callable[[], object]) -> object:
    return cell()


def boundary(
    holds: Callable[[int], bool], guess: int, least: int, most: int, step: float
) -> tuple[int | None, int | None]:
    """The last number tried for which `holds` is false, and the first for which it is true.

    They are neighbours, or at most a factor of `step` apart. None lies outside the range.
    """
    below = above = None
    value = max(least, min(guess, most))
    while True:
        if holds(value):
            above = value
        else:
            below = value
        if above == least or below == most:
            return below, above
        if below is None:
            value = max(least, value // 2)
        elif above is None:
            value = min(most, value * 2)
        elif above <= max(below + 1, below * step):
            return below, above
        else:
            value = max(below + 1, math.isqrt(below * above))


def _while_all_work(answers: Sequence[Answer], trace: Trace, lanes: int | None) -> Sequence[Answer]:
    """The answers until an agent finds no session left to start."""
    if lanes is None:
        return answers
    lengths = [len(session.requests) for session in trace.sessions]
    ends = [i for i, answer in enumerate(answers) if answer.turn + 1 == lengths[answer.session]]
    return answers[: ends[max(0, len(ends) - lanes)] + 1]


def _later_tokens(trace: Trace) -> int:
    """Output tokens after each answer's first."""
    return sum(max(0, r.output - 1) for session in trace.sessions for r in session.requests)


@lru_cache(maxsize=1)
def _unpacked(trace: PackedTrace) -> Trace:
    return trace.unpack()
