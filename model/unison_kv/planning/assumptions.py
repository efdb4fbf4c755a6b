"""All that a plan takes for granted. Each field is also a flag of the command."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from unison_kv.errors import InputError
from unison_kv.serve import Costs, ServeOptions

KV_DTYPES = {"auto": None, "bf16": 2, "fp16": 2, "fp8": 1}

_TINY, _HUGE = 0.001, 10**9


def _text(default: str | None, metavar: str, help: str) -> Any:
    return field(default=default, metadata={"type": str, "metavar": metavar, "help": help})


def _number(
    default: float | None, help: str, low: float = 0, high: float = _HUGE, kind: type = float
) -> Any:
    metavar = "N" if kind is int else "X"
    metadata = {"type": kind, "metavar": metavar, "help": help, "range": (low, high)}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """None leaves a value to the model and the GPU. A size is bytes, or text such as "3GiB"."""

    kv_dtype: str = _text("auto", "|".join(KV_DTYPES), "auto is 16 bits, or the checkpoint's FP8")
    kv_copies: int | None = _number(
        None, "copies of each token's KV; 1 under data-parallel attention", 1, 4096, int
    )
    weights: int | str | None = _text(None, "SIZE", "the weights, on all GPUs together")
    gpu_memory: int | str | None = _text(None, "SIZE", "the memory of one GPU")
    gpu_memory_utilization: float = _number(0.9, "the share of it that the engine takes", _TINY, 1)
    reserve: int | str = _text("3GiB", "SIZE", "activations and graphs, on each GPU")

    compute_efficiency: float = _number(0.5, "the share of peak FLOPS that is attained", _TINY, 1)
    bandwidth_efficiency: float = _number(0.7, "the same for the GPU's memory", _TINY, 1)
    prefill_us: float | None = _number(None, "a token at position 0; the growth scales with it")
    prefill_us_per_position: float | None = _number(None, "more for each token before it")
    decode_ms: float | None = _number(None, "a decode step; sets the next two to 0 unless given")
    decode_us_per_context_token: float | None = _number(None, "more for each token it reads")
    decode_us_per_sequence: float | None = _number(None, "more for each sequence in it")
    load_us: float | None = _number(None, "a token loaded from the host")

    shared_prefix: int = _number(
        0, "tokens that all sessions begin with, where the trace does not tell", kind=int
    )
    recorded_decode_ms: float = _number(
        Costs.decode_ms, "a token on the recorded server, where the trace has no completion times"
    )
    max_pause_s: float | None = _number(None, "shorten an agent's longer pauses to this")
    max_running: int = _number(
        ServeOptions.max_running, "requests in a batch, as vLLM's max_num_seqs", 1, kind=int
    )
    max_wait_s: float = _number(
        ServeOptions.max_wait_s, "the longest that admission holds a request"
    )

    within_points: float = _number(
        2.0, "a pool is enough when its hit rate is this near an unlimited one's", _TINY, 100
    )
    ttft_s: float = _number(2.0, "agents are carried while the mean TTFT is at most this", _TINY)
    tpot_ms: float = _number(100.0, "and the mean time per output token at most this", _TINY)
    sample: int = _number(12_000, "requests in each run; 0 is the whole trace", kind=int)

    def __post_init__(self) -> None:
        if self.kv_dtype not in KV_DTYPES:
            known = ", ".join(KV_DTYPES)
            raise InputError(f"unknown --kv-dtype {self.kv_dtype!r}; choose from {known}")
        for item in fields(self):
            value = getattr(self, item.name)
            low, high = item.metadata.get("range", (None, None))
            if low is None or value is None or (math.isfinite(value) and low <= value <= high):
                continue
            raise InputError(f"{flag(item.name)} is {value}, but must be from {low} to {high:,}")


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
