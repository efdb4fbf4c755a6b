"""The cache groups of several kinds of model, as each release of vLLM describes them."""

from typing import Any

import torch
from vllm.v1 import kv_cache_interface as interface
from vllm.v1.core import single_type_kv_cache_manager as managers

BLOCK_BYTES = 2**16  # vLLM rounds an offloaded block up to a page.

# Each group's kind and its reach in tokens. The first is the one that the stand-in model reads.
LAYOUTS: dict[str, list[tuple[str, int]]] = {
    "full": [("full", 0)],
    "mla": [("mla", 0)],
    "sliding-window": [("full", 0), ("window", 128)],  # As gpt-oss.
    "five-windows": [("full", 0), *[("window", 1024)] * 5],  # As Gemma.
    "chunked-local": [("full", 0), *[("chunk", 8192)] * 3],  # As Llama 4.
    "mamba": [("full", 0), *[("mamba", 0)] * 3],  # As Qwen3-Next.
}


def cache_config(layout: str, blocks: int, block_tokens: int, scale: int, config: Any) -> Any:
    """`scale` divides each reach."""
    describe = _group if hasattr(interface, "KVCacheGroupSpec") else _group_since_0_35
    groups = [
        describe(f"layer {index}", kind, max(block_tokens, reach // scale), block_tokens)
        for index, (kind, reach) in enumerate(LAYOUTS[layout])
    ]
    size = blocks * BLOCK_BYTES
    tensor = interface.KVCacheTensor(size, ["layer 0"], size, BLOCK_BYTES)
    described = interface.KVCacheConfig(blocks, [tensor], groups)
    if len(groups) > 1:
        interval = config.cache_config.prefix_cache_retention_interval
        described.prefix_cache_retention_interval = interval
    return described


def _group(layer: str, kind: str, reach: int, block_tokens: int) -> Any:
    shape = _attention_shape(block_tokens)
    spec = {
        "full": lambda: interface.FullAttentionSpec(**shape),
        "mla": lambda: interface.MLAAttentionSpec(**shape),
        "window": lambda: interface.SlidingWindowSpec(**shape, sliding_window=reach),
        "chunk": lambda: interface.ChunkedLocalAttentionSpec(**shape, attention_chunk_size=reach),
        "mamba": lambda: _mamba_spec(block_tokens, mamba_cache_mode="align"),
    }[kind]()
    return interface.KVCacheGroupSpec([layer], spec)


def _group_since_0_35(layer: str, kind: str, reach: int, block_tokens: int) -> Any:
    shape = _attention_shape(block_tokens)
    attention = interface.AttentionSpec(**shape)
    kinds: dict[str, tuple[Any, Any, dict[str, Any]]] = {
        "full": (managers.FullAttentionManager, attention, {}),
        "mla": (managers.FullAttentionManager, interface.MLAAttentionSpec(**shape), {}),
        "window": (managers.SlidingWindowManager, attention, {"sliding_window": reach}),
        "chunk": (
            managers.ChunkedLocalAttentionManager,
            attention,
            {"attention_chunk_size": reach},
        ),
        "mamba": (
            managers.MambaManager,
            _mamba_spec(block_tokens),
            {"enable_prefix_caching": True},
        ),
    }
    manager, spec, parameters = kinds[kind]
    return interface.KVCacheGroup.from_layers({layer: manager.layer_config(spec, **parameters)})


def _attention_shape(block_tokens: int) -> dict[str, Any]:
    return {"block_size": block_tokens, "num_kv_heads": 1, "head_size": 1, "dtype": torch.float32}


def _mamba_spec(block_tokens: int, **more: Any) -> Any:
    return interface.MambaSpec(block_tokens, shapes=((1,),), dtypes=(torch.float32,), **more)
