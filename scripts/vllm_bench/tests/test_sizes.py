"""The bytes that `unison-kv plan` gives one layer, against those that vLLM would allocate."""

import json
import math

import pytest
import torch
from vllm.model_executor.layers.mamba.mamba_utils import MambaStateDtypeCalculator as Types
from vllm.model_executor.layers.mamba.mamba_utils import MambaStateShapeCalculator as Shapes
from vllm.v1 import kv_cache_interface as specs

from unison_kv.planning.catalogue import find_model

BF16 = torch.bfloat16
LAYER = {"num_hidden_layers": 1, "hidden_size": 2048, "num_attention_heads": 16}


@pytest.fixture
def read(tmp_path):
    def read(**config):
        (tmp_path / "config.json").write_text(json.dumps(LAYER | config))
        return find_model(tmp_path)

    return read


def test_attention(read):
    grouped = specs.AttentionSpec(block_size=16, num_kv_heads=4, head_size=128, dtype=BF16)
    assert 16 * read(num_key_value_heads=4).kv_bytes_per_token == grouped.page_size_bytes
    windowed = read(num_key_value_heads=4, sliding_window=64)
    assert windowed.bytes_per_sequence() == 4 * grouped.page_size_bytes
    latent = specs.MLAAttentionSpec(block_size=16, num_kv_heads=1, head_size=576, dtype=BF16)
    model = read(kv_lora_rank=512, qk_rope_head_dim=64)
    assert 16 * model.kv_bytes_per_token == latent.page_size_bytes


@pytest.mark.parametrize(
    ("config", "shapes", "types"),
    [
        (
            {"linear_num_key_heads": 16, "linear_key_head_dim": 64}
            | {"linear_num_value_heads": 32, "linear_value_head_dim": 128},
            Shapes.gated_delta_net_state_shape(1, 16, 32, 64, 128, 4),
            Types.gated_delta_net_state_dtype(BF16, "auto"),
        ),
        (
            {"model_type": "nemotron_h", "mamba_num_heads": 64, "mamba_head_dim": 80}
            | {"ssm_state_size": 128, "n_groups": 8},
            Shapes.mamba2_state_shape(1, 64 * 80, 8, 64, 80, 128, 4),
            Types.mamba2_state_dtype(BF16, "auto", "float32"),
        ),
        (
            {"linear_attn_config": {"num_heads": 32, "head_dim": 128}},
            Shapes.kda_state_shape(1, 32, 128),
            Types.kda_state_dtype(BF16, "auto"),
        ),
        (
            {"model_type": "minimax", "head_dim": 96},
            Shapes.linear_attention_state_shape(16, 1, 96),
            Types.linear_attention_state_dtype(BF16, "auto"),
        ),
        (
            {"conv_L_cache": 3},
            Shapes.short_conv_state_shape(1, 2048, 3),
            Types.short_conv_state_dtype(BF16, "auto"),
        ),
    ],
    ids=["gated-delta-net", "mamba-2", "kimi-delta", "lightning", "short-convolution"],
)
def test_recurrent_states(read, config, shapes, types):
    theirs = sum(math.prod(s) * kind.itemsize for s, kind in zip(shapes, types, strict=True))
    assert read(layer_types=["linear_attention"], **config).bytes_per_sequence() == theirs
