"""vLLM's real scheduler and block pool, on a simulated clock, with a stand-in for the model."""

import json
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from vllm import SamplingParams
from vllm.config import CacheConfig, DeviceConfig, ModelConfig, SchedulerConfig, VllmConfig
from vllm.v1.outputs import ModelRunnerOutput
from vllm.v1.request import Request
from vllm.v1.structured_output import StructuredOutputManager

from unison_kv.serving.settings import CONFIG_KEY, GOODBYE_KEY
from vllm_bench import PLUGIN
from vllm_bench.layouts import cache_config
from vllm_bench.offload import Memory, Offload, OffloadWorker
from vllm_bench.workload import BLOCK_TOKENS, MAX_MODEL_TOKENS, MAX_RUNNING, VOCABULARY

_OUTPUT_HAS_INDEXES = "req_id_to_index" in ModelRunnerOutput.__dataclass_fields__  # Before 0.34.


class Rig:
    """`plugin` holds the plug-in's settings; None gives stock vLLM.

    `scale` divides the windows of `layout`. `scheduling` goes to vLLM's SchedulerConfig.
    """

    def __init__(
        self,
        blocks: int,
        plugin: dict[str, Any] | None,
        step_tokens: int = 2048,
        asynchronous: bool = False,
        layout: str = "full",
        scale: int = 1,
        offload: Offload | None = None,
        **scheduling: Any,
    ) -> None:
        self.now_s = 0.0
        config = VllmConfig(
            model_config=_model_config(),
            device_config=DeviceConfig(device="cpu"),
            cache_config=CacheConfig(block_size=BLOCK_TOKENS, enable_prefix_caching=True),
            scheduler_config=SchedulerConfig(
                max_model_len=MAX_MODEL_TOKENS,
                is_encoder_decoder=False,
                max_num_batched_tokens=step_tokens,
                scheduler_cls=None if plugin is None else PLUGIN,
                **{"max_num_seqs": MAX_RUNNING} | scheduling,
            ),
            additional_config={} if plugin is None else {CONFIG_KEY: plugin},
        )
        # Set afterwards, since the CPU platform overrides or refuses them.
        config.scheduler_config.async_scheduling = asynchronous
        config.kv_transfer_config = offload and offload.config()
        if layout == "mamba":
            config.cache_config.mamba_cache_mode = "align"
        config.cache_config.num_gpu_blocks = blocks + 1  # vLLM keeps one as a placeholder.
        self.scheduler = config.scheduler_config.get_scheduler_cls()(
            vllm_config=config,
            kv_cache_config=cache_config(layout, blocks + 1, BLOCK_TOKENS, scale, config),
            structured_output_manager=StructuredOutputManager(config),
            block_size=BLOCK_TOKENS,
        )
        if plugin is not None:
            self.scheduler._monitor.clock = lambda: round(self.now_s * 1e6)
        self._memory: Memory = {}
        self._worker = offload and OffloadWorker(self._memory)
        coordinator = self.scheduler.kv_cache_manager.coordinator
        self._tables = coordinator.single_type_managers[0].req_to_blocks

    def submit(
        self,
        request_id: str,
        prompt: list[int],
        output: int,
        session_id: str | None = None,
        goodbye: bool = False,
        **more: Any,
    ) -> None:
        """`more` goes to vLLM's Request."""
        more |= {"block_hasher": _new_hashes, "session_id": session_id, "arrival_time": self.now_s}
        request = Request(request_id, prompt, _sampling(output, goodbye), None, **more)
        self.scheduler.add_request(request)

    def run_model(self, batch: Any) -> ModelRunnerOutput:
        """Stores tokens as their own KV. An answer starts and ends with a checksum of its blocks.

        So a block that is handed out twice, or is hit after its reuse, changes the output.
        """
        request_ids = list(batch.num_scheduled_tokens)
        sampled: list[list[int]] = []
        for request_id, count in batch.num_scheduled_tokens.items():
            request, table = self.scheduler.requests[request_id], self._tables[request_id]
            end = request.num_computed_tokens
            for place in range((end - count) // BLOCK_TOKENS, (end - 1) // BLOCK_TOKENS + 1):
                start = place * BLOCK_TOKENS
                tokens = request._all_token_ids[start : min(end, start + BLOCK_TOKENS)]
                self._memory[table[place].block_id] = tokens
            if end < request.num_tokens:
                sampled.append([])
            elif 0 < request.num_output_tokens < request.max_tokens - 1:
                sampled.append([0])
            else:
                used = table[: (end - 1) // BLOCK_TOKENS + 1]
                stored = (tuple(self._memory[block.block_id]) for block in used)
                sampled.append([hash(tuple(stored)) % VOCABULARY])
        indexes = {request_id: index for index, request_id in enumerate(request_ids)}
        older = {"req_id_to_index": indexes} if _OUTPUT_HAS_INDEXES else {}
        output = ModelRunnerOutput(request_ids, sampled_token_ids=sampled, **older)
        if self._worker:
            output.kv_connector_output = self._worker.serve(batch.kv_connector_metadata)
        return output

    def complete(self, batch: Any) -> list[Any]:
        """Run a scheduled batch and return vLLM's outputs for it."""
        by_client = self.scheduler.update_from_output(batch, self.run_model(batch))
        return [output for outputs in by_client.values() for output in outputs.outputs]


def _new_hashes(request: Any) -> list[bytes]:
    """In place of vLLM's SHA-256 of a pickle for each block, which would take most of a run."""
    tokens, hashes = request._all_token_ids, request.block_hashes[-1:] or [b""]
    first = len(request.block_hashes) * BLOCK_TOKENS
    for start in range(first, len(tokens) - BLOCK_TOKENS + 1, BLOCK_TOKENS):
        block = (hashes[-1], *tokens[start : start + BLOCK_TOKENS])
        hashes.append(hash(block).to_bytes(8, signed=True))
    return hashes[1:]


@cache
def _sampling(output: int, goodbye: bool) -> SamplingParams:
    extra = {GOODBYE_KEY: 1} if goodbye else None
    return SamplingParams(max_tokens=output, ignore_eos=True, extra_args=extra)


@cache
def _model_config() -> ModelConfig:
    """The scheduler wants a model's description, but no weights."""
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
