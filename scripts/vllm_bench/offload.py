"""vLLM's CPU offload in the rig: its real scheduler side, and a stand-in for its worker."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from vllm.config import KVTransferConfig
from vllm.v1.outputs import KVConnectorOutput

from vllm_bench.layouts import BLOCK_BYTES

Memory = dict[int, list[int]]  # Each block's tokens.


class Offload(NamedTuple):
    mode: str  # `eager` or `lazy` for SimpleCPUOffloadConnector; `native` for OffloadingConnector.
    blocks: int

    def config(self) -> KVTransferConfig:
        native = self.mode == "native"
        return KVTransferConfig(
            kv_connector="OffloadingConnector" if native else "SimpleCPUOffloadConnector",
            kv_role="kv_both",
            kv_connector_extra_config={
                "cpu_bytes_to_use": self.blocks * BLOCK_BYTES,
                "lazy_offload": self.mode == "lazy",
            },
        )


class OffloadWorker:
    """Every copy is done by the end of the step that asks for it."""

    def __init__(self, device: Memory) -> None:
        self._device = device
        self._host: Memory = {}

    def load(self, asked: Any) -> set[str]:
        """Returns the requests that waited for it."""
        if hasattr(asked, "load_jobs"):
            for job in asked.load_jobs.values():
                _copy(self._host, job.src_spec.block_ids, self._device, job.dst_spec.block_ids)
            return {job.req_id for job in asked.load_jobs.values()}
        _copy(self._host, asked.load_cpu_blocks, self._device, asked.load_gpu_blocks)
        return set(asked.load_event_to_reqs.get(asked.load_event, ()))

    def store(self, asked: Any) -> Any:
        """Returns the worker's report."""
        if hasattr(asked, "store_jobs"):
            from vllm.distributed.kv_transfer.kv_connector.v1.offloading import common

            for job in asked.store_jobs.values():
                _copy(self._device, job.src_spec.block_ids, self._host, job.dst_spec.block_ids)
            jobs = [*asked.load_jobs, *asked.store_jobs]
            return common.OffloadingWorkerMetadata(dict.fromkeys(jobs, 1))
        from vllm.v1.simple_kv_offload.metadata import SimpleCPUOffloadWorkerMetadata

        _copy(self._device, asked.store_gpu_blocks, self._host, asked.store_cpu_blocks)
        events = {asked.store_event: 1} if asked.store_gpu_blocks else {}
        return SimpleCPUOffloadWorkerMetadata(events)

    def serve(self, asked: Any) -> KVConnectorOutput:
        stored = self.store(asked)
        return KVConnectorOutput(finished_recving=self.load(asked), kv_connector_worker_meta=stored)


def _copy(source: Memory, sources: Iterable[int], target: Memory, targets: Iterable[int]) -> None:
    for read, written in zip(sources, targets, strict=True):
        target[int(written)] = list(source.get(int(read), ()))
