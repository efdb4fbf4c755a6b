"""A config.json's values, under the many names that model families give them."""

from collections.abc import Sequence
from typing import Any

from unison_kv.files.records import Record

_OTHER_NAMES = {
    "num_hidden_layers": ("num_layers", "n_layer", "n_layers"),
    "hidden_size": ("n_embd", "d_model", "dim"),
    "num_attention_heads": ("n_head", "n_heads"),
    "num_key_value_heads": (
        "num_kv_heads",
        "n_head_kv",
        "n_kv_heads",
        "multi_query_group_num",
        "num_attention_groups",
    ),
    "head_dim": ("attention_head_dim", "kv_channels", "hidden_size_per_head"),
    "intermediate_size": ("ffn_hidden_size", "ffn_dim", "n_inner", "hidden_dim"),
    "vocab_size": ("padded_vocab_size",),
    "max_position_embeddings": ("n_positions", "max_seq_len", "seq_length"),
    "num_experts": ("n_routed_experts", "num_local_experts", "moe_num_experts"),
    "num_experts_per_tok": ("num_experts_per_token", "top_k_experts", "moe_top_k", "moe_k"),
    "n_shared_experts": ("num_shared_experts", "moe_num_shared_experts"),
    "shared_expert_intermediate_size": (
        "moe_shared_expert_intermediate_size",
        "shared_intermediate_size",
    ),
    "moe_latent_size": ("routed_expert_hidden_size",),
    "decoder_sparse_step": ("interleave_moe_layer_step", "expert_layer_period"),
    "mamba_d_state": ("ssm_state_size", "state_size"),
    "mamba_d_conv": ("conv_kernel",),
    "mamba_expand": ("expand",),
    "mamba_n_heads": ("mamba_num_heads",),
    "mamba_d_head": ("mamba_head_dim",),
    "mamba_n_groups": ("n_groups",),
    "mamba_ssm_dtype": ("mamba_ssm_cache_dtype",),
}

# A file may leave out what its family's class in `transformers` supplies.
_GEMMA = {"head_dim": 256, "tie_word_embeddings": True}
_GEMMA_3 = _GEMMA | {
    "num_attention_heads": 8,
    "num_key_value_heads": 4,
    "vocab_size": 262_208,
    "sliding_window_pattern": 6,
}
_LLAMA_4 = {"no_rope_layer_interval": 4, "n_shared_experts": 1}
_QWEN = {"use_sliding_window": False}
_FAMILY_DEFAULTS: dict[str, dict[str, Any]] = {
    "cohere2": {"sliding_window_pattern": 4, "tie_word_embeddings": True},
    "gemma": _GEMMA,
    "gemma2": _GEMMA | {"sliding_window_pattern": 2},
    "gemma3": _GEMMA_3,
    "gpt_oss": {"sliding_window_pattern": 2},
    "llama4": _LLAMA_4,
    "nemotron_h": {"mamba_ssm_cache_dtype": "float32"},  # This one is vLLM's.
    "qwen2": _QWEN,
    "qwen2_moe": _QWEN,
    "qwen3": _QWEN,
    "qwen3_moe": _QWEN,
    "qwen3_next": {"full_attention_interval": 4},
}


class Fields:
    """`levels` are the language model's object, and then those around it."""

    def __init__(self, levels: Sequence[Record]) -> None:
        families = (level.keyword("model_type").removesuffix("_text") for level in levels)
        self.family = next(filter(None, families), "")
        tied = "tie_word_embeddings"
        outer = {tied: True} if levels[-1].flag(tied) else {}
        defaults = _FAMILY_DEFAULTS.get(self.family, {})
        self.record = levels[0].holding(defaults | outer | levels[0].data)
        self.notes: list[str] = []

    def __contains__(self, key: str) -> bool:
        return self.name_of(key) in self.record

    def name_of(self, key: str) -> str:
        return self.record.first_of(key, *_OTHER_NAMES.get(key, ()))

    def get(self, key: str, default: int = 0) -> int:
        """A count. Files write null, 0 or -1 for one that does not apply."""
        name = self.name_of(key)
        if name not in self.record or self.record.data[name] == -1:
            return default
        return self.record.count(name, highest=2**31 - 1) or default

    def require(self, key: str) -> int:
        if value := self.get(key):
            return value
        name = self.name_of(key)
        cause = "must be at least 1" if key in self else "is missing, so the model cannot be sized"
        raise self.record.error(f"{name} {cause}", name)

    def guess(self, key: str, default: int) -> int:
        """For what sets only the size of the weights."""
        if not self.get(key):
            self.notes.append(f"the config has no {key}; {default:,} is assumed for the weights")
        return self.get(key, default)

    def is_off(self, key: str) -> bool:
        return key in self.record and not self.record.flag(key)

    def list_of(self, key: str) -> list[Any]:
        """Empty unless the value is a list."""
        value = self.record.data.get(key)
        return value if isinstance(value, list) else []

    @property
    def hidden(self) -> int:
        if "hidden_size" not in self and "head_dim" in self:
            heads = self.require("num_attention_heads")
            return self.guess("hidden_size", heads * self.require("head_dim"))
        return self.require("hidden_size")

    @property
    def max_context(self) -> int:
        return self.get("max_position_embeddings")
