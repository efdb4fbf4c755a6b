"""Puts the ranker into vLLM's free queue, and checks that this works on the vLLM at hand."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from vllm import SamplingParams
from vllm.v1.core.kv_cache_utils import FreeKVCacheBlockQueue, KVCacheBlock
from vllm.v1.request import Request

from unison_kv.serving.ranker import BlockRanker
from unison_kv.serving.settings import Settings


class RankedQueue(FreeKVCacheBlockQueue):
    """vLLM's free queue, which asks the ranker before it hands a block out."""

    _cached_head: KVCacheBlock | None = None  # From vLLM 0.35: where the cached blocks begin.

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
                if self._cached_head is chosen:
                    self._cached_head = head
            taken.append(chosen)
        return taken


def is_free_in(pool: Any) -> Callable[[int], bool]:
    blocks = pool.blocks
    return lambda block: blocks[block].next_free_block is not None


def cached_blocks(manager: Any, request: Any) -> list[int]:
    """The ids of a request's blocks that a later one could hit, in the order of its prefix."""
    (blocks,) = manager.get_blocks(request.request_id).blocks
    return [block.block_id for block in blocks if block.block_hash is not None]


def claim_takes_effect(scheduler: Any) -> bool:
    """In a scratch cache of two blocks, a waiting session must outlast a later one that left."""
    size = scheduler.block_size
    config = replace(scheduler.kv_cache_config, num_blocks=3)  # vLLM keeps one as a placeholder.
    manager = type(scheduler.kv_cache_manager)(
        config, max_model_len=2 * size, scheduler_block_size=size, hash_block_size=size
    )
    pool = manager.block_pool
    ranker = BlockRanker(Settings(slots=3), is_free_in(pool))
    pool.free_block_queue = RankedQueue(pool, ranker, lambda: 0)
    requests = {}
    for name in "waits", "leaves", "comes":
        request = requests[name] = Request(name, [0] * (size + 1), SamplingParams(), None)
        request.block_hashes.append(name.encode())
        session = ranker.arrive(name, size, 0)
        manager.allocate_slots(request, size)
        ranker.finish(session, cached_blocks(manager, request), 0, goodbye=name == "leaves")
        manager.free(request)
    hits = [manager.get_computed_blocks(request)[1] for request in requests.values()]
    return hits == [size, 0, size]
