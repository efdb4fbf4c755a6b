"""A model on some GPUs: how large its KV pool is, and what a token costs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from unison_kv.config import MAX_U32
from unison_kv.errors import InputError
from unison_kv.planning.assumptions import KV_DTYPES, Assumptions
from unison_kv.planning.catalogue import Gpu
from unison_kv.planning.model import Model
from unison_kv.planning.units import GIB, parse_size, show_size
from unison_kv.serve import Costs

# The shares of peak FLOPS and memory bandwidth that are taken to be attained.
COMPUTE_EFFICIENCY, BANDWIDTH_EFFICIENCY = 0.5, 0.7

_MOST_GPUS = 4096
_RESERVE_BYTES = 3 * GIB  # For activations and CUDA graphs, on each GPU.
# When the GPUs are not counted, there are enough of them to leave this share for KV.
_LEAST_FREE_SHARE = 0.15
# A pool is counted in tokens. Where no layer grows, a session is this many, so that the tokens
# of its context are lost in the rounding.
_TOKENS_OF_A_FIXED_SESSION = 2**22


class Pool(NamedTuple):
    tokens: int
    is_given: bool  # And not what the GPUs have free.
    host_bytes: int
    host_tokens: int


@dataclass(frozen=True)
class Deployment:
    """One engine, tensor-parallel over all its GPUs. KV is counted once, however many copy it."""

    model: Model
    gpu: Gpu
    gpus: int
    assumptions: Assumptions

    @classmethod
    def of(cls, model: Model, gpu: Gpu, gpus: int | None, assumed: Assumptions) -> "Deployment":
        if gpus is not None and not 1 <= gpus <= _MOST_GPUS:
            raise InputError(f"--gpus is {gpus}, but must be from 1 to {_MOST_GPUS:,}")
        if element_bytes := KV_DTYPES[assumed.kv_dtype]:
            model = replace(model, element_bytes=element_bytes)
        if assumed.weights is not None:
            weights, size = model.weights, parse_size(assumed.weights, "--weights")
            experts = weights.expert_size * size // max(1, weights.size)
            model = replace(model, weights=weights._replace(size=size, expert_size=experts))
        if assumed.gpu_memory is not None:
            gpu = gpu._replace(memory_gib=parse_size(assumed.gpu_memory, "--gpu-memory") / GIB)
        one = cls(model, gpu, 1, assumed)
        return replace(one, gpus=gpus or one.fewest_gpus() or 1)

    @property
    def memory_bytes(self) -> int:
        return round(self.gpus * self.gpu.memory_gib * GIB)

    @property
    def reserved_bytes(self) -> int:
        return self.gpus * _RESERVE_BYTES

    @property
    def free_bytes(self) -> int:
        taken = int(self.memory_bytes * self.assumptions.gpu_memory_utilization)
        return taken - self.reserved_bytes - self.model.weights.size

    @property
    def kv_copies(self) -> int:
        return self.assumptions.kv_copies or self.model.kv_copies(self.gpus)

    @property
    def sequence_bytes(self) -> int:
        if self.assumptions.kv_copies:
            return self.model.bytes_per_sequence()
        return self.model.bytes_per_sequence(self.gpus) // self.kv_copies

    @property
    def token_bytes(self) -> float:
        """The bytes of one of the pool's tokens."""
        return self.model.kv_bytes_per_token or self.sequence_bytes / _TOKENS_OF_A_FIXED_SESSION

    def tokens(self, size: float) -> int:
        return int(size / self.token_bytes)

    def gib(self, tokens: float) -> float:
        return tokens * self.token_bytes / GIB

    def show(self, tokens: int) -> str:
        return show_size(tokens * self.token_bytes)

    def pool(self, kv: int | str | None, kv_tokens: int | None, host_kv: int | str | None) -> Pool:
        if kv is not None and kv_tokens is not None:
            raise InputError("give --kv or --kv-tokens, not both")
        if kv_tokens is not None:
            if not self.model.kv_bytes_per_token:
                raise InputError(f"no layer of {self.model.name} grows with its tokens; give --kv")
            tokens = kv_tokens
        elif kv is not None:
            tokens = self.tokens(parse_size(kv, "--kv"))
        elif misfit := self.misfit():
            raise InputError(f"{misfit}; --weights and --kv override the estimate")
        else:
            tokens = min(self.tokens(self.free_bytes / self.kv_copies), MAX_U32)
        least = self.tokens(self.sequence_bytes) + 1
        if not least <= tokens <= MAX_U32:
            low, high = self.show(least), self.show(MAX_U32)
            raise InputError(
                f"the pool is {kv or f'{tokens:,} tokens'}, but for {self.model.name} it must be "
                f"from {low} ({least:,} tokens) to {high}"
            )
        host_bytes = parse_size(host_kv or 0, "--host-kv")
        host_tokens = min(self.tokens(host_bytes / self.kv_copies), MAX_U32)
        return Pool(tokens, kv is not None or kv_tokens is not None, host_bytes, host_tokens)

    def notes(self) -> Iterator[str]:
        model = self.model
        yield from model.notes
        if misfit := self.misfit():
            yield misfit
        if self.kv_copies > 1 and not self.assumptions.kv_copies:
            yield (
                f"tensor parallelism over {self.gpus} GPUs keeps {self.kv_copies} copies of this "
                f"model's KV, so a GiB of it takes {self.kv_copies} GiB of memory; give "
                "--kv-copies 1 for data-parallel attention"
            )
        if any(layer.query_heads % self.gpus for layer in model.attention):
            yield f"the model's heads cannot be split evenly over {self.gpus} GPUs"
        if model.is_kept_whole:
            yield (
                "a session of this model is kept whole or not at all (sliding-window or recurrent "
                "layers). The plug-in leaves vLLM's order alone there, so no gain is claimed"
            )

    def fewest_gpus(self) -> int | None:
        for power in range(_MOST_GPUS.bit_length()):
            other = replace(self, gpus=2**power)
            if other.free_bytes > _LEAST_FREE_SHARE * other.memory_bytes:
                return other.gpus
        return None

    def misfit(self) -> str | None:
        """Why there is no room for KV, if there is none."""
        if self.free_bytes >= self.kv_copies * (self.token_bytes + self.sequence_bytes):
            return None
        weights = self.model.weights.size
        room = show_size(max(0, self.free_bytes + weights))
        advice = f"; --gpus {fewest} would hold them" if (fewest := self.fewest_gpus()) else ""
        return (
            f"the weights of {self.model.name} ({show_size(weights)}) do not fit with any KV "
            f"in {self}, where {room} is usable{advice}"
        )

    def costs(self, batch: int) -> Costs:
        """Prefill is bound by arithmetic and decode by memory. `batch` sets the experts read."""
        model, weights, assumed = self.model, self.model.weights, self.assumptions
        flops_per_us = self.gpus * self.gpu.tflops * 1e6 * COMPUTE_EFFICIENCY
        bytes_per_us = self.gpus * self.gpu.bandwidth_tb_s * 1e6 * BANDWIDTH_EFFICIENCY
        token_bytes = model.kv_bytes_per_token * self.kv_copies
        token_us = model.flops_per_token / flops_per_us
        prefill_us = token_us if assumed.prefill_us is None else assumed.prefill_us
        costs = Costs(
            prefill_us=prefill_us,
            prefill_us_per_position=prefill_us * model.flops_per_position / model.flops_per_token,
            load_us=token_bytes / (self.gpus * self.gpu.host_gb_s * 1e3),
        )
        if assumed.decode_ms is not None:
            return replace(costs, decode_ms=assumed.decode_ms)
        unread = weights.expert_size * (1 - weights.expert_share) ** batch
        return replace(
            costs,
            decode_ms=(weights.size - unread) / bytes_per_us / 1000,
            decode_us_per_context_token=token_bytes / bytes_per_us,
            decode_us_per_sequence=token_us + self.sequence_bytes * self.kv_copies / bytes_per_us,
        )

    def __str__(self) -> str:
        return f"{self.gpus} × {self.gpu.name}"
