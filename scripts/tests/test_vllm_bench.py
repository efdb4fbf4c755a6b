"""The parts of the vLLM benchmark that need no vLLM."""

import pytest

from unison_kv.errors import MismatchError
from unison_kv.trace import Request, Session
from vllm_bench.results import Answer, require_same_outputs, summarize
from vllm_bench.workload import opening, scaled_conversations

SECOND = 10**6
ANSWER = Answer(100, 0, 1.0, [1, 2], [-1.0, -2.0])


def session(*prompts):
    times = [10 * SECOND * turn for turn in range(len(prompts))]
    return Session(
        "s", [Request(t, t + SECOND, p, 64) for t, p in zip(times, prompts, strict=True)]
    )


def test_prompts_grow_and_share_only_the_system_prompt():
    first, second = scaled_conversations([session(3200, 6400, 1600), session(3200)], 32, 1024)
    short, long, summary = (turn.prompt for turn in first.turns)
    assert (len(short), len(long), len(summary)) == (100, 200, 50)
    assert long[:100] == short
    for other in summary, second.turns[0].prompt:
        assert other[:32] == short[:32]
        assert other[32] != short[32]
    assert first.turns[0][1:] == (2, 1.0, 9.0)


def test_the_opening_cuts_each_lane_at_the_same_time():
    load = scaled_conversations([session(*[64] * turns) for turns in (9, 2, 9, 9)], 32, 1024)
    assert [len(conversation.turns) for conversation in opening(load, 2, 35)] == [4, 2, 3]


@pytest.mark.parametrize(
    "other",
    [{}, {(0, 0): ANSWER._replace(tokens=[1, 3])}, {(0, 0): ANSWER._replace(logprobs=[-1, -2.1])}],
)
def test_a_pair_that_differs_fails(other):
    with pytest.raises(MismatchError):
        require_same_outputs({(0, 0): ANSWER}, other)


def test_a_pair_that_compared_nothing_fails():
    with pytest.raises(MismatchError):
        require_same_outputs({}, {})


def test_the_hit_rate_counts_tokens():
    summary = summarize({(0, 0): ANSWER, (0, 1): Answer(300, 100, 3.0, [1], [])})
    assert (summary["hit_rate"], summary["recomputed_tokens"]) == (0.25, 300)
