"""Sizes a model from its Hugging Face config.json."""

from itertools import islice
from pathlib import Path

from unison_kv.errors import InputError
from unison_kv.files.json_text import is_json
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath
from unison_kv.files.records import Record, read_records
from unison_kv.files.text import open_text
from unison_kv.files.values import printable
from unison_kv.planning.hf.fields import Fields
from unison_kv.planning.hf.layers import read_layers
from unison_kv.planning.hf.quantisation import has_fp8_cache, read_precision
from unison_kv.planning.hf.weights import read_weights
from unison_kv.planning.model import HALF_BYTES, Model

_TEXT_MODELS = ("thinker_config", "text_config", "llm_config", "language_config")
_QUANTISATIONS = ("quantization_config", "compression_config", "quantization")
_UNSIZED = {
    "compress_ratios": "compressed attention",
    "block_configs": "layers of many shapes",
    "is_encoder_decoder": "an encoder",
}


def read_config(path: StrPath) -> Model:
    """`path` is the file, or the folder that holds it."""
    file = Path(path) / "config.json" if Path(path).is_dir() else Path(path)
    # NVIDIA's checkpoints keep their quantisation in a file of its own.
    beside = file.with_name("hf_quant_config.json")
    others = [read_object(beside)] if file.name == "config.json" and beside.is_file() else []
    return model_from(printable(str(path)), read_object(file), *others)


def read_object(path: StrPath) -> Record:
    with open_text(path, Notes()) as text:
        records = list(islice(read_records(text), 2)) if is_json(text) else []
    if len(records) != 1:
        raise InputError("is not one JSON object, as a model's config.json is", str(path))
    return records[0]


def model_from(name: str, config: Record, *others: Record) -> Model:
    levels = [config]
    for key in _TEXT_MODELS:
        if key in levels[0]:
            levels.insert(0, levels[0].child(key))
    fields = Fields(levels)
    for key, what in _UNSIZED.items():
        if fields.record.data.get(key):
            raise fields.record.error(f"this model has {what} ({key}), which cannot be sized", key)
    if any("vision_config" in level for level in levels):
        fields.notes.append("the weights leave out the vision encoder; --weights corrects them")

    stated = (r.child(key) for r in (*levels, *others) for key in _QUANTISATIONS if key in r)
    quantisation = next(stated, config.holding({}))
    layers = read_layers(fields)
    weights = read_weights(fields, layers, read_precision(quantisation, fields.notes))
    return Model(
        name,
        tuple(layer.attention for layer in layers if layer.attention),
        weights,
        sum(layer.state_bytes for layer in layers),
        1 if has_fp8_cache(quantisation) else HALF_BYTES,
        fields.max_context,
        tuple(dict.fromkeys(fields.notes)),
    )
