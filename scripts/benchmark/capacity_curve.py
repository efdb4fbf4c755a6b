"""The token hit rate of LRU against capacity on Mooncake, ours beside kvcache-simulator's."""

import lzma
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmark.cycles import Row
from benchmark.speed import least_seconds
from unison_kv.paths import real_traces_dir
from unison_kv.readers import load_trace
from unison_kv.serve import Costs, ServeOptions, make_server, summarize

POOLS = (1_000_000, 3_000_000, 10_000_000, 30_000_000)
_BLOCK_TOKENS = 512


def unpacked(traces: Path, folder: Path) -> Path:
    """kvcache-simulator reads no xz."""
    file = folder / "mooncake.jsonl"
    file.write_bytes(
        lzma.decompress((traces / "mooncake-conversation/native.jsonl.xz").read_bytes())
    )
    return file


def our_curve(file: Path) -> list[float]:
    """Over kvcache-simulator's window, the second half of the requests."""
    trace, rates = load_trace(file), []
    for pool in POOLS:
        answers = make_server(trace, ServeOptions(pool, Costs(0, 0)), "engine-lru").answers()
        in_order = sorted(answers, key=lambda answer: answer.arrival)
        rates.append(summarize(in_order[len(in_order) // 2 :])["token_hit_rate"])
    return rates


def their_curve(file: Path, backend: str = "cpp") -> list[float]:
    from kvcache_sim import BYTES_PER_GIB, calculate_cache_size, load_models_data, run_sweep
    from kvcache_sim.trace import parse_trace_file

    # It takes its sizes in GiB of a model's KV. Any model will do.
    models = load_models_data()
    model = next(model for model in models["models"] if model["id"] == "qwen3-32b")
    size = calculate_cache_size(model, tokens=1, block_size=_BLOCK_TOKENS, models_data=models)
    sweep = run_sweep(
        parse_trace_file(file, block_size=_BLOCK_TOKENS),
        model_id=model["id"],
        budgets_gib=[pool * size.bytes_per_token / BYTES_PER_GIB for pool in POOLS],
        policies=["lru"],
        backend=backend,
        models_data=models,
    )
    return [point["results"]["lru"]["hitRate"] for point in sweep["points"]]


def capacity_curves(folder: Path) -> list[Row]:
    """No rows without the trace."""
    try:
        file = unpacked(real_traces_dir(), folder)
    except FileNotFoundError:
        return []
    curves: dict[str, Callable[[], list[float]]] = {
        "unison-kv": partial(our_curve, file),
        "kvcache-simulator, C++": partial(their_curve, file),
        "kvcache-simulator, Python": partial(their_curve, file, "python"),
    }
    seconds = least_seconds(curves)
    return [
        {
            "tool": tool,
            **{f"{pool // 10**6}M": 100 * rate for pool, rate in zip(POOLS, curve(), strict=True)},
            "cpu_s": seconds[tool].cpu,
            "ours_over_this": seconds["unison-kv"].cpu / seconds[tool].cpu,
        }
        for tool, curve in curves.items()
    ]
