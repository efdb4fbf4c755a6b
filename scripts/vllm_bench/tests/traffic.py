"""Requests for the rig, shared by the tests."""

import random

from vllm.v1.request import RequestStatus

from vllm_bench.workload import BLOCK_TOKENS


def prompt(seed, blocks):
    """One token more than `blocks`, since vLLM always computes a prompt's last token."""
    return random.Random(seed).choices(range(1000), k=blocks * BLOCK_TOKENS + 1)


def step(rig, seconds=0.01):
    rig.now_s += seconds
    return rig.complete(rig.scheduler.schedule())


def abort(rig, request_id):
    rig.scheduler.finish_requests(request_id, RequestStatus.FINISHED_ABORTED)


def drain(rig):
    outputs = []
    for _ in range(100_000):
        if not rig.scheduler.has_unfinished_requests():
            return outputs
        outputs += step(rig)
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


def storm(rig, sessions, requests=200):
    """Overlapping requests with shared prefixes, aborts and resets, in too small a pool."""
    rng = random.Random(1)
    outputs, queues, aborted = [], [], set()
    for number in range(requests):
        rig.now_s += rng.choice([0.1, 1, 30])
        agent = rng.randrange(12)
        tokens = prompt(agent % 2, 2) + prompt(100 + agent, rng.randrange(12))
        session_id = f"agent {agent}" if sessions and agent else None
        rig.submit(str(number), tokens, rng.randint(1, 40), session_id, rng.random() < 0.1)
        for _ in range(rng.randrange(25)):
            outputs += step(rig)
        if rng.random() < 0.1:
            aborted.add(str(number))
            abort(rig, str(number))
        if number % 75 == 74 and rig.scheduler.connector is None:
            rig.scheduler.reset_prefix_cache(reset_running_requests=True)
        queues.append(queue(rig))
    generated = {}
    for output in outputs + drain(rig):
        if output.request_id not in aborted:
            generated.setdefault(output.request_id, []).extend(output.new_token_ids)
    assert len(generated) == requests - len(aborted)
    return generated, queues
