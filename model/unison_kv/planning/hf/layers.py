"""Which kind each layer is, and what it keeps."""

from typing import NamedTuple

from unison_kv.planning.hf.fields import Fields
from unison_kv.planning.model import HALF_BYTES, Attention

FULL, WINDOW, RECURRENT, BOTH, DENSE, EXPERTS = "full", "window", "state", "both", "mlp", "moe"

_MOST_LAYERS = 4096
_INDEX_SCALE_BYTES = 4  # A sparse attention's index keeps FP8 keys, with one FP32 scale.
_KINDS = {
    "full_attention": FULL,
    "attention": FULL,
    "deepseek_sparse_attention": FULL,
    "sliding_attention": WINDOW,
    "chunked_attention": WINDOW,
    "linear_attention": RECURRENT,
    "mamba": RECURRENT,
    "conv": RECURRENT,
    "mlp": DENSE,
    "moe": EXPERTS,
}
# Keys that state every layer's kind, each with its own code.
_LISTS: dict[str, dict[str, str]] = {
    "layer_types": _KINDS,
    "layers_block_type": _KINDS,
    "hybrid_override_pattern": {"*": FULL, "M": RECURRENT, "-": DENSE, "E": EXPERTS},
    "hybrid_layer_pattern": {"0": FULL, "1": WINDOW},
    "attn_type_list": {"0": RECURRENT, "1": FULL},
}


class Layer(NamedTuple):
    kind: str
    parameters: int = 0  # Without the feed-forward network.
    attention: Attention | None = None
    state_bytes: int = 0


def read_layers(fields: Fields) -> list[Layer]:
    kinds = _listed_kinds(fields) or _implied_kinds(fields)
    of_kind = {kind: _layer(fields, kind) for kind in dict.fromkeys(kinds)}
    layers = [of_kind[kind] for kind in kinds]
    for place, indexer in enumerate(fields.list_of("indexer_types")[: len(layers)]):
        if indexer == "shared" and (attention := layers[place].attention):
            layers[place] = layers[place]._replace(attention=attention._replace(index_bytes=0))
    # These read an earlier layer's cache, and keep none.
    keeping = max(0, len(layers) - fields.get("num_kv_shared_layers"))
    layers[keeping:] = [layer._replace(attention=None) for layer in layers[keeping:]]
    if not any(layer.attention or layer.state_bytes for layer in layers):
        raise fields.record.error("no layer of this model keeps a cache")
    return layers


def _listed_kinds(fields: Fields) -> list[str]:
    record = fields.record
    key = next((key for key in _LISTS if record.data.get(key)), None)
    if key is None:
        return []
    listed = record.text(key) if key == "hybrid_override_pattern" else record.items(key)
    count = fields.get("num_hidden_layers", len(listed))
    # Entries past the count are for speculative decoding.
    names = [str(name).strip() for name in listed[:count]]
    if len(names) < count:
        raise record.error(f"{key} has {len(names)} entries for {count} layers", key)
    for name in names:
        if name not in _LISTS[key]:
            known = ", ".join(_LISTS[key])
            raise record.error(f"{key} has a layer {name[:40]!r}; the known ones are {known}", key)
    return [_LISTS[key][name] for name in names]


def _implied_kinds(fields: Fields) -> list[str]:
    record, count = fields.record, fields.require("num_hidden_layers")
    if count > _MOST_LAYERS:
        raise record.error(f"has {count:,} layers, but can have at most {_MOST_LAYERS:,}")

    def full_among(other: str, full: object) -> list[str]:
        """`full` lists the layers, or is a period of which the last is full."""
        if isinstance(full, int):
            full = list(range(full - 1, count, full))
        assert isinstance(full, list)
        return [FULL if index in full else other for index in range(count)]

    if "linear_attn_config" in record:
        from_one = record.child("linear_attn_config").items("full_attn_layers")
        return full_among(RECURRENT, [index for index in range(count) if index + 1 in from_one])
    if period := fields.get("full_attention_interval"):
        return full_among(RECURRENT, period)
    if period := fields.get("attn_layer_period"):
        return full_among(RECURRENT, list(range(fields.get("attn_layer_offset"), count, period)))
    if listed := fields.list_of("attn_layer_indices") or fields.list_of("full_attn_idxs"):
        return full_among(RECURRENT, listed)
    if "mamba_d_state" in fields:
        return [BOTH if fields.family == "falcon_h1" else RECURRENT] * count
    if not _window(fields):
        return [FULL] * count
    if has_rope := fields.list_of("no_rope_layers"):
        return full_among(WINDOW, [index for index, flag in enumerate(has_rope) if not flag])
    if (pattern := record.text("sliding_window_pattern")).isalpha():
        return [WINDOW if pattern[i % len(pattern)] == "L" else FULL for i in range(count)]
    if period := fields.get("sliding_window_pattern") or fields.get("no_rope_layer_interval"):
        return full_among(WINDOW, period)
    return full_among(WINDOW, list(range(min(count, fields.get("max_window_layers")))))


def _window(fields: Fields) -> int:
    """0 if there is none, it is switched off, or no context can outgrow it."""
    window = fields.get("sliding_window") or fields.get("attention_chunk_size")
    if fields.is_off("use_sliding_window") or 0 < fields.max_context <= window:
        return 0
    return window


