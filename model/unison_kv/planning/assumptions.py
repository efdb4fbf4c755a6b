"""What a plan takes for granted. Each field is also a flag of the command."""

from dataclasses import dataclass, field, fields
from typing import Any

from unison_kv.errors import InputError
from unison_kv.serve import ServeOptions

KV_DTYPES = {"auto": None, "bf16": 2, "fp16": 2, "fp8": 1}

_TINY = 0.001


def _text(default: str | None, metavar: str, help: str) -> Any:
    return field(default=default, metadata={"type": str, "metavar": metavar, "help": help})


def _number(
    default: float | None, help: str, low: float = 0, high: float = 10**7, kind: type = float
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
    prefill_us: float | None = _number(None, "a prompt's first token; later ones scale with it")
    decode_ms: float | None = _number(None, "a decode step, whatever its batch")

    shared_prefix: int = _number(
        0, "tokens that all sessions begin with, where the trace does not tell", kind=int
    )
    max_pause_s: float | None = _number(None, "shorten an agent's longer pauses to this")
    max_wait_s: float = _number(ServeOptions.max_wait_s, "the longest that admission holds")
    ttft_s: float = _number(2.0, "agents are carried while the mean TTFT is at most this", _TINY)
    tpot_ms: float = _number(100.0, "and the mean time per output token at most this", _TINY)
    sample: int = _number(8000, "requests in each run; more is slower and steadier", 1, kind=int)

    def __post_init__(self) -> None:
        if self.kv_dtype not in KV_DTYPES:
            known = ", ".join(KV_DTYPES)
            raise InputError(f"unknown --kv-dtype {self.kv_dtype!r}; choose from {known}")
        for item in fields(self):
            value = getattr(self, item.name)
            low, high = item.metadata.get("range", (None, None))
            if low is not None and value is not None and not low <= value <= high:
                name = flag(item.name)
                raise InputError(f"{name} is {value}, but must be from {low} to {high:,}")


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
