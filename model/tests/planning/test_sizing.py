"""Bytes of KV, weights and pools, against figures worked out by hand or published."""

import json

import pytest

from unison_kv.errors import InputError
from unison_kv.planning.catalogue import find_gpu, find_model, model_names
from unison_kv.planning.units import GIB, MIB, parse_size

DENSE = {
    "num_hidden_layers": 12,
    "hidden_size": 1024,
    "num_attention_heads": 16,
    "num_key_value_heads": 4,
    "intermediate_size": 4096,
    "vocab_size": 1000,
    "max_position_embeddings": 32768,
}
LAYER = 2 * 4 * 64 * 2  # Bytes a token in one layer of DENSE.
MATRICES = 12 * (1024 * 64 * 2 * (16 + 4) + 3 * 1024 * 4096)
EMBEDDINGS = 2 * 1000 * 1024


@pytest.fixture
def read(tmp_path):
    def read(config):
        (tmp_path / "config.json").write_text(json.dumps(config, indent=1))
        return find_model(tmp_path / "config.json")

    return read


@pytest.mark.parametrize(
    ("name", "token_bytes", "billions", "active"),
    [
        ("llama-3.1-8b", 131_072, 8.03, 8),
        ("llama-3.3-70b", 327_680, 70.6, 70),
        ("qwen3-32b", 262_144, 32.8, 32),
        ("qwen3-30b-a3b", 98_304, 30.5, 3.3),
        ("qwen3-235b-a22b", 192_512, 235, 22),
        ("deepseek-v3", 70_272, 671, 37),
        ("kimi-k2.5", 70_272, 1026, 32),
        ("gpt-oss-120b", 36_864, 116.8, 5.1),
    ],
)
def test_named_models_have_their_published_sizes(name, token_bytes, billions, active):
    model = find_model(name)
    assert model.kv_bytes_per_token == token_bytes
    assert model.weights.parameters == pytest.approx(billions * 1e9, rel=0.005)
    assert model.weights.active_parameters == pytest.approx(active * 1e9, rel=0.1)


def test_no_named_model_needs_a_guess():
    assert [find_model(name).notes for name in model_names()] == [()] * len(model_names())


def test_gpt_oss_has_windows_and_four_bit_experts():
    model = find_model("gpt-oss-120b")
    assert model.bytes_per_sequence() == 4.5 * MIB
    assert model.weights.size == pytest.approx(60.8 * GIB, rel=0.01)


def test_names_are_taken_as_people_write_them():
    assert find_model("meta-llama/Llama-3.3-70B-Instruct").name == "llama-3.3-70b"
    assert find_model("DeepSeek-R1").kv_bytes_per_token == 70_272
    assert find_gpu("NVIDIA H200 SXM").name == "h200"


@pytest.mark.parametrize(("find", "known"), [(find_model, "qwen3-32b"), (find_gpu, "h100")])
def test_an_unknown_name_lists_the_known_ones(find, known):
    with pytest.raises(InputError, match=f"unknown .* 'x'; choose from .*{known}"):
        find("x")


ALTERNATING = ["sliding_attention", "full_attention"] * 6
MAMBA_2 = {"mamba_num_heads": 32, "mamba_head_dim": 64, "ssm_state_size": 16, "n_groups": 2}
DELTA_NET = {
    "linear_num_key_heads": 2,
    "linear_key_head_dim": 16,
    "linear_num_value_heads": 4,
    "linear_value_head_dim": 32,
}


@pytest.mark.parametrize(
    ("changes", "token_bytes", "sequence_bytes"),
    [
        ({}, 12 * LAYER, 0),
        ({"head_dim": 128}, 24 * LAYER, 0),
        ({"head_dim": None, "torch_dtype": "float32"}, 12 * LAYER, 0),
        ({"num_key_value_heads": None}, 48 * LAYER, 0),
        ({"multi_query": True}, 3 * LAYER, 0),
        ({"kv_lora_rank": 512, "qk_rope_head_dim": 64}, 12 * 576 * 2, 0),
        ({"kv_lora_rank": 512, "qk_rope_head_dim": 64, "index_head_dim": 128}, 12 * 1284, 0),
        (
            {"kv_lora_rank": 512, "qk_rope_head_dim": 64, "index_head_dim": 128}
            | {"indexer_types": ["full", "shared"] * 6},
            6 * 1284 + 6 * 1152,
            0,
        ),
        ({"num_kv_shared_layers": 4}, 8 * LAYER, 0),
        ({"quantization_config": {"quant_method": "fp8"}}, 12 * LAYER, 0),
        ({"quantization_config": {"kv_cache_scheme": {"num_bits": 8}}}, 6 * LAYER, 0),
        # Windows that are declared, but not in force.
        ({"sliding_window": 128, "use_sliding_window": False}, 12 * LAYER, 0),
        ({"sliding_window": 128, "model_type": "qwen2"}, 12 * LAYER, 0),
        ({"sliding_window": 262_144}, 12 * LAYER, 0),
        ({"sliding_window": 128, "layer_types": ["full_attention"] * 12}, 12 * LAYER, 0),
        # Windows.
        ({"sliding_window": 128}, 0, 12 * 128 * LAYER),
        ({"sliding_window": 128, "layer_types": ALTERNATING}, 6 * LAYER, 6 * 128 * LAYER),
        ({"sliding_window": 128, "sliding_window_pattern": 6}, 2 * LAYER, 10 * 128 * LAYER),
        ({"sliding_window": 128, "sliding_window_pattern": "LLLG"}, 3 * LAYER, 9 * 128 * LAYER),
        ({"sliding_window": 128, "model_type": "gemma3_text"}, 8 * LAYER, 40 * 128 * LAYER),
        (
            {"sliding_window": 128, "use_sliding_window": True, "max_window_layers": 8},
            8 * LAYER,
            4 * 128 * LAYER,
        ),
        (
            {"attention_chunk_size": 128, "model_type": "llama4_text", "no_rope_layers": []},
            3 * LAYER,
            9 * 128 * LAYER,
        ),
        # Recurrent layers: the convolution's last three inputs, and the state.
        ({"full_attention_interval": 4, **DELTA_NET}, 3 * LAYER, 9 * 2 * (3 * 192 + 128 * 16)),
        (
            {"hybrid_override_pattern": "M-M*" * 3, "mamba_ssm_cache_dtype": "float32", **MAMBA_2},
            3 * LAYER,
            6 * (2 * 3 * (2048 + 64) + 4 * 2048 * 16),
        ),
        (
            {"attn_layer_period": 8, "attn_layer_offset": 4, "mamba_d_state": 16},
            LAYER,
            11 * 2 * 2048 * (3 + 16),
        ),
        ({"state_size": 16, "model_type": "mamba"}, 0, 12 * 2 * 2048 * (3 + 16)),
    ],
)
def test_cache_sizes(read, changes, token_bytes, sequence_bytes):
    for config in (DENSE | changes, {"hidden_size": 7, "text_config": DENSE | changes}):
        model = read(config)
        assert model.kv_bytes_per_token == token_bytes
        assert model.bytes_per_sequence() == sequence_bytes
        assert model.is_kept_whole == (sequence_bytes > 0)


