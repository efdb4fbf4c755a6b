"""The adapter under vLLM's real scheduler. `make vllm-test` runs this file with pytest."""

import random

import pytest

import vllm_bench  # noqa: F401 (sets vLLM's environment)

# isort: split
from vllm.v1.core.sched.async_scheduler import AsyncScheduler
from vllm.v1.request import RequestStatus

from unison_kv.errors import InputError
from unison_kv.readers import load_trace
from vllm_bench.rig import BLOCK_TOKENS, Rig

POLICIES = ["unison", "horizon"]


def prompt(seed, blocks):
    """One token more than `blocks`, since vLLM always computes a prompt's last token."""
    return random.Random(seed).choices(range(1000), k=blocks * BLOCK_TOKENS + 1)


def drain(rig):
    outputs = []
    for _ in range(10_000):
        if not rig.scheduler.has_unfinished_requests():
            return outputs
        outputs += rig.complete(rig.scheduler.schedule())
    raise AssertionError("the scheduler is stuck")


def blocks_hit(rig, tokens, session_id=None, goodbye=False):
    rig.now_s += 1
    rig.submit(f"at {rig.now_s}", tokens, 1, session_id, goodbye)
    return drain(rig)[0].prefill_stats.num_cached_tokens // BLOCK_TOKENS


def queue(rig):
    free = rig.scheduler.kv_cache_manager.block_pool.free_block_queue
    blocks = [block.block_id for block in free.get_all_free_blocks()]
    assert len(set(blocks)) == len(blocks) == free.num_free_blocks
    return blocks


def storm(rig, sessions):
    """Overlapping requests with shared prefixes, aborts and resets, in too small a pool."""
    rng = random.Random(1)
    outputs, queues, aborted = [], [], set()
    for number in range(400):
        rig.now_s += rng.choice([0.1, 1, 30])
        agent = rng.randrange(12)
        tokens = prompt(agent % 2, 2) + prompt(100 + agent, rng.randrange(12))
        session_id = f"agent {agent}" if sessions and agent else None
        rig.submit(str(number), tokens, rng.randint(1, 40), session_id, rng.random() < 0.1)
        for _ in range(rng.randrange(25)):
            outputs += rig.complete(rig.scheduler.schedule())
        if rng.random() < 0.1:
            aborted.add(str(number))
            rig.scheduler.finish_requests(str(number), RequestStatus.FINISHED_ABORTED)
        if number % 150 == 149:
            rig.scheduler.reset_prefix_cache(reset_running_requests=True)
        queues.append(queue(rig))
    generated = {}
    for output in outputs + drain(rig):
        if output.request_id not in aborted:
            generated.setdefault(output.request_id, []).extend(output.new_token_ids)
    assert len(generated) == 400 - len(aborted)
    return generated, queues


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


def test_the_capture_has_every_request(tmp_path):
    rig = Rig(40, {"capture": str(tmp_path / "capture.csv")})
    storm(rig, True)
    rig.scheduler.shutdown()
    assert load_trace(tmp_path / "capture.csv").request_count == 400


def test_bad_settings_stop_the_start():
    with pytest.raises(InputError, match="unknown key 'polcy'"):
        Rig(40, {"polcy": "unison"})
