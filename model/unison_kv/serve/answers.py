"""What the modelled server answered, and the figures of a run."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from unison_kv.tally import ratio
from unison_kv.trace import Trace


class Answer(NamedTuple):
    session: int  # Index into Trace.sessions.
    turn: int
    arrival: int  # µs from the first request, like the next two.
    first_token: int
    done: int
    prompt: int
    output: int
    cached: int  # Prompt tokens found in the pool.
    host_cached: int  # Further ones loaded from host memory.


def summarize(answers: Iterable[Answer]) -> dict[str, Any]:
    """The figures, under the keys that `unison-kv replay --serve --json` gives them."""
    answers = list(answers)
    prompt = sum(answer.prompt for answer in answers)
    loaded = sum(answer.host_cached for answer in answers)
    waits = sorted((answer.first_token - answer.arrival) / 1e6 for answer in answers) or [0.0]
    start = min((answer.arrival for answer in answers), default=0)
    makespan = (max((answer.done for answer in answers), default=0) - start) / 1e6
    return {
        "token_hit_rate": ratio(sum(answer.cached for answer in answers) + loaded, prompt),
        "host_hit_rate": ratio(loaded, prompt),
        "ttft_s": {
            "mean": sum(waits) / len(waits),
            "p50": waits[math.ceil(0.5 * len(waits)) - 1],
            "p99": waits[math.ceil(0.99 * len(waits)) - 1],
        },
        "makespan_s": makespan,
        "output_tokens_per_s": ratio(sum(answer.output for answer in answers), makespan),
        "requests_per_s": ratio(len(answers), makespan),
    }


def recorded_hit_rate(trace: Trace) -> float | None:
    """The token hit rate that the trace's own server reported; None if it reported none."""
    told = [r for session in trace.sessions for r in session.requests if r.cached is not None]
    if not told:
        return None
    return ratio(sum(min(r.cached or 0, r.prompt) for r in told), sum(r.prompt for r in told))
