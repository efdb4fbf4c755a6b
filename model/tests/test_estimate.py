"""The host's estimate of a gap, and who is given it."""

from itertools import count, cycle

import pytest

from unison_kv.config import MAX_U32, Config
from unison_kv.estimate import MAX_TOOLS, GapEstimator
from unison_kv.events import EventKind
from unison_kv.host import HostOptions, run_trace
from unison_kv.policies import make_policy
from unison_kv.synthetic import generate
from unison_kv.trace import Trace

SECOND = 10**6


def teach(gaps, session, seconds, tool="", times=200):
    """Gives the last estimate, in seconds."""
    for _, length in zip(range(times), cycle(seconds)):
        estimate = gaps.start(session, 0, tool)
        gaps.end(session, length * SECOND)
    return estimate / SECOND


def test_there_is_no_estimate_until_a_gap_has_ended():
    gaps = GapEstimator()
    gaps.end("a", SECOND)
    assert gaps.start("a", 0) == gaps.start("b", 0) == 0
    gaps.end("a", 5 * SECOND)
    gaps.end("a", 99 * SECOND)
    assert gaps.start("c", 0) == 5 * SECOND


def test_each_tool_has_its_own_and_a_new_one_that_of_all():
    gaps, fresh = GapEstimator(), count()
    for _ in range(200):
        quick = teach(gaps, next(fresh), [2], "read", times=1)
        slow = teach(gaps, next(fresh), [11], "test", times=1)
    assert (quick, slow) == pytest.approx((2, 11), rel=0.05)
    assert teach(gaps, "new", [1], "other", times=1) == pytest.approx(5, rel=0.05)


def test_without_tool_names_sessions_are_still_told_apart():
    gaps = GapEstimator()
    for _ in range(50):
        quick, slow = teach(gaps, "a", [1], times=1), teach(gaps, "b", [60], times=1)
    assert (quick, slow) == pytest.approx((1, 60), rel=0.1)


def test_widely_spread_gaps_give_a_short_estimate():
    assert teach(GapEstimator(), "a", [9, 11]) == pytest.approx(10, rel=0.1)
    assert teach(GapEstimator(), "a", [0, 120]) < 1


def test_an_estimate_fits_its_field_and_is_not_0():
    assert teach(GapEstimator(), "a", [10**9]) * SECOND == pytest.approx(MAX_U32, abs=1)
    assert teach(GapEstimator(), "a", [-5]) * SECOND == 1


def test_memory_is_bounded():
    gaps = GapEstimator()
    for name in range(2 * MAX_TOOLS):
        teach(gaps, name, [3], str(name), times=1)
        gaps.forget(name)
    assert (len(gaps._tools), len(gaps._sessions)) == (MAX_TOOLS, 0)


def estimates(trace, policy="horizon", trim=True):
    steps = run_trace(trace, Config(trim=trim), make_policy(policy), HostOptions(completions=False))
    return [(e.time, e.estimate) for e, *_ in steps if e.kind == EventKind.GAP_START]


def test_only_horizon_under_trim_is_given_estimates():
    trace = generate("agents", seed=1, sessions=8)
    assert any(estimate for _, estimate in estimates(trace))
    for policy, trim in [("horizon", False), ("unison", True)]:
        assert not any(estimate for _, estimate in estimates(trace, policy, trim))


def test_estimates_know_nothing_of_the_future():
    trace = generate("agents", seed=1, sessions=20)
    whole = estimates(trace)
    cut = whole[len(whole) // 2][0]
    past = [s._replace(requests=[r for r in s.requests if r.arrival < cut]) for s in trace.sessions]
    early = estimates(Trace("past", [session for session in past if session.requests]))
    assert [each for each in early if each[0] < cut] == [each for each in whole if each[0] < cut]
