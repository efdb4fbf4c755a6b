"""How many bits a checkpoint spends on a weight, and on its KV cache."""

from typing import NamedTuple

from unison_kv.files.records import Record

_HALF_BITS = 16
# With their scales.
_BITS_OF = {"nvfp4": 4.5, "mxfp4": 4.25, "fp8": 8, "int8": 8, "w8a8": 8, "w4a": 4.25}
_EXCLUSIONS = ("modules_to_not_convert", "ignore", "exclude_modules", "ignored_layers")


class Precision(NamedTuple):
    """Bits a weight. Embeddings stay in 16."""

    feed_forward: float = _HALF_BITS
    attention: float = _HALF_BITS


def read_precision(quantisation: Record, notes: list[str]) -> Precision:
    if not quantisation.data:
        return Precision()
    bits = _bits(quantisation)
    if not bits:
        notes.append("the quantisation is unknown, so weights count 16 bits; --weights sets them")
        return Precision()
    excluded = (str(name) for key in _EXCLUSIONS for name in quantisation.items(key))
    spares_attention = any(name.rstrip(".*").endswith("self_attn") for name in excluded)
    return Precision(bits, _HALF_BITS if spares_attention else bits)


def has_fp8_cache(quantisation: Record) -> bool:
    scheme = quantisation.data.get("kv_cache_scheme") or quantisation.data.get(
        "kv_cache_quant_algo"
    )
    if isinstance(scheme, dict):
        return scheme.get("num_bits") == 8
    return str(scheme).lower() == "fp8"


def _bits(quantisation: Record) -> float:
    method = quantisation.keyword("quant_algo") or quantisation.keyword("quant_method")
    for name, bits in _BITS_OF.items():
        if name in method:
            return bits
    if quantisation.flag("load_in_4bit") or quantisation.flag("load_in_8bit"):
        return 4.5 if quantisation.flag("load_in_4bit") else 8
    groups = quantisation.child("config_groups")
    schemes = [quantisation, *(groups.child(name).child("weights") for name in groups.data)]
    # Where groups differ, the fewest bits go to the largest matrices.
    return min(filter(None, map(_scheme_bits, schemes)), default=0)


def _scheme_bits(scheme: Record) -> float:
    bits = scheme.count(scheme.first_of("bits", "num_bits", "w_bit"), 0, highest=32)
    group = scheme.data.get("group_size")
    scale_bits = 8 if scheme.keyword("type") == "float" else _HALF_BITS
    return bits and bits + (scale_bits / group if isinstance(group, int) and group > 0 else 0)
