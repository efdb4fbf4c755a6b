"""Eviction under vLLM's real scheduler. `make vllm-test` runs these files with pytest."""

import os

import pytest
import vllm
from vllm.v1.core.sched.async_scheduler import AsyncScheduler

from unison_kv.errors import InputError
from vllm_bench.rig import Rig
from vllm_bench.tests.traffic import blocks_hit, drain, prompt, queue, step, storm
from vllm_bench.workload import BLOCK_TOKENS

POLICIES = ["unison", "horizon"]


def test_this_is_the_release_that_was_asked_for():
    if "EXPECTED_VLLM" not in os.environ:
        pytest.skip("only `make vllm-releases` asks for one")
    assert vllm.__version__ == os.environ["EXPECTED_VLLM"]


@pytest.mark.parametrize("policy", POLICIES)
def test_without_session_ids_the_free_queue_is_stock_block_for_block(policy):
    assert storm(Rig(40, {"policy": policy}), False) == storm(Rig(40, None), False)


def test_the_stock_policy_ignores_session_ids():
    assert storm(Rig(40, {"policy": "stock"}), True) == storm(Rig(40, None), True)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("policy", POLICIES)
def test_another_order_gives_the_same_outputs_and_loses_no_block(policy, asynchronous):
    rig = Rig(40, {"policy": policy, "slots": 6}, asynchronous=asynchronous)
    assert isinstance(rig.scheduler, AsyncScheduler) == asynchronous
    generated, queues = storm(rig, True)
    stock_generated, stock_queues = storm(Rig(40, None, asynchronous=asynchronous), True)
    assert generated == stock_generated
    assert queues != stock_queues
    assert len(queue(rig)) == 40


def test_the_stand_in_model_notices_a_block_that_is_reused_while_cached(monkeypatch):
    rig = Rig(40, {})
    pool = rig.scheduler.kv_cache_manager.block_pool

    def keep_it_findable(block):
        block.reset_hash()

    monkeypatch.setattr(pool, "_maybe_evict_cached_block", keep_it_findable)
    answers = []
    for number, seed in enumerate([1, 2, 1]):
        rig.submit(str(number), prompt(seed, 30), 1, f"agent {seed}")
        answers.append(drain(rig)[0].new_token_ids)
    assert answers[0] != answers[2]


@pytest.mark.parametrize(("plugin", "kept"), [(None, 0), *(({"policy": p}, 10) for p in POLICIES)])
def test_a_session_that_said_goodbye_goes_before_an_older_one(plugin, kept):
    rig = Rig(21, plugin)
    blocks_hit(rig, prompt(1, 10), "waiting")
    blocks_hit(rig, prompt(2, 10), "leaving", goodbye=True)
    blocks_hit(rig, prompt(3, 10), "new", goodbye=True)
    assert blocks_hit(rig, prompt(1, 10), "waiting") == kept


def test_one_request_may_take_the_whole_pool_from_queued_sessions():
    rig = Rig(21, {})
    for seed in 1, 2:
        blocks_hit(rig, prompt(seed, 10), f"agent {seed}")
    rig.submit("large", prompt(3, 20), 1)
    for seed in 1, 2:
        rig.submit(f"queued {seed}", prompt(seed, 10), 1, f"agent {seed}")
    assert rig.scheduler.schedule().num_scheduled_tokens == {"large": 20 * BLOCK_TOKENS + 1}


def test_bad_settings_stop_the_start():
    with pytest.raises(InputError, match="unknown key 'polcy'"):
        Rig(40, {"polcy": "unison"})


def test_a_spared_block_takes_over_the_mark_where_cached_blocks_begin():
    rig = Rig(6, {})
    pool = rig.scheduler.kv_cache_manager.block_pool
    if not hasattr(pool, "deprioritize_blocks"):
        pytest.skip("this release has no such mark")
    blocks_hit(rig, prompt(1, 1), "stays")
    blocks_hit(rig, prompt(2, 1), "leaves", goodbye=True)
    blocks_hit(rig, prompt(3, 1), "stays too")
    pool.get_new_blocks(3)  # Those that cache nothing.
    spared, leaving, last = pool.free_block_queue.get_all_free_blocks()
    pool.deprioritize_blocks([spared])
    assert pool.get_new_blocks(1) == [leaving]
    pool.deprioritize_blocks([last])
    assert queue(rig) == [last.block_id, spared.block_id]


def test_the_periodic_log_counts_sessions_spared_blocks_and_held_requests(log):
    rig = Rig(21, {"admission": "hold"})
    blocks_hit(rig, prompt(1, 10), "waiting")
    blocks_hit(rig, prompt(2, 10), "leaving", goodbye=True)
    blocks_hit(rig, prompt(3, 10), "new")
    rig.now_s = 9.9
    rig.submit("cold", prompt(4, 10), 1, "cold")
    step(rig, 0.2)
    assert log.messages[-1] == (
        "unison-kv: Sessions tracked: 4, Blocks spared: 10, Requests held: 1 now, 1 in all"
    )
