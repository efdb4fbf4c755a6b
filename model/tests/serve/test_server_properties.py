"""What holds of every run of the server model, on small random traces."""

from collections import OrderedDict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unison_kv import Config, Request, Session, Trace
from unison_kv.events import DecisionKind
from unison_kv.policies import POLICIES, SERVER_POLICIES
from unison_kv.serve import Costs, ServeOptions, make_server, slots_needed

S = 1_000_000
PREFIXES = ("", "a=10", "a=30", "a=10 b=25", "a=10 b=25 c=40", "d=20")
ANY_POLICY = st.sampled_from([*POLICIES, *SERVER_POLICIES])


@st.composite
def traces(draw):
    sessions = []
    for name in range(draw(st.integers(1, 7))):
        time, requests = draw(st.integers(1, 5 * S)), []
        for _ in range(draw(st.integers(1, 5))):
            prompt, output = draw(st.integers(0, 90)), draw(st.integers(0, 30))
            kept, prefix = draw(st.none() | st.integers(0, 90)), draw(st.sampled_from(PREFIXES))
            requests.append(Request(time, None, prompt, output, kept=kept, prefix=prefix))
            time += draw(st.sampled_from([0, 1, S, 4 * S, 30 * S]))
        sessions.append(Session(str(name), requests))
    return Trace("random", sessions)


OPTIONS = st.builds(
    ServeOptions,
    st.integers(6, 300),
    st.builds(Costs, st.sampled_from([0, 3000]), st.sampled_from([0, 50])),
    concurrency=st.none() | st.integers(1, 7),
    shared_prefix=st.sampled_from([0, 15]),
    admission=st.sampled_from(["off", "hold"]),
    max_wait_s=st.sampled_from([0, 2, 60]),
    sequence_tokens=st.sampled_from([0, 5]),
    whole=st.booleans(),
    step_tokens=st.sampled_from([1, 40, 999]),
    max_running=st.sampled_from([1, 3, 99]),
)


@pytest.mark.slow
@settings(max_examples=150, deadline=None)
@given(traces(), OPTIONS, ANY_POLICY, st.sampled_from([2, 3, 5, 64]))
def test_each_request_is_answered_once_by_legal_events(trace, options, policy, slots):
    server = make_server(trace, options, policy, Config(slots=slots))
    kinds = {decision.kind for step in server.steps() for decision in step.decisions}
    assert not kinds & {DecisionKind.ERROR, DecisionKind.BYPASS}
    assert server.pool.running_tokens == 0
    for index, session in enumerate(trace.sessions):
        own = [answer for answer in server.answered if answer.session == index]
        assert [answer.prompt for answer in own] == [r.prompt for r in session.requests]
        times = [time for a in own for time in (a.arrival, a.first_token, a.done)]
        assert times == sorted(times)
        assert all(0 <= a.cached <= min(a.prompt, options.kv_tokens) for a in own)


@settings(max_examples=30, deadline=None)
@given(traces(), OPTIONS, ANY_POLICY)
def test_the_slots_that_it_chooses_are_enough(trace, options, policy):
    slots = slots_needed(trace, options, policy, Config())
    few, most = (make_server(trace, options, policy, Config(slots=n)) for n in (slots, 4096))
    assert list(few.steps()) == list(most.steps())


@settings(max_examples=60, deadline=None)
@given(traces(), st.integers(120, 300), st.sampled_from([0, 0.5, 7]), ANY_POLICY)
def test_nobody_is_held_past_the_longest_wait(trace, pool, max_wait_s, policy):
    """With costs of 0, holding is all that can delay a request."""
    options = ServeOptions(pool, Costs(0, 0), admission="hold", max_wait_s=max_wait_s)
    for answer in make_server(trace, options, policy).answers():
        assert answer.first_token - answer.arrival <= max_wait_s * S


def token_cache_hits(prompts, capacity):
    """An engine's LRU with a block for each token, which frees a prompt's tail first."""
    cache, hits = OrderedDict(), []
    for prompt in prompts:
        blocks = [prompt[: end + 1] for end in range(len(prompt))]
        hits.append(sum(block in cache for block in blocks))
        for block in reversed(blocks):
            cache[block] = cache.pop(block, None)
        while len(cache) > capacity:
            cache.popitem(last=False)
    return hits


@settings(max_examples=80, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(1, 8)), min_size=1, max_size=12),
    st.lists(st.sampled_from(["", "aaa", "aaaaa", "aaabb", "ccc"]), min_size=5, max_size=5),
    st.integers(1, 40),
)
def test_engine_lru_is_a_block_cache(turns, openings, spare):
    names = {"": "", "aaa": "a=3", "aaaaa": "a=5", "aaabb": "a=3 b=5", "ccc": "c=3"}
    contexts, prompts, requests = list(openings), [], [[] for _ in openings]
    for time, (session, growth) in enumerate(turns, 1):
        contexts[session] += str(session) * growth
        prompts.append(contexts[session])
        requests[session].append(
            Request(time, time, len(prompts[-1]), prefix=names[openings[session]])
        )
    pool = max(map(len, prompts)) + spare
    trace = Trace("t", [Session("", each) for each in requests if each])
    answers = make_server(trace, ServeOptions(pool, Costs(0, 0)), "engine-lru").answers()
    assert [answer.cached for answer in answers] == token_cache_hits(prompts, pool)
