"""What a run answered, and its comparison with stock vLLM's run of the same load."""

import math
import statistics
from typing import Any, NamedTuple

from unison_kv.errors import MismatchError
from unison_kv.evaluation.tables import Column, Table

# Another split into cached and computed tokens changes the order of float32 sums.
LOGPROB_TOLERANCE = 1e-3

# The plug-in's settings, by the name that the tables give them.
PLUGINS: dict[str, dict[str, Any]] = {
    "lru-release": {"policy": "lru-release"},
    "unison": {"policy": "unison"},
    "horizon": {"policy": "horizon"},
    "admission": {"policy": "horizon", "admission": "hold"},
}

RUN_COLUMNS = (
    Column("trace", "trace"),
    Column("case", "case"),
    Column("pool_tokens", "pool, tokens", "count"),
    Column("eviction", "eviction"),
)
_COLUMNS = (
    *RUN_COLUMNS,
    Column("hit_rate", "hit rate, %", "percent"),
    Column("gain", "points", "points"),
    Column("ttft_mean_s", "TTFT mean, s", "number"),
    Column("ttft_p50_s", "p50", "number"),
    Column("ttft_p99_s", "p99", "number"),
    Column("makespan_s", "makespan, s", "count"),
    Column("load_average", "load", "number"),
    Column("server_cpu_s", "CPU, s", "number"),
    Column("server_waited_for_cpu_s", "waited for CPU, s", "number"),
)


class Answer(NamedTuple):
    prompt_tokens: int
    cached_tokens: int
    ttft_s: float
    tokens: list[int]
    logprobs: list[float]
    host_tokens: int = 0  # Those of the cached tokens that came from CPU offload.


Answers = dict[tuple[int, int], Answer]  # By conversation and turn.


def require_same_outputs(stock: Answers, other: Answers) -> None:
    if not stock or stock.keys() != other.keys():
        raise MismatchError(f"stock vLLM answered {len(stock)} requests, the plug-in {len(other)}")
    for (conversation, turn), expected in stock.items():
        got = other[conversation, turn]
        where = f"conversation {conversation}, turn {turn}"
        if not got.tokens or got.tokens != expected.tokens:
            raise MismatchError(f"{where}: tokens {got.tokens}, but stock gave {expected.tokens}")
        for ours, theirs in zip(got.logprobs, expected.logprobs, strict=True):
            if not math.isclose(ours, theirs, abs_tol=LOGPROB_TOLERANCE):
                raise MismatchError(f"{where}: log-probability {ours}, but stock gave {theirs}")


def summarize(answers: Answers) -> dict[str, Any]:
    prompt = sum(answer.prompt_tokens for answer in answers.values())
    cached = sum(answer.cached_tokens for answer in answers.values())
    ttfts = sorted(answer.ttft_s for answer in answers.values())
    return {
        "requests": len(answers),
        "prompt_tokens": prompt,
        "hit_rate": cached / prompt,
        "host_hit_rate": sum(answer.host_tokens for answer in answers.values()) / prompt,
        "recomputed_tokens": prompt - cached,
        "ttft_mean_s": statistics.fmean(ttfts),
        "ttft_p50_s": statistics.median(ttfts),
        "ttft_p99_s": ttfts[math.ceil(0.99 * len(ttfts)) - 1],
        "ttft_max_s": ttfts[-1],
    }


def table(title: str, runs: list[dict[str, Any]]) -> Table:
    """Stock's run comes before those that are paired with it."""
    rows = []
    for run in runs:
        if run["eviction"] == "stock":
            stock = run
        rows.append(run | {"gain": None if run is stock else run["hit_rate"] - stock["hit_rate"]})
    columns = [
        column for column in _COLUMNS if any(row.get(column.key) not in (None, "") for row in rows)
    ]
    return Table("runs", title, columns, rows)
