"""vLLM's real scheduler and block pool, on a simulated clock, with a stand-in for the model."""

import json
import tempfile
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from vllm import SamplingParams
from vllm.config import CacheConfig, DeviceConfig, ModelConfig, SchedulerConfig, VllmConfig
from vllm.utils.hashing import sha256
from vllm.v1.core.kv_cache_utils import get_request_block_hasher, init_none_hash
from vllm.v1.kv_cache_interface import FullAttentionSpec, KVCacheConfig, KVCacheGroupSpec
from vllm.v1.outputs import ModelRunnerOutput
from vllm.v1.request import Request
from vllm.v1.structured_output import StructuredOutputManager

from unison_kv.serving.settings import CONFIG_KEY, GOODBYE_KEY
from vllm_bench import PLUGIN
from vllm_bench.workload import VOCABULARY

BLOCK_TOKENS = 16
MAX_MODEL_TOKENS = 32_768


class Rig:
    """`plugin` holds the plug-in's settings; None gives stock vLLM."""

    def __init__(
        self,
        blocks: int,
        plugin: dict[str, Any] | None,
        step_tokens: int = 2048,
        asynchronous: bool = False,
    ) -> None:
        self.now_s = 0.0
        self.scheduler = _make_scheduler(blocks, plugin, step_tokens, asynchronous)
        if plugin is not None:
            self.scheduler._monitor.clock = lambda: round(self.now_s * 1e6)
        self._hasher = get_request_block_hasher(BLOCK_TOKENS, sha256)
        self._memory = np.zeros((blocks + 1, BLOCK_TOKENS), np.int32)

    def submit(
        self,
        request_id: str,
        prompt: list[int],
        output: int,
        session_id: str | None = None,
        goodbye: bool = False,
    ) -> None:
        extra = {GOODBYE_KEY: 1} if goodbye else None
        sampling = SamplingParams(max_tokens=output, ignore_eos=True, extra_args=extra)
        self.scheduler.add_request(
            Request(
                request_id, prompt, sampling, None, block_hasher=self._hasher, session_id=session_id
            )
        )

    def run_model(self, batch: Any) -> ModelRunnerOutput:
        """Stores tokens as their own KV, and samples a checksum of the request's blocks.

        So a block that is handed out twice, or is hit after its reuse, changes the output.
        """
        request_ids = list(batch.num_scheduled_tokens)
        sampled: list[list[int]] = []
        for request_id, count in batch.num_scheduled_tokens.items():
            request = self.scheduler.requests[request_id]
            end = request.num_computed_tokens
            table = np.array(self.scheduler.kv_cache_manager.get_block_ids(request_id)[0])
            places = np.arange(end - count, end)
            self._memory[table[places // BLOCK_TOKENS], places % BLOCK_TOKENS] = (
                request.all_token_ids[end - count : end]
            )
            if end < request.num_tokens:
                sampled.append([])
            else:
                sampled.append([zlib.crc32(self._memory[table].ravel()[:end].data) % VOCABULARY])
        indexes = {request_id: index for index, request_id in enumerate(request_ids)}
        return ModelRunnerOutput(request_ids, indexes, sampled)

    def complete(self, batch: Any) -> list[Any]:
        """Run a scheduled batch and return vLLM's outputs for it."""
        by_client = self.scheduler.update_from_output(batch, self.run_model(batch))
        return [output for outputs in by_client.values() for output in outputs.outputs]


def _make_scheduler(
    blocks: int, plugin: dict[str, Any] | None, step_tokens: int, asynchronous: bool
) -> Any:
    config = VllmConfig(
        model_config=_model_config(),
        device_config=DeviceConfig(device="cpu"),
        cache_config=CacheConfig(block_size=BLOCK_TOKENS, enable_prefix_caching=True),
        scheduler_config=SchedulerConfig(
            max_model_len=MAX_MODEL_TOKENS,
            is_encoder_decoder=False,
            max_num_seqs=64,
            max_num_batched_tokens=step_tokens,
            scheduler_cls=None if plugin is None else PLUGIN,
        ),
        additional_config={} if plugin is None else {CONFIG_KEY: plugin},
    )
    config.scheduler_config.async_scheduling = asynchronous  # The CPU platform has turned it off.
    config.cache_config.num_gpu_blocks = blocks + 1  # vLLM keeps one as a placeholder.
    layer = FullAttentionSpec(
        block_size=BLOCK_TOKENS, num_kv_heads=1, head_size=1, dtype=torch.float32
    )
    return config.scheduler_config.get_scheduler_cls()(
        vllm_config=config,
        kv_cache_config=KVCacheConfig(blocks + 1, [], [KVCacheGroupSpec(["layer"], layer)]),
        structured_output_manager=StructuredOutputManager(config),
        block_size=BLOCK_TOKENS,
    )


@cache
def _model_config() -> ModelConfig:
    """The scheduler wants a model's description, but no weights."""
    init_none_hash(sha256)
    description = {
        "architectures": ["GPT2LMHeadModel"],
        "model_type": "gpt2",
        "n_positions": MAX_MODEL_TOKENS,
    }
    (Path(_model_folder().name) / "config.json").write_text(json.dumps(description))
    return ModelConfig(model=_model_folder().name, skip_tokenizer_init=True, dtype="float32")


@cache
def _model_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="unison-kv-")