@pytest.mark.parametrize(
    ("quantisation", "bits"),
    [
        (None, 16),
        ({"quant_method": "fp8"}, 8),
        ({"quant_method": "awq", "bits": 4, "group_size": 128}, 4.125),
        ({"quant_method": "gptq", "bits": 8, "group_size": -1}, 8),
        ({"quant_method": "modelopt", "quant_algo": "NVFP4"}, 4.5),
        ({"config_groups": {"g": {"weights": {"num_bits": 4, "group_size": 32}}}}, 4.5),
    ],
)
def test_weights_follow_the_quantisation(read, quantisation, bits):
    model = read(DENSE | {"quantization_config": quantisation})
    assert model.weights.parameters == MATRICES + EMBEDDINGS
    assert model.weights.size == MATRICES * bits / 8 + 2 * EMBEDDINGS
    assert not model.notes


def test_a_folder_is_read_with_the_quantisation_beside_its_config(read, tmp_path):
    read(DENSE)
    beside = {"quantization": {"quant_algo": "FP8", "kv_cache_quant_algo": "FP8"}}
    (tmp_path / "hf_quant_config.json").write_text(json.dumps(beside))
    model = find_model(tmp_path)
    assert (model.kv_bytes_per_token, model.weights.size) == (6 * LAYER, MATRICES + 2 * EMBEDDINGS)


def test_guesses_are_noted(read):
    model = read(DENSE | {"vocab_size": None, "quantization_config": {"quant_method": "new"}})
    assert "quantisation is unknown" in model.notes[0]
    assert "no vocab_size" in model.notes[1]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (DENSE | {"num_hidden_layers": None}, "num_hidden_layers is missing"),
        (DENSE | {"num_hidden_layers": 10**6}, "at most 4,096"),
        (DENSE | {"num_attention_heads": 0}, "line 4: num_attention_heads must be at least 1"),
        (DENSE | {"hidden_size": "big"}, "line 3: hidden_size is 'big'"),
        (DENSE | {"num_key_value_heads": -4}, "line 5: .* cannot be negative"),
        (DENSE | {"num_key_value_heads": 32}, "16 heads cannot have 32 KV heads"),
        (DENSE | {"kv_lora_rank": 512}, "qk_rope_head_dim is missing"),
        (DENSE | {"layer_types": ["full_attention"]}, "1 entries for 12 layers"),
        (DENSE | {"layer_types": ["new"] * 12}, "layer 'new'; the known ones are full_attention"),
        (DENSE | {"layer_types": ALTERNATING}, "sliding_window is missing"),
        (DENSE | {"layer_types": ["mamba"] * 12}, "does not give the size of their state"),
        (DENSE | {"compress_ratios": [4]}, "compressed attention"),
        ([DENSE, DENSE], "not one JSON object"),
    ],
)
def test_a_bad_config_is_refused_with_its_name(read, config, message):
    with pytest.raises(InputError, match=f"config.json.*{message}"):
        read(config)


@pytest.mark.parametrize(
    ("text", "size"),
    [("40GiB", 40 * GIB), ("1.5 TB", 15 * 10**11), ("512mib", 512 * MIB), ("2Gi", 2 * GIB)],
)
def test_sizes(text, size):
    assert parse_size(text, "--kv") == size


@pytest.mark.parametrize("text", ["40", "", "-1GiB", "GiB", "1,5GiB", "nanGiB", "4 apples"])
def test_a_size_needs_a_number_and_a_unit(text):
    with pytest.raises(InputError, match=r"--kv is .* such as 40GiB"):
        parse_size(text, "--kv")
