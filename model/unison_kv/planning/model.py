"""What a language model costs in memory and arithmetic."""

from dataclasses import dataclass
from typing import NamedTuple

HALF_BYTES = 2  # Engines serve in 16 bits, whatever a checkpoint's own type is.


class Attention(NamedTuple):
    """One layer that keeps keys and values."""

    query_heads: int
    kv_heads: int  # 1 for MLA, whose latent vector cannot be split between GPUs.
    elements: int  # Kept for each token.
    flops: int  # For each pair of a query and a key.
    window: int = 0  # The tokens that it keeps; 0 for all.
    index_bytes: int = 0  # For each token, of a sparse attention's index.


class Weights(NamedTuple):
    parameters: int
    active_parameters: int  # Those that one token is multiplied with.
    size: int  # Bytes.
    expert_size: int = 0  # The part of `size` that is routed experts...
    expert_share: float = 0.0  # ...and the share of those that one token uses.


@dataclass(frozen=True)
class Model:
    name: str
    attention: tuple[Attention, ...]
    weights: Weights
    state_bytes: int = 0  # Of all recurrent layers, for each sequence.
    element_bytes: int = HALF_BYTES  # Of the KV cache.
    max_context: int = 0  # 0 if unknown.
    notes: tuple[str, ...] = ()

    @property
    def kv_bytes_per_token(self) -> int:
        return sum(self._token_bytes(layer) for layer in self.attention if not layer.window)

    @property
    def flops_per_position(self) -> int:
        """What a token costs more for each token before it."""
        return sum(layer.flops for layer in self.attention if not layer.window)

    @property
    def flops_per_token(self) -> int:
        windows = sum(layer.flops * layer.window for layer in self.attention)
        return 2 * self.weights.active_parameters + windows

    @property
    def is_kept_whole(self) -> bool:
        """Without its last window or state, no part of a session can be reused."""
        return self.bytes_per_sequence() > 0

    def bytes_per_sequence(self, gpus: int = 1) -> int:
        """The windows and recurrent states, with the copies that this many GPUs would hold."""
        return self.state_bytes + sum(
            self._token_bytes(layer) * layer.window * _copies(layer, gpus)
            for layer in self.attention
        )

    def kv_copies(self, gpus: int) -> int:
        return max((_copies(layer, gpus) for layer in self.attention), default=1)

    def _token_bytes(self, layer: Attention) -> int:
        return layer.elements * self.element_bytes + layer.index_bytes


def _copies(layer: Attention, gpus: int) -> int:
    """Tensor parallelism gives each GPU at least one KV head, so few heads are repeated."""
    return max(1, gpus // layer.kv_heads)
