"""The adapter: `vllm serve MODEL --scheduler-cls unison_kv.serving.vllm.Scheduler`."""

from collections.abc import Callable
from typing import Any

from unison_kv.errors import InputError
from unison_kv.serving.monitor import Monitor
from unison_kv.serving.ranker import BlockRanker
from unison_kv.serving.settings import CONFIG_KEY, GOODBYE_KEY, parse_settings
from unison_kv.serving.version import require_vllm

require_vllm()  # First, since another release may fail in these imports with an obscure error.

from vllm.logger import init_logger  # noqa: E402
from vllm.v1.core.kv_cache_utils import FreeKVCacheBlockQueue, KVCacheBlock  # noqa: E402
from vllm.v1.core.sched import async_scheduler, scheduler  # noqa: E402

__all__ = ["Scheduler"]


class _RankedQueue(FreeKVCacheBlockQueue):
    """vLLM's free queue, which asks the ranker before it hands a block out."""

    def __init__(self, pool: Any, ranker: BlockRanker, clock: Callable[[], int]) -> None:
        super().__init__(pool.free_block_queue.get_all_free_blocks())
        self._blocks, self._ranker, self._clock = pool.blocks, ranker, clock

    def popleft_n(self, n: int) -> list[KVCacheBlock]:
        now = self._clock()
        taken = []
        for _ in range(n):
            head = self.popleft()
            chosen_id = self._ranker.choose(head.block_id, head.block_hash is not None, now)
            chosen = self._blocks[chosen_id]
            if chosen is not head:
                before, after = chosen.prev_free_block, chosen.next_free_block
                head.prev_free_block, head.next_free_block = before, after
                before.next_free_block = after.prev_free_block = head
                chosen.prev_free_block = chosen.next_free_block = None
            taken.append(chosen)
        return taken


class Scheduler(scheduler.Scheduler):
    """vLLM's scheduler, with prefix-cache eviction ranked by session."""

    def __new__(cls, vllm_config: Any, *args: Any, **kwargs: Any) -> "Scheduler":
        # vLLM makes this choice itself only when no class is named.
        chosen = _AsyncScheduler if vllm_config.scheduler_config.async_scheduling else cls
        return object.__new__(chosen)

    def __init__(self, vllm_config: Any, *args: Any, **kwargs: Any) -> None:
        settings = parse_settings(vllm_config.additional_config.get(CONFIG_KEY, {}))
        if vllm_config.diffusion_config is not None:
            raise InputError("the unison-kv plug-in cannot serve diffusion models")
        super().__init__(vllm_config, *args, **kwargs)
        pool = self.kv_cache_manager.block_pool
        self._monitor = Monitor(settings, lambda block: pool.blocks[block].ref_cnt == 0)
        if ranker := self._monitor.ranker:
            pool.free_block_queue = _RankedQueue(pool, ranker, lambda: self._monitor.clock())
        log = init_logger("vllm.unison_kv")  # vLLM prints only the loggers under its own name.
        log.info("unison-kv orders prefix-cache eviction by %s", settings.policy)
        if not pool.enable_caching:
            log.warning("prefix caching is off, so unison-kv has nothing to rank")

    def add_request(self, request: Any) -> None:
        self._monitor.arrive(request.request_id, request.session_id, request.num_prompt_tokens)
        super().add_request(request)

    def _free_request(self, request: Any, delay_free_blocks: bool = False) -> Any:
        pool = self.kv_cache_manager.block_pool
        groups = self.kv_cache_manager.get_blocks(request.request_id).blocks
        cached = [b for group in groups for b in group if b.block_hash and b.pool is pool]
        cached.sort(key=lambda block: block.block_hash_num_tokens or 0)  # Merges the groups.
        extra = (request.sampling_params and request.sampling_params.extra_args) or {}
        self._monitor.finish(
            request.request_id,
            [block.block_id for block in cached],
            request.num_output_tokens,
            goodbye=extra.get(GOODBYE_KEY) in (1, "1", "true"),
        )
        return super()._free_request(request, delay_free_blocks)

    def shutdown(self) -> None:
        self._monitor.close()
        super().shutdown()


class _AsyncScheduler(Scheduler, async_scheduler.AsyncScheduler):
    pass
