"""Counts a model's parameters from the shapes of its matrices. Norms and biases are left out."""

from collections.abc import Sequence

from unison_kv.planning.hf.fields import Fields
from unison_kv.planning.hf.layers import DENSE, EXPERTS, Layer
from unison_kv.planning.hf.quantisation import Precision
from unison_kv.planning.model import HALF_BYTES, Weights

# Families whose feed-forward networks have two matrices, and no gate.
_UNGATED = ("nemotron", "nemotron_h", "gpt2", "gpt_neox", "falcon", "opt", "phi", "starcoder2")
_WITHOUT_FEED_FORWARD = ("mamba", "mamba2", "falcon_mamba")


def read_weights(fields: Fields, layers: Sequence[Layer], precision: Precision) -> Weights:
    hidden, experts = fields.hidden, fields.get("num_experts")
    matrices = 2 if fields.family in _UNGATED else 3
    dense_layers, expert_layers = _feed_forward_layers(fields, layers)
    unrouted = routed = 0
    share = 0.0
    if dense_layers:
        width = fields.get("intermediate_size_mlp") or fields.get("dense_intermediate_size")
        width = width or fields.guess("intermediate_size", 4 * hidden)
        unrouted += dense_layers * matrices * hidden * width
    if expert_layers:
        width = fields.get("moe_intermediate_size") or fields.guess("intermediate_size", hidden)
        shared = fields.get(
            "shared_expert_intermediate_size", width * fields.get("n_shared_experts")
        )
        latent = fields.get("moe_latent_size")
        unrouted += expert_layers * hidden * (matrices * shared + experts + 2 * latent)
        routed = expert_layers * experts * matrices * (latent or hidden) * width
        share = min(1.0, fields.guess("num_experts_per_tok", 2) / max(1, experts))

    attention = sum(layer.parameters for layer in layers)
    vocabulary = hidden * fields.guess("vocab_size", 128_000)
    embeddings = vocabulary * (1 if fields.record.flag("tie_word_embeddings") else 2)
    bits = attention * precision.attention + (unrouted + routed) * precision.feed_forward
    return Weights(
        embeddings + attention + unrouted + routed,
        vocabulary + attention + unrouted + round(routed * share),
        embeddings * HALF_BYTES + round(bits / 8),
        round(routed * precision.feed_forward / 8),
        share,
    )


def _feed_forward_layers(fields: Fields, layers: Sequence[Layer]) -> tuple[int, int]:
    """How many are dense, and how many have experts."""
    kinds, count = [layer.kind for layer in layers], len(layers)
    if DENSE in kinds or EXPERTS in kinds or fields.family in _WITHOUT_FEED_FORWARD:
        return kinds.count(DENSE), kinds.count(EXPERTS)
    if fields.get("num_experts") < 2:
        return count, 0
    if fields.record.flag("enable_moe_block"):  # Gemma 4 has both in each layer.
        return count, count
    if flags := fields.list_of("moe_layer_freq"):
        with_experts = sum(map(bool, flags[:count]))
    else:
        dense = fields.get("first_k_dense_replace") + len(fields.list_of("mlp_only_layers"))
        with_experts = max(0, count - dense) // fields.get("decoder_sparse_step", 1)
    return count - with_experts, with_experts
