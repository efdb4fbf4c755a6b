"""The models and GPUs that have names."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from unison_kv.errors import InputError
from unison_kv.files.output import StrPath
from unison_kv.files.records import Record
from unison_kv.planning.hf import model_from, read_config, read_object
from unison_kv.planning.model import Model


class Gpu(NamedTuple):
    name: str
    memory_gib: float
    bandwidth_tb_s: float
    tflops: float  # Dense BF16.
    host_gb_s: float  # What a load from the host attains: about 0.8 of its PCIe link.


# Memory, bandwidth and arithmetic are from the tables of NVIDIA's aiconfigurator.
GPUS = {
    gpu.name: gpu
    for gpu in (
        Gpu("a100", 80, 2.039, 312, 25),
        Gpu("l4", 24, 0.3, 121, 25),
        Gpu("l40s", 45, 0.864, 362, 25),
        Gpu("h100", 80, 3.35, 989, 50),
        Gpu("h200", 141, 4.8, 989, 50),
        Gpu("b200", 180, 8, 2250, 50),
        Gpu("b300", 268, 7.75, 2250, 50),
    )
}

_SAME_SHAPE = {
    "llama-3.1-70b": "llama-3.3-70b",
    "deepseek-r1": "deepseek-v3",
    "deepseek-v3.1": "deepseek-v3",
}
# Parts of a name that do not change what it stands for.
_DECORATION = re.compile(r"^(meta|nvidia)-|-(instruct|it|sxm\d?)$")


def model_names() -> list[str]:
    return list(_table().data)


def find_model(model: Model | StrPath) -> Model:
    """By name, also as the Hugging Face hub spells it, or from a config.json or its folder."""
    if isinstance(model, Model):
        return model
    text = os.fspath(model)
    if text and (os.path.exists(text) or text.lower().endswith(".json")):  # noqa: PTH110
        return read_config(text)
    table, name = _table(), _plain(text.rpartition("/")[2])
    if _SAME_SHAPE.get(name, name) not in table:
        raise _unknown("model", text, table.data, "the path of a Hugging Face config.json")
    return model_from(name, table.child(_SAME_SHAPE.get(name, name)))


def find_gpu(gpu: Gpu | str) -> Gpu:
    if isinstance(gpu, Gpu):
        return gpu
    if _plain(gpu) not in GPUS:
        raise _unknown("GPU", gpu, GPUS, "the nearest with --gpu-memory and your own costs")
    return GPUS[_plain(gpu)]


def _table() -> Record:
    """Each entry has the keys of the model's own config.json that set its size."""
    return read_object(Path(__file__).with_name("models.json"))


def _plain(name: str) -> str:
    return _DECORATION.sub("", re.sub(r"[\s_]+", "-", name.strip().lower()))


def _unknown(what: str, name: str, known: Iterable[str], otherwise: str) -> InputError:
    return InputError(
        f"unknown {what} {name!r}; choose from {', '.join(known)}, or give {otherwise}"
    )
