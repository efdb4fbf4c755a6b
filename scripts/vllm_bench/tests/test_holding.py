"""Admission under vLLM's real scheduler."""

from typing import NamedTuple

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from vllm_bench.rig import Rig
from vllm_bench.tests.traffic import abort, blocks_hit, drain, prompt, queue, step, storm

HOLD = {"admission": "hold"}
TICK_S = 0.125  # Exact in binary, and shorter than the gate remembers its answer.


def crowded(max_wait_s=60, **scheduling):
    """Two sessions fill the pool, and are expected back."""
    rig = Rig(22, HOLD | {"max_wait_s": max_wait_s}, **scheduling)
    for seed in 1, 2:
        blocks_hit(rig, prompt(seed, 10), f"agent {seed}")
    return rig


def scheduled(rig):
    return [output.request_id for output in step(rig)]


def test_a_cold_session_waits_while_a_warm_one_and_one_without_an_id_pass():
    rig = crowded()
    rig.submit("cold", prompt(3, 10), 1, "agent 3")
    rig.submit("warm", prompt(1, 10), 1, "agent 1")
    rig.submit("no id", prompt(4, 3), 1)
    assert scheduled(rig) == ["warm", "no id"]
    assert rig.scheduler.get_request_counts() == (0, 1)


def test_nothing_is_held_unless_asked():
    rig = Rig(22, {})
    for seed in 1, 2, 3:
        rig.submit(str(seed), prompt(seed, 10), 1, f"agent {seed}")
        assert scheduled(rig) == [str(seed)]


def test_an_idle_engine_starts_a_held_request_when_nobody_comes_back():
    rig = crowded(max_wait_s=10**6)
    rig.submit("cold", prompt(3, 10), 1, "agent 3")
    assert scheduled(rig) == []
    assert [output.request_id for output in drain(rig)] == ["cold"]
    assert rig.now_s < 60


def test_a_held_request_can_be_aborted():
    rig = crowded()
    rig.submit("cold", prompt(3, 10), 1, "agent 3")
    assert scheduled(rig) == []
    abort(rig, "cold")
    assert not rig.scheduler.has_unfinished_requests()
    assert blocks_hit(rig, prompt(1, 10), "agent 1") == 10


def test_an_urgent_cold_request_goes_before_a_warm_one():
    rig = crowded(policy="priority", max_num_seqs=1)
    rig.submit("warm", prompt(1, 10), 1, "agent 1", priority=0)
    rig.submit("urgent", prompt(3, 10), 1, "agent 3", priority=-1)
    assert scheduled(rig) == ["urgent"]


@pytest.mark.parametrize("policy", ["fcfs", "priority"])
def test_a_preempted_request_is_not_held_and_gives_the_same_output(policy):
    def run(plugin):
        rig = Rig(22, plugin, policy=policy)
        for seed in 1, 2:
            rig.submit(str(seed), prompt(seed, 8), 120, f"agent {seed}")
        requests = list(rig.scheduler.requests.values())
        outputs = [(output.request_id, output.new_token_ids) for output in drain(rig)]
        assert any(request.num_preemptions for request in requests)
        return outputs, rig.now_s

    assert run(HOLD) == run(None)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_holding_changes_no_output_and_loses_no_block(asynchronous):
    rig = Rig(20, HOLD, asynchronous=asynchronous)
    assert storm(rig, True)[0] == storm(Rig(20, None, asynchronous=asynchronous), True)[0]
    assert rig.scheduler._gate.ever_held
    assert len(queue(rig)) == 20


class Sent(NamedTuple):
    agent: int  # 0 sends no id.
    blocks: int
    output: int
    priority: int
    ticks: int  # Until the next request.
    aborts: bool  # The oldest that is unfinished.


SENT = st.builds(
    Sent,
    st.integers(0, 5),
    st.integers(0, 16),
    st.integers(1, 40),
    st.integers(0, 1),
    st.integers(0, 12),
    st.sampled_from([False] * 9 + [True]),
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(SENT, min_size=5, max_size=25),
    st.sampled_from([0, 0.5, 2.125]),
    st.sampled_from(["fcfs", "priority"]),
)
@example([Sent(agent, 16, 1, 0, 1, False) for agent in (1, 2, 0, 3)], 2.125, "fcfs")
def test_only_young_requests_with_an_id_are_ever_held(traffic, max_wait_s, policy):
    rig = Rig(24, HOLD | {"max_wait_s": max_wait_s}, policy=policy)
    scheduler, shown = rig.scheduler, set()
    stock = type(scheduler).__base__
    stock_schedule = stock.schedule

    def spy(self):
        shown.update(self.waiting)
        return stock_schedule(self)

    def tick():
        """Held is whatever waits and is kept from vLLM's own scheduler."""
        waiting = set(scheduler.waiting)
        shown.clear()
        step(rig, TICK_S)
        for request in waiting - shown:
            assert request.session_id is not None
            assert rig.now_s - request.arrival_time < max_wait_s

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stock, "schedule", spy)
        for number, sent in enumerate(traffic):
            session = f"agent {sent.agent}" if sent.agent else None
            tokens = prompt(sent.agent, sent.blocks)
            rig.submit(str(number), tokens, sent.output, session, priority=sent.priority)
            for _ in range(sent.ticks):
                tick()
            if sent.aborts and scheduler.requests:
                abort(rig, next(iter(scheduler.requests)))
        # Enough for every request to wait its longest and then run alone.
        for _ in range(round(max_wait_s / TICK_S) + sum(sent.output + 2 for sent in traffic)):
            if scheduler.has_unfinished_requests():
                tick()
    assert not scheduler.has_unfinished_requests()
    assert len(queue(rig)) == 24
