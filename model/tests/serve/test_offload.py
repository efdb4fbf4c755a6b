"""Eager offload, against the same rules kept for each token."""

import random

import pytest

from unison_kv.serve import Costs, ServeOptions, make_server
from unison_kv.trace import Request, Session, Trace


def answers(requests_by_session, **options):
    trace = Trace("", [Session("", requests) for requests in requests_by_session])
    served = ServeOptions(costs=Costs(0, 0), **options)
    return list(make_server(trace, served, "engine-lru").answers())


def turns(*times, prompt=100):
    return [Request(time, time, prompt, 0) for time in times]


@pytest.mark.parametrize("seed", range(30))
def test_loads_match_a_queue_of_tokens(seed):
    draw = random.Random(seed)
    capacity, times = draw.randint(20, 250), iter(draw.sample(range(10**6), 60))
    sessions = []
    for _ in range(5):
        sessions.append([])
        prompt = 0
        for time in sorted(next(times) for _ in range(12)):
            kept = prompt if draw.random() < 0.8 else draw.randint(0, prompt)
            prompt = kept + draw.randint(1, 6)
            sessions[-1].append(Request(time, time, prompt, 0, kept=kept))

    host = {}  # The oldest first.
    contexts = [[] for _ in sessions]
    for answer in answers(sessions, kv_tokens=80, host_tokens=capacity):
        context = contexts[answer.session]
        del context[sessions[answer.session][answer.turn].kept :]
        context += [object() for _ in range(answer.prompt - len(context))]
        loaded = 0
        while (token := context[answer.cached + loaded]) in host:
            host[token] = host.pop(token)
            loaded += 1
        assert answer.host_cached == loaded
        host |= dict.fromkeys(context)
        host = dict.fromkeys(list(host)[-capacity:])


@pytest.mark.parametrize(("host_tokens", "loaded"), [(200, 100), (199, 0)])
def test_a_context_that_lost_its_head_is_not_loaded(host_tokens, loaded):
    *_, last = answers([turns(1, 3), turns(2)], kv_tokens=100, host_tokens=host_tokens)
    assert (last.cached, last.host_cached) == (0, loaded)


def test_a_shared_prefix_is_loaded_for_another_session():
    sessions = [
        [Request(at, at, 100, 0, prefix=name)] for at, name in enumerate(["a=60", "", "a=60"])
    ]
    *_, last = answers(sessions, kv_tokens=100, host_tokens=200)
    assert (last.cached, last.host_cached) == (0, 60)


@pytest.mark.parametrize(("host_tokens", "loaded"), [(220, 100), (219, 0)])
def test_states_take_room_too(host_tokens, loaded):
    options = {"kv_tokens": 110, "sequence_tokens": 10, "whole": True}
    *_, last = answers([turns(1, 3), turns(2)], host_tokens=host_tokens, **options)
    assert last.host_cached == loaded
