"""Runs of the server model that are short enough to work out by hand."""

import pytest

from unison_kv import Request, Session, Trace
from unison_kv.errors import InputError
from unison_kv.events import EventKind
from unison_kv.serve import Costs, ServeOptions, make_server, summarize

S = 1_000_000
FREE = Costs(0, 0)
# A prompt token takes 1 ms, and a step 10 ms.
COSTS = Costs(prefill_us=1000, decode_ms=10)


def ask(second, prompt, output=0, **more):
    """Answered at once when it was recorded, so the pause after it is the time to the next."""
    return Request(round(second * S), round(second * S), prompt, output, **more)


def server(sessions, pool, policy="engine-lru", costs=FREE, **options):
    # The clock starts at the first request. Starting at 0 would mean that there is no clock.
    later = [[r._replace(arrival=r.arrival + S, done=r.done + S) for r in s] for s in sessions]
    trace = Trace("t", [Session(str(n), requests) for n, requests in enumerate(later)])
    return make_server(trace, ServeOptions(pool, costs, **options), policy)


def answers(*arguments, **options):
    return sorted(server(*arguments, **options).answers())


def cached(*arguments, **options):
    return [answer.cached for answer in answers(*arguments, **options)]


def times_ms(*arguments, **options):
    every = answers(*arguments, costs=COSTS, **options)
    return [(a.arrival // 1000, a.first_token // 1000, a.done // 1000) for a in every]


def test_the_next_request_follows_the_answer_by_the_recorded_pause():
    # 100 tokens and a step; 4 more steps; a pause of 2 s; 50 new tokens and a step.
    session = [ask(0, 100, 5), ask(2, 150, 1)]
    assert times_ms([session], 1000) == [(0, 110, 150), (2150, 2210, 2210)]


def test_without_completion_times_the_answer_is_taken_off_the_interval():
    trace = Trace("t", [Session("a", [Request(0, None, 10, 50), Request(2 * S, None, 10)])])
    first, second = make_server(trace, ServeOptions(1000, COSTS), "engine-lru").answers()
    assert second.arrival - first.done == 2 * S - 50 * 10_000


def test_a_request_queues_until_it_fits_and_none_overtakes_it():
    sessions = [[ask(0, 100, 11)], [ask(0.001, 110, 1)], [ask(0.002, 10, 1)]]
    assert times_ms(sessions, 200) == [(0, 110, 210), (1, 340, 340), (2, 340, 340)]


def test_an_answer_that_outgrows_the_pool_preempts_the_latest_request():
    run = server([[ask(0, 400, 500)], [ask(1, 400, 500), ask(1, 400)]], 1000, costs=COSTS)
    first, second, _ = sorted(run.answers())
    assert (second.first_token, run.preemptions) == (1_420_000, 1)
    assert first.done == 5_800_000  # Both prompts and 500 steps.
    # The first leaves it 100 tokens. It computes the other 300 again, and writes on.
    assert 300_000 + 4_000_000 < second.done - first.done < 300_000 + 5_000_000


def test_prefill_delays_those_that_are_decoding():
    sessions = [[ask(0, 10, 10)], [ask(0.025, 200, 1)]]
    assert times_ms(sessions, 1000) == [(0, 20, 310), (25, 240, 240)]


def test_a_long_prompt_takes_several_steps():
    assert times_ms([[ask(0, 250, 1)]], 1000, step_tokens=100) == [(0, 280, 280)]


def test_a_long_prompt_takes_its_room_step_by_step():
    steps = server([[ask(0, 250)]], 1000, costs=COSTS, step_tokens=100).steps()
    assert [step.stimulus.tokens for step in steps] == [100, 200, 250, 0]


def test_no_more_run_than_the_engine_allows():
    assert times_ms([[ask(0, 10, 2)]] * 2, 1000, max_running=1) == [(0, 20, 30), (0, 50, 60)]


def test_a_lane_starts_its_next_session_at_the_last_answer():
    assert times_ms([[ask(5, 10, 2)], [ask(99, 10, 1)]], 1000, concurrency=1)[1] == (30, 50, 50)


def test_costs_that_grow_with_position_and_with_the_batch():
    costs = Costs(0, 0, 2, decode_us_per_context_token=1, decode_us_per_sequence=500)
    (answer,) = answers([[ask(0, 1000, 3)]], 2000, costs=costs)
    assert (answer.first_token, answer.done) == (S, S + 500 + 1001 + 500 + 1002)


def test_the_oldest_loses_only_the_tail_that_is_needed():
    sessions = [[ask(0, 100), ask(9, 100)], [ask(1, 100)], [ask(2, 30)]]
    assert cached(sessions, 200) == [0, 70, 0, 0]
    assert cached(sessions, 200, block_tokens=16) == [0, 64, 0, 0]
    assert cached(sessions, 200, whole=True) == [0, 0, 0, 0]


def test_a_running_request_is_not_evicted():
    sessions = [[ask(0, 50, 50), ask(0, 100)], [ask(0.1, 100)], [ask(0.3, 100)]]
    assert cached(sessions, 200, costs=COSTS)[1] == 50


@pytest.mark.parametrize(("policy", "kept"), [("engine-lru", 0), ("horizon", 100)])
def test_only_horizon_spares_a_session_whose_request_is_queued(policy, kept):
    # The first is the oldest. It returns behind the last, which waits for the third to end.
    sessions = [[ask(0, 100), ask(1.5, 100)], [ask(0.5, 100)], [ask(1, 90, 100)], [ask(1.2, 290)]]
    assert cached(sessions, 390, policy, COSTS)[1] == kept


def test_belady_evicts_the_one_that_returns_last():
    sessions = [[ask(0, 100), ask(3, 100)], [ask(1, 100), ask(9, 100)], [ask(2, 100)]]
    assert cached(sessions, 200, "belady") == [0, 100, 0, 0, 0]


def test_t_lru_first_takes_a_cheap_tail_from_each():
    sessions = [[ask(0, 10_000), ask(9, 10_000)], [ask(1, 10_000)], [ask(2, 8000)]]
    assert cached(sessions, 20_000)[1] == 2000
    assert cached(sessions, 20_000, "t-lru")[1] == 10_000 - 4096


@pytest.mark.parametrize(("gap", "kept"), [(0.5, 2000), (5, 1900)])
def test_continuum_keeps_a_session_only_while_that_is_worth_a_reload(gap, kept):
    # A reload takes 2 s. The others come in the second gap, and are too small to be worth keeping.
    first = [ask(0, 2000), ask(gap, 2000), ask(2 * gap, 2000)]
    start = 2.02 + gap
    sessions = [first, [ask(start + 0.1, 100)], [ask(start + 0.3, 100)]]
    assert cached(sessions, 2100, "engine-lru", COSTS)[2] == 1900
    assert cached(sessions, 2100, "continuum", COSTS)[2] == kept


@pytest.mark.parametrize(
    ("second", "hit"),
    [
        (ask(1, 200), 100),  # The answer is written anew.
        (ask(1, 60), 60),
        (ask(1, 49), 0),  # A summary.
        (ask(1, 200, kept=30), 30),
        (ask(1, 200, kept=999), 120),
        (ask(1, 200, cached=115), 115),
        (ask(1, 200, cached=0), 100),  # The recorded server may have evicted it.
    ],
)
def test_a_rewritten_context_is_no_hit(second, hit):
    assert cached([[ask(0, 100, 20), second]], 1000) == [0, hit]


def test_a_shared_prefix_is_stored_once():
    sessions = [[ask(n, 100), ask(10 + n, 100)] for n in range(3)]
    assert cached(sessions, 180, shared_prefix=60) == [0, 100, 60, 100, 60, 100]
    assert cached(sessions, 180) == [0] * 6


def test_the_trace_tells_what_is_shared_before_the_flag_does():
    prefixes = ["tools=40 a=70", "tools=40 a=60", "tools=40 b=70", "other=70"]
    sessions = [[ask(n, 100, prefix=prefix)] for n, prefix in enumerate(prefixes)]
    assert cached(sessions, 1000, shared_prefix=99) == [0, 60, 40, 0]


def test_what_a_first_request_found_cached_is_shared():
    sessions = [[ask(0, 100, cached=0)], [ask(1, 100, cached=80)], [ask(2, 100, cached=50)]]
    assert cached(sessions, 1000) == [0, 80, 50]


@pytest.mark.parametrize("policy", ["engine-lru", "horizon", "unison", "t-lru", "belady", "lru"])
def test_no_policy_takes_a_prefix_before_the_contexts_that_follow_it(policy):
    sessions = [[ask(n, 100, prefix="p=60"), ask(10, 100, prefix="p=60")] for n in range(2)]
    hits = cached([*sessions, [ask(5, 70)]], 200, policy)
    assert min(hits[1], hits[3]) == 90


def test_a_context_too_large_for_the_pool_is_told_of():
    run = server([[ask(0, 500), ask(1, 500)]], 200)
    assert [answer.cached for answer in run.answers()] == [0, 200]
    assert run.notes()[0].startswith("2 contexts are too large for the pool")


def test_the_scheduler_hears_of_queueing_and_of_no_goodbye():
    steps = server([[ask(0, 100), ask(1, 120)]], 1000, "horizon").steps()
    request, gap_start, gap_end = EventKind.REQUEST, EventKind.GAP_START, EventKind.GAP_END
    sent = [(step.stimulus.kind, step.stimulus.pin) for step in steps]
    assert sent == [(request, 1), (gap_start, 0), (gap_end, 0), (request, 1), (gap_start, 0)]


def test_admission_keeps_a_newcomer_from_displacing_a_busy_agent():
    busy = [ask(2 * turn, 100) for turn in range(20)]
    sessions = [busy, [ask(1, 100)]]
    assert cached(sessions, 150)[1] == 50
    held = answers(sessions, 150, admission="hold")
    assert [answer.cached for answer in held[1:20]] == [100] * 19
    assert held[-1].first_token == (38 + 10) * S  # When the busy one has not come back in time.
    assert answers(sessions, 150, admission="hold", max_wait_s=4.5)[-1].first_token == 5.5 * S


def test_summary():
    summary = summarize(answers([[ask(0, 100, 5), ask(2, 150, 1)]], 1000, costs=COSTS))
    assert summary["token_hit_rate"] == 100 / 250
    assert summary["ttft_s"] == pytest.approx({"mean": 0.085, "p50": 0.06, "p99": 0.11})
    assert summary["makespan_s"] == 2.21
    assert summarize([])["token_hit_rate"] == 0


def test_a_bad_prefix_is_refused():
    with pytest.raises(InputError, match="prefix is 'a=9 b=3', but must be"):
        server([[ask(0, 100, prefix="a=9 b=3")]], 1000)
