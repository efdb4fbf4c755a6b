"""Each ranking, on a case where it picks a victim that plain LRU or its nearest rival would not."""

import pytest

from unison_kv import Config, Request, Session, Trace
from unison_kv.config import TIME_MODULUS
from unison_kv.events import DecisionKind, Event, EventKind
from unison_kv.host import run_trace
from unison_kv.policies import POLICIES, make_policy
from unison_kv.policies.timed import Clock

SECOND = 1_000_000
LATER = 10_000


def request(arrival, done=None, tokens=100, tool="", role=""):
    done = arrival if done is None else done
    return Request(arrival * SECOND, done * SECOND, tokens, 0, tool, role)


def first_victim(policy, room=200, shift=0, **sessions):
    """The sessions are given in order of first arrival, which is then their order of slots."""
    shifted = [
        Session(
            name, [r._replace(arrival=r.arrival + shift, done=r.done + shift) for r in requests]
        )
        for name, requests in sessions.items()
    ]
    trace = Trace("case", shifted)
    for step in run_trace(trace, Config(sram=0, hbm=room), make_policy(policy)):
        for kind, slot, _ in step.decisions:
            if kind == DecisionKind.EVICT:
                return list(sessions)[slot]
    raise AssertionError("nothing was evicted")


@pytest.mark.parametrize(
    ("policy", "victim"),
    [("lru", "old"), ("ttl", "old"), ("cachescout", "old")]
    + [(policy, "done") for policy in ("lru-release", "eta", "largest", "belady", "spear")],
)
def test_which_policies_see_completion(policy, victim):
    sessions = {"old": [request(1), request(LATER)], "done": [request(2)], "new": [request(3)]}
    assert first_victim(policy, **sessions) == victim


@pytest.mark.parametrize("policy", ["lru", "lru-release", "ttl", "cachescout"])
@pytest.mark.parametrize("shift", [0, TIME_MODULUS - 5 * SECOND // 2])
def test_recency_is_by_latest_arrival_even_across_the_clocks_wrap(policy, shift):
    sessions = {
        "refreshed": [request(1), request(3), request(LATER)],
        "stale": [request(2), request(LATER)],
        "new": [request(4)],
    }
    assert first_victim(policy, shift=shift, **sessions) == "stale"


@pytest.mark.parametrize("policy", ["lru-release", "largest", "belady", "eta"])
def test_done_sessions_tie_and_the_lowest_slot_goes(policy):
    sessions = {"a": [request(1), request(3, tokens=50)], "b": [request(2)], "new": [request(4)]}
    assert first_victim(policy, **sessions) == "a"


@pytest.mark.parametrize(("now", "victim"), [(62, "slow"), (63, "idle")])
def test_ttl_prefers_a_session_idle_past_a_minute(now, victim):
    sessions = {
        "slow": [request(1, done=50), request(LATER)],
        "idle": [request(2), request(LATER)],
        "new": [request(now)],
    }
    assert first_victim("ttl", **sessions) == victim


def test_eta_learns_each_tools_gap_from_other_sessions():
    sessions = {
        "a": [
            request(1, tool="build"),
            request(101, tool="ls"),
            request(102, tool="ls"),
            request(LATER),
        ],
        "b": [request(103, tool="build"), request(105)],
        "c": [request(103, tool="ls"), request(LATER)],
        "new": [request(104)],
    }
    assert first_victim("eta", room=300, **sessions) == "b"


def test_cachescout_keeps_the_role_that_usually_follows():
    sessions = {
        "coder": [request(t, role="coder") for t in (1, 3, LATER)],
        "planner": [request(t, role="planner") for t in (2, 4, LATER)],
        "new": [request(5, role="planner")],
    }
    # Planners were followed by a coder once, and by a planner once: a tie, so LRU decides.
    assert first_victim("cachescout", **sessions) == "coder"
    sessions["coder"][2:2] = [request(5, role="coder")]
    sessions["planner"][2:2] = [request(6, role="planner")]
    sessions["new"] = [request(7, role="planner")]
    assert first_victim("cachescout", **sessions) == "planner"


def test_largest_and_belady():
    sessions = {
        "old": [request(1), request(5)],
        "large": [request(2, tokens=200), request(6)],
        "late": [request(3), request(7)],
        "new": [request(4)],
    }
    victims = [first_victim(p, room=400, **sessions) for p in ("lru", "largest", "belady")]
    assert victims == ["old", "large", "late"]


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_only_belady_sees_the_future(policy, small_trace):
    """Postponing what happens after a moment changes no decision before it."""

    def decisions_until(cut, postponed):
        sessions = [
            Session(
                name,
                [
                    r._replace(
                        arrival=r.arrival
                        + (10**10 if r.arrival > cut and index in postponed else 0)
                    )
                    for r in requests
                ],
            )
            for index, (name, requests) in enumerate(small_trace.sessions)
        ]
        steps = run_trace(Trace("", sessions), Config(hbm=10_000), make_policy(policy))
        return [step.decisions for step in steps if step.stimulus.time <= cut]

    cuts = sorted(r.arrival for s in small_trace.sessions for r in s.requests)[100:400:50]
    changed = [decisions_until(cut, ()) != decisions_until(cut, range(1, 40, 2)) for cut in cuts]
    assert any(changed) == (policy == "belady")


def test_a_completion_without_a_time_does_not_turn_the_clock_back():
    clock = Clock()
    assert clock.read(Event(EventKind.REQUEST, time=500)) == 500
    assert clock.read(Event(EventKind.COMPLETE)) == 500
    assert clock.read(Event(EventKind.REQUEST, time=400)) == 400
