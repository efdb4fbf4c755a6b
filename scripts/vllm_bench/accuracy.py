"""python -m vllm_bench.accuracy: `replay --serve` beside the runs of vLLM's real scheduler.

It reads the files that `make vllm-test` wrote, and needs no vLLM.
"""

import argparse
import json
import statistics
import sys
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

from unison_kv.command import command
from unison_kv.evaluation.tables import Column, Table
from unison_kv.readers import load_trace
from unison_kv.serve import Costs, ServeOptions, make_server, summarize
from unison_kv.trace import Request, Session, Trace
from vllm_bench.results import RUN_COLUMNS
from vllm_bench.workload import (
    BLOCK_TOKENS,
    MAX_RUNNING,
    STEP_TOKENS,
    SYSTEM_PROMPT_TOKENS,
    blocks_of,
    longest_request,
    scaled_conversations,
)

QUEUEING_S = 1.0  # Below this mean TTFT, few requests wait for more than a step.

_COMPARED = ("stock", "horizon", "admission")
_COLUMNS = (
    *RUN_COLUMNS,
    Column("hit_rate", "vLLM hits, %", "percent"),
    Column("model_hit_rate", "model", "percent"),
    Column("ttft_mean_s", "vLLM TTFT, s", "number"),
    Column("model_ttft_mean_s", "model", "number"),
    Column("makespan_s", "vLLM makespan, s", "count"),
    Column("model_makespan_s", "model", "count"),
)


def compare(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """Prints the model's figures beside the runs', and its errors."""
    runs = [run | _modelled(run) if run["eviction"] in _COMPARED else run for run in runs]
    rows = [run for run in runs if run["eviction"] in _COMPARED]
    print(Table("accuracy", "`replay --serve` beside vLLM's scheduler", _COLUMNS, rows))
    errors = [100 * abs(row["model_hit_rate"] - row["hit_rate"]) for row in rows]
    queueing = [row for row in rows if row["ttft_mean_s"] >= QUEUEING_S]
    ttft = [abs(row["model_ttft_mean_s"] / row["ttft_mean_s"] - 1) for row in queueing]
    wrong = 0
    for row in rows:
        if row["eviction"] == "stock":
            stock = row
        real, modelled = (row[key] - stock[key] for key in ("hit_rate", "model_hit_rate"))
        wrong += abs(real) > 0.02 and real * modelled <= 0
    summary = {
        "mean_error_points": statistics.fmean(errors),
        "worst_error_points": max(errors),
        "worst_ttft_error": max(ttft, default=0.0),
        "wrong_signs": wrong,
    }
    print(
        "\nHit rate: {mean_error_points:.1f} points off on average, {worst_error_points:.1f} at "
        "worst. Mean TTFT where requests queue: {worst_ttft_error:.0%} off at worst. "
        "Gains over 2 points with the wrong sign: {wrong_signs}.\n".format(**summary)
    )
    return summary | {"runs": runs}


def _modelled(run: dict[str, Any]) -> dict[str, Any]:
    """The model is given what the rig was: the same scaled trace, blocks, steps and costs."""
    plugin, scale = run["plugin"] or {"policy": "engine-lru"}, run["scale"]
    pool, host = (
        blocks_of(run[key], scale) * BLOCK_TOKENS for key in ("pool_tokens", "host_tokens")
    )
    options = ServeOptions(
        pool,
        Costs(run["prefill_us"] * scale, run["decode_ms"] * scale),
        concurrency=run["lanes"],
        shared_prefix=SYSTEM_PROMPT_TOKENS // scale,
        admission=plugin.get("admission", "off"),
        host_tokens=host,
        block_tokens=BLOCK_TOKENS,
        step_tokens=STEP_TOKENS // scale,
        max_running=MAX_RUNNING,
    )
    longest = longest_request(run["pool_tokens"], scale)
    trace = _scaled(run["trace_file"], run["sessions"], scale, longest)
    figures = summarize(make_server(trace, options, plugin["policy"]).answers())
    return {
        "model_hit_rate": figures["token_hit_rate"],
        "model_host_hit_rate": figures["host_hit_rate"],
        "model_ttft_mean_s": figures["ttft_s"]["mean"],
        "model_ttft_p99_s": figures["ttft_s"]["p99"],
        "model_makespan_s": figures["makespan_s"],
    }


@cache
def _scaled(path: str, sessions: int, scale: int, longest: int) -> Trace:
    scaled = []
    for conversation in scaled_conversations(_trace(path).sessions[:sessions], scale, longest):
        turns = conversation.turns
        times = accumulate((round(turn.pause_s * 1e6) for turn in turns), initial=0)
        requests = [
            Request(at, at, len(t.prompt), t.output) for at, t in zip(times, turns, strict=False)
        ]
        scaled.append(Session(conversation.session_id or "", requests))
    return Trace(path, scaled)


@cache
def _trace(path: str) -> Trace:
    return load_trace(Path(path))


@command("vllm_bench.accuracy")
def main() -> int:
    parser = argparse.ArgumentParser(prog="vllm_bench.accuracy", description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="scheduler.json or offload.json")
    for file in parser.parse_args().files:
        compare(json.loads(file.read_text())["runs"])
    return 0


if __name__ == "__main__":
    sys.exit(main())
