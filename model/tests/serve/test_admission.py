"""The admission rule alone."""

from hypothesis import given, settings
from hypothesis import strategies as st

from unison_kv.serve.admission import GRACE_US, Admission, Waiting

S = 1_000_000


def cold(session, prompt, arrival=0):
    return Waiting(session, arrival, prompt, 0)


def test_with_room_all_go_in_order():
    assert Admission(1000).order(0, [cold("a", 300), cold("b", 300)], 400) == ([0, 1], None)


def test_the_overdue_go_first_then_the_warm_and_the_cold_while_there_is_room():
    now, late = 60 * S, 59 * S
    queue = [cold("a", 100, late), Waiting("b", late, 400, 50), cold("c", 300)]
    queue += [cold("d", 300, late), cold("e", 1, late)]
    assert Admission(1000).order(now, queue, 0) == ([2, 1, 0], late + 60 * S)


def test_a_prefix_that_running_requests_hold_neither_warms_nor_takes_room():
    rule = Admission(1000)
    assert rule.order(0, [Waiting("a", 0, 600, 500, 500)], 900)[0] == [0]
    assert rule.order(0, [Waiting("a", 0, 601, 500, 500)], 900)[0] == []


def test_room_is_kept_for_a_session_until_it_returns_or_is_late():
    rule = Admission(1000)
    rule.finished("a", 800, S)
    assert rule.order(2 * S, [cold("b", 300)], 0) == ([], S + GRACE_US)
    assert rule.order(S + GRACE_US, [cold("b", 300)], 0) == ([0], None)

    rule = Admission(1000)
    rule.finished("a", 800, S)
    rule.arrived("a", 2 * S)
    assert rule.order(2 * S, [cold("b", 300)], 0) == ([0], None)


def test_no_room_is_kept_where_nobody_returns():
    rule = Admission(1000)
    rule.finished("a", 800, 0)
    rule.finished("b", 800, GRACE_US)
    assert rule.order(GRACE_US, [cold("c", 300, GRACE_US)], 0) == ([0], None)


SESSIONS, TOKENS = st.integers(0, 5), st.integers(0, 1500)
HISTORY = st.lists(st.tuples(st.integers(0, 6 * S), SESSIONS, st.none() | TOKENS), max_size=12)
QUEUE = st.lists(
    st.tuples(
        st.none() | SESSIONS, st.integers(0, 9 * S), st.lists(TOKENS, min_size=3, max_size=3)
    ),
    max_size=8,
)


@settings(max_examples=200, deadline=None)
@given(HISTORY, QUEUE, st.integers(0, 1000), st.sampled_from([0, 1, 5, 60]))
def test_who_may_be_held_and_until_when(history, queue, running, max_wait_s):
    rule, now = Admission(1000, max_wait_s), 9 * S
    for delay, session, tokens in history:
        now += delay
        if tokens is None:
            rule.arrived(session, now)
        else:
            rule.finished(session, tokens, now)
    waiting = [Waiting(s, now - age, *sorted(sizes, reverse=True)) for s, age, sizes in queue]

    go, wake = rule.order(now, waiting, running)
    held = [request for index, request in enumerate(waiting) if index not in go]
    assert len(go) + len(held) == len(waiting)
    assert (wake is None) == (not held)
    for request in held:
        assert request.session is not None
        assert now < wake <= request.arrival + max_wait_s * S
    if waiting:  # An engine with nothing to do, and nobody to expect, starts something.
        assert rule.order(now + GRACE_US, waiting, 0)[0]
