"""What a synthetic workload is made of, and how one session is drawn from it."""

import math
from dataclasses import dataclass, replace
from random import Random
from statistics import NormalDist
from typing import NamedTuple

from unison_kv.trace import Request

_NORMAL = NormalDist()
_Z_90 = _NORMAL.inv_cdf(0.9)
_TAIL = 1e-4  # No draw is further out than this, so one outlier cannot dominate a trace.
_COMPACTED_SHARE = 0.25


class Spread(NamedTuple):
    """A log-normal distribution."""

    median: float
    p90: float

    @classmethod
    def of_mean(cls, mean: float, deviation: float) -> "Spread":
        variance = math.log1p((deviation / mean) ** 2)
        median = mean / math.exp(variance / 2)
        return cls(median, median * math.exp(_Z_90 * math.sqrt(variance)))

    @property
    def sigma(self) -> float:
        return math.log(self.p90 / self.median) / _Z_90

    def scaled(self, factor: float) -> "Spread":
        return Spread(self.median * factor, self.p90 * factor)

    def share_below(self, value: float) -> float:
        return _NORMAL.cdf(math.log(value / self.median) / self.sigma)

    def draw(self, random: Random) -> float:
        # Only `random()` is promised to give the same numbers in every version of Python.
        quantile = _TAIL + (1 - 2 * _TAIL) * random.random()
        return self.median * math.exp(self.sigma * _NORMAL.inv_cdf(quantile))


class Action(NamedTuple):
    """What an agent does after a reply."""

    role: str
    tool: str
    weight: float
    gap_s: Spread
    result_tokens: Spread


@dataclass(frozen=True)
class Workload:
    summary: str
    sessions: int
    turns: Spread
    first_prompt: Spread
    output: Spread
    actions: tuple[Action, ...]
    first_token_s: float = 1.0
    token_s: float = 0.0106
    role_inertia: float = 0.6  # The chance that a turn simply keeps the last one's role.
    context_limit: int = 128_000  # Past it, the agent compacts its history.
    start_every_s: float = 0  # Mean of Poisson starts; 0 leaves the starts to --concurrency.

    def with_gap_median(self, median_s: float) -> "Workload":
        """Every tool slowed or quickened alike, until all gaps together have this median."""
        half = sum(action.weight for action in self.actions) / 2
        low, high = 1e-3, 1e4
        for _ in range(60):
            middle = math.sqrt(low * high)
            below = sum(action.weight * action.gap_s.share_below(middle) for action in self.actions)
            low, high = (middle, high) if below < half else (low, middle)
        factor = median_s / low
        actions = tuple(a._replace(gap_s=a.gap_s.scaled(factor)) for a in self.actions)
        return replace(self, actions=actions)

    def draw_session(self, random: Random, start: int) -> list[Request]:
        first_prompt = prompt = min(self.context_limit, math.ceil(self.first_prompt.draw(random)))
        requests = []
        arrival, role = start, None
        for _ in range(max(1, round(self.turns.draw(random)))):
            action = self._draw_action(random, role)
            output = math.ceil(self.output.draw(random))
            done = arrival + whole_milliseconds(self.first_token_s + self.token_s * output)
            requests.append(Request(arrival, done, prompt, output, action.tool, action.role))
            arrival, role = done + whole_milliseconds(action.gap_s.draw(random)), action.role
            prompt += output + math.ceil(action.result_tokens.draw(random))
            if prompt > self.context_limit:
                prompt = max(first_prompt, int(self.context_limit * _COMPACTED_SHARE))
        return requests

    def _draw_action(self, random: Random, role: str | None) -> Action:
        choices = self.actions
        if role is not None and random.random() < self.role_inertia:
            choices = tuple(action for action in choices if action.role == role)
        left = random.random() * sum(action.weight for action in choices)
        for action in choices:
            left -= action.weight
            if left < 0:
                break
        return action


def whole_milliseconds(seconds: float) -> int:
    """In µs, and at least 1 ms."""
    return 1000 * max(1, round(seconds * 1000))