def _layer(fields: Fields, kind: str) -> Layer:
    if kind in (DENSE, EXPERTS):
        return Layer(kind)
    if kind == RECURRENT:
        return _recurrent(fields)
    layer = _latent(fields, kind) if fields.get("kv_lora_rank") else _grouped(fields, kind)
    if kind == BOTH:
        state = _recurrent(fields)
        return Layer(kind, layer.parameters + state.parameters, layer.attention, state.state_bytes)
    return layer


def _grouped(fields: Fields, kind: str) -> Layer:
    record, hidden = fields.record, fields.hidden
    heads = fields.require("num_attention_heads")
    kv_heads = fields.get("num_key_value_heads", heads)
    if record.flag("multi_query") and not record.flag("new_decoder_architecture"):
        kv_heads = 1
    key = fields.get("head_dim", hidden // heads)
    if not key or kv_heads > heads:
        raise record.error(f"{heads} heads cannot have {kv_heads} KV heads of size {key}")
    value = fields.get("v_head_dim")
    if kind == WINDOW:
        kv_heads = fields.get("swa_num_key_value_heads", kv_heads)
        key, value = fields.get("swa_head_dim", key), fields.get("swa_v_head_dim", value)
    else:
        kv_heads = fields.get("num_global_key_value_heads", kv_heads)
        key = fields.get("global_head_dim", key)
    width = key + (value or key)
    if "sparse_attention_config" in record:
        fields.notes.append("the sparse attention is sized and costed as dense, without its index")
    gate = heads * key * record.flag("attn_output_gate")
    attention = Attention(
        heads, kv_heads, kv_heads * width, 2 * heads * width, _window_of(fields, kind)
    )
    return Layer(kind, hidden * ((heads + kv_heads) * width + gate), attention)


def _latent(fields: Fields, kind: str) -> Layer:
    hidden, heads = fields.hidden, fields.require("num_attention_heads")
    rank, rope = fields.require("kv_lora_rank"), fields.get("qk_rope_head_dim")
    fields.record.require("qk_rope_head_dim")
    plain = fields.guess("qk_nope_head_dim", 128)
    value, query_rank = fields.get("v_head_dim", plain), fields.get("q_lora_rank")
    queries = heads * (plain + rope)
    parameters = (
        (query_rank * (hidden + queries) if query_rank else hidden * queries)
        + hidden * (rank + rope)
        + rank * heads * (plain + value)
        + heads * value * hidden
    )
    if index := fields.get("index_head_dim"):
        index += _INDEX_SCALE_BYTES
        fields.notes.append("the sparse attention is costed as dense, which overstates its time")
    flops = 2 * (queries + heads * value)
    attention = Attention(heads, 1, rank + rope, flops, _window_of(fields, kind), index)
    return Layer(kind, parameters, attention)


def _window_of(fields: Fields, kind: str) -> int:
    if kind != WINDOW:
        return 0
    if not fields.get("attention_chunk_size") and not fields.is_off("use_sliding_window"):
        fields.require("sliding_window")
    return _window(fields)


def _recurrent(fields: Fields) -> Layer:
    """A convolution's last inputs and a state, in the shapes that vLLM allocates."""
    record, hidden = fields.record, fields.hidden
    is_fp32 = record.keyword(fields.name_of("mamba_ssm_dtype")) == "float32"
    if "linear_num_value_heads" in fields:  # Gated DeltaNet.
        key = fields.require("linear_key_head_dim")
        inner = fields.require("linear_num_value_heads") * fields.require("linear_value_head_dim")
        convolved = inner + 2 * fields.require("linear_num_key_heads") * key
        taps, state = fields.get("linear_conv_kernel_dim", 4), inner * key
    elif "linear_attn_config" in record:  # Kimi's delta attention.
        delta = record.child("linear_attn_config")
        inner = delta.count("num_heads") * delta.count("head_dim")
        taps, state = delta.count("short_conv_kernel_size", 4), inner * delta.count("head_dim")
        convolved, is_fp32 = 3 * inner, True
    elif size := fields.get("mamba_d_state"):
        heads = fields.get("mamba_n_heads")
        inner = heads * fields.get("mamba_d_head") or fields.get("mamba_expand", 2) * hidden
        # Mamba 2 convolves the state's inputs too.
        convolved = inner + 2 * fields.get("mamba_n_groups", min(1, heads)) * size
        taps, state = fields.get("mamba_d_conv", 4), inner * size
    elif taps := fields.get("conv_L_cache"):
        inner, convolved, state = hidden, hidden, 0
    elif fields.family.startswith("minimax"):  # Lightning attention.
        key = fields.require("head_dim")
        inner = fields.require("num_attention_heads") * key
        convolved, taps, state = 3 * inner, 1, inner * key
    else:
        raise record.error("has recurrent layers, but does not give the size of their state")
    kept = convolved * max(0, taps - 1) * HALF_BYTES + state * (4 if is_fp32 else HALF_BYTES)
    return Layer(RECURRENT, hidden * (convolved + 2 * inner), state_bytes=kept)
