"""What a run answered, and its comparison with stock vLLM's run of the same load."""

import math
import statistics
from typing import Any, NamedTuple

from unison_kv.errors import MismatchError

# Another split into cached and computed tokens changes the order of float32 sums.
LOGPROB_TOLERANCE = 1e-3


class Answer(NamedTuple):
    prompt_tokens: int
    cached_tokens: int
    ttft_s: float
    tokens: list[int]
    logprobs: list[float]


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
        "recomputed_tokens": prompt - cached,
        "ttft_mean_s": statistics.fmean(ttfts),
        "ttft_p50_s": statistics.median(ttfts),
        "ttft_p99_s": ttfts[math.ceil(0.99 * len(ttfts)) - 1],
    }


TABLE_HEAD = (
    "| pool, tokens | eviction | hit rate | points | recomputed tokens "
    "| TTFT mean | p50 | p99 |\n|--:|---|--:|--:|--:|--:|--:|--:|"
)


def table_row(run: dict[str, Any], stock: dict[str, Any]) -> str:
    gain = "" if run is stock else f"{100 * (run['hit_rate'] - stock['hit_rate']):+.1f}"
    return (
        f"| {run['pool_tokens']:,} | {run['eviction']} | {run['hit_rate']:.1%} | {gain} "
        f"| {run['recomputed_tokens']:,} | {run['ttft_mean_s']:.2f} s "
        f"| {run['ttft_p50_s']:.2f} s | {run['ttft_p99_s']:.2f} s |"
    )
