"""What the capture makes of vLLM's requests."""

import pytest

from unison_kv.readers import load_trace
from unison_kv.serve import ServeOptions, make_server, summarize
from unison_kv.serve.answers import recorded_hit_rate
from vllm_bench.rig import Rig
from vllm_bench.tests.traffic import abort, blocks_hit, drain, prompt, step
from vllm_bench.workload import BLOCK_TOKENS


@pytest.fixture(params=["horizon", "stock"])
def rig(request, tmp_path):
    rig = Rig(200, {"policy": request.param, "capture": str(tmp_path / "capture.csv")})
    rig.trace = lambda: load_trace(tmp_path / "capture.csv")
    yield rig
    rig.scheduler.shutdown()


def rows(rig, *fields):
    sessions = rig.trace().sessions
    return [[tuple(getattr(r, field) for field in fields) for r in s.requests] for s in sessions]


@pytest.mark.parametrize("session", ["agent", None])
def test_parallel_samples_are_one_row(rig, session):
    for turn in range(3):
        for sample in range(4):
            rig.submit(f"{sample}_turn {turn}", prompt(1, 2 + turn), 5 + sample, session)
        drain(rig)
    turns = [(33, 8, 0), (49, 8, 32), (65, 8, 48)]
    expected = [turns] if session else [[turn] for turn in turns]
    assert sorted(rows(rig, "prompt", "output", "cached")) == expected


def test_streamed_input_counts_in_full(rig):
    for seed in range(3):
        rig.submit("stream", prompt(seed, 32)[:500], 10, "agent", resumable=True)
        for _ in range(20):
            step(rig)
    request = rig.scheduler.requests["stream"]
    rig.submit("stream", [0], 1, "agent")  # The end of the input.
    assert request.is_finished()
    assert rows(rig, "prompt", "output") == [[(1518, 10)]]


def test_an_abort_is_recorded_only_if_the_request_had_started(rig):
    rig.submit("started", prompt(1, 2), 50, "agent")
    for _ in range(3):
        step(rig)
    abort(rig, "started")
    rig.submit("queued", prompt(1, 3), 50, "agent")
    abort(rig, "queued")
    assert rows(rig, "prompt", "output") == [[(33, 3)]]


def test_a_rewritten_context_is_told_from_an_evicted_one(rig):
    blocks_hit(rig, prompt(1, 10), "agent")
    blocks_hit(rig, prompt(1, 4)[:-1] + prompt(2, 8), "agent")
    rig.scheduler.reset_prefix_cache()
    blocks_hit(rig, prompt(1, 4)[:-1] + prompt(2, 9), "agent")
    assert rows(rig, "kept", "cached") == [[(None, 0), (64, 64), (192, 0)]]


def test_the_replay_of_a_capture_comes_near_the_hit_rate_that_vllm_reported(rig):
    hit = sent = 0
    for turn in range(6):
        for agent in range(4):
            tokens = prompt(0, 3)[:-1] + prompt(1 + agent + 4 * (turn > 3), 5 + 2 * turn)
            hit += blocks_hit(rig, tokens, f"agent {agent}") * BLOCK_TOKENS
            sent += len(tokens)
    assert recorded_hit_rate(rig.trace()) == hit / sent
    server = make_server(rig.trace(), ServeOptions(200 * BLOCK_TOKENS))
    assert summarize(server.answers())["token_hit_rate"] == pytest.approx(hit / sent, abs=0.01)
