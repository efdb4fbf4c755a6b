"""From a trace to events: the timeline, slots, DMA, the hazard table and the counts."""

from dataclasses import replace

import pytest

from unison_kv.config import MAX_TOKENS, NO_HAZARD, TIME_MODULUS, Config
from unison_kv.errors import InputError
from unison_kv.events import Commit, DecisionKind, Event, EventKind
from unison_kv.hazard import fit_hazard
from unison_kv.host import HostOptions, run_events, run_trace
from unison_kv.scheduler import Scheduler
from unison_kv.tally import Tally
from unison_kv.timeline import build_timeline, lanes_for
from unison_kv.trace import Request, Session, Trace

ROOMY = Config(sram=1000, hbm=1000)


def trace_of(*sessions):
    """Each session is a list of (arrival, done, prompt[, output])."""
    return Trace(
        "test",
        [Session(f"s{n}", [Request(*each) for each in rows]) for n, rows in enumerate(sessions)],
    )


def session_of(turns):
    return [(10 * turn + 1, 10 * turn + 2, 5) for turn in range(turns)]


def events_of(trace, config=ROOMY, **options):
    return [step.stimulus for step in run_trace(trace, config, options=HostOptions(**options))]


def outline(events):
    return [(EventKind(event.kind).name.lower(), event.slot, event.time) for event in events]


def test_a_request_carries_its_whole_size_and_its_turn():
    assert events_of(trace_of([(5, 7, 100, 20), (9, 11, 0, 0)])) == [
        Event(EventKind.REQUEST, 0, 5, tokens=120, turn=0),
        Event(EventKind.GAP_START, 0, 7),
        Event(EventKind.REQUEST, 0, 9, tokens=1, turn=1),
        Event(EventKind.COMPLETE, 0, 11),
    ]


def test_pin_marks_every_request():
    events = events_of(trace_of(session_of(2)), pin=True)
    assert [event.pin for event in events] == [True, False, True, False]


def test_without_completions_the_last_turn_opens_a_gap():
    events = events_of(trace_of([(5, 7, 1)]), completions=False)
    assert outline(events) == [("request", 0, 5), ("gap_start", 0, 7)]


def test_the_turn_saturates_at_eight_bits():
    events = events_of(trace_of(session_of(258)))
    assert [event.turn for event in events[::2]][-4:] == [254, 255, 255, 255]


def test_times_are_sent_modulo_48_bits_but_ordered_whole():
    trace = trace_of([(TIME_MODULUS + 3, None, 1)], [(TIME_MODULUS - 1, None, 1)])
    assert [event.time for event in events_of(trace)] == [TIME_MODULUS - 1] * 2 + [3] * 2


def test_done_lies_between_its_arrival_and_the_next():
    trace = trace_of([(10, 99, 1), (20, 5, 1), (30, None, 1), (40, 99, 1)])
    assert [event.time for event in events_of(trace)[1::2]] == [20, 20, 30, 99]


def test_equal_times_run_by_session_then_turn_then_arrival_first():
    trace = trace_of([(5, 5, 1), (5, 5, 1)], [(1, 5, 1)])
    assert [moment[1:] for moment in build_timeline(trace)] == [
        (1, 0, False),
        (0, 0, False),
        (0, 0, True),
        (0, 1, False),
        (0, 1, True),
        (1, 0, True),
    ]


def test_each_session_takes_the_lane_that_is_free_first():
    trace = trace_of([(100, 150, 1)], [(700, 710, 1), (715, 720, 1)], [(3, 43, 1)], [(9, 10, 1)])
    times = {}
    for moment in build_timeline(trace, concurrency=2):
        times.setdefault(moment.session, []).append(moment.time)
    assert times == {0: [0, 50], 1: [0, 10, 15, 20], 2: [20, 60], 3: [50, 51]}


@pytest.mark.parametrize(("starts", "lanes"), [((0, 0, 5, 5), None), ((0, 0, 0, 5), 32)])
def test_the_recorded_clock_is_kept_unless_most_sessions_start_at_zero(starts, lanes):
    trace = trace_of(*([(start, None, 1)] for start in starts))
    assert lanes_for(trace, None) == lanes
    assert lanes_for(trace, 3) == 3


def test_an_unused_slot_is_preferred_to_a_done_one():
    events = events_of(trace_of([(1, 2, 5)], [(3, 4, 5)]), replace(ROOMY, slots=2))
    assert outline(events)[2] == ("request", 1, 3)


def test_a_done_slot_is_released_before_a_non_resident_one():
    bypassed, finished, new = [(1, 2, 5000), (90, 91, 5)], [(3, 4, 5)], [(5, 6, 5)]
    events = events_of(trace_of(bypassed, finished, new), replace(ROOMY, slots=2))
    assert outline(events)[4:6] == [("release", 1, 5), ("request", 1, 5)]


def test_a_non_resident_slot_is_released_before_any_is_reclaimed():
    resident, bypassed, new = [(1, 2, 5), (90, 91, 5)], [(3, 4, 5000), (92, 93, 5)], [(5, 6, 5)]
    events = events_of(trace_of(resident, bypassed, new), replace(ROOMY, slots=2))
    assert outline(events)[4:6] == [("release", 1, 5), ("request", 1, 5)]


def test_a_session_that_lost_its_slot_to_a_reclaim_sends_no_done():
    trace = trace_of([(1, 50, 5)], [(2, 60, 5)], [(3, 70, 5)])
    assert outline(events_of(trace, replace(ROOMY, slots=2)))[2:] == [
        ("reclaim", 0, 3),
        ("request", 0, 3),
        ("complete", 1, 60),
        ("complete", 0, 70),
    ]


def test_a_request_that_finds_every_slot_pinned_is_a_miss_without_a_slot():
    trace = trace_of([(1, 50, 5)], [(2, 60, 5)], [(3, 70, 7)])
    steps = list(run_trace(trace, replace(ROOMY, slots=2), options=HostOptions(pin=True)))
    assert outline(step.stimulus for step in steps)[2:] == [
        ("reclaim", 0, 3),
        ("complete", 0, 50),
        ("complete", 1, 60),
    ]
    tally = Tally.of(steps)
    assert (tally.sessions, tally.requests, tally.misses, tally.prompt_tokens) == (3, 3, 3, 17)


@pytest.mark.parametrize(("done", "busy"), [(126, True), (127, False)])
def test_dma_is_busy_until_the_moved_tokens_have_crossed(done, busy):
    # Outgrowing SRAM demotes 80 tokens at time 100. At 3 tokens a µs that takes 27 µs.
    trace = trace_of([(1, 2, 80), (100, done, 200), (900, 901, 200)])
    events = events_of(trace, Config(sram=100, hbm=300, bandwidth=3 * 65536))
    assert (events[3].kind, events[3].dma_busy) == (EventKind.GAP_START, busy)


@pytest.mark.parametrize(("done", "busy"), [(179, True), (180, False)])
def test_a_transfer_queues_behind_the_one_under_way(done, busy):
    first = [(1, 2, 40), (100, 500, 200), (900, 901, 200)]
    second = [(3, 4, 40), (110, done, 200), (902, 903, 200)]
    events = events_of(trace_of(first, second), Config(sram=100, hbm=500))
    assert [event.dma_busy for event in events if event.time == done] == [busy]


def test_the_hazard_is_the_rounded_share_of_last_requests():
    sessions = trace_of(*(session_of(turns) for turns in (1, 2, 3, 3, 3, 3, 3))).sessions
    # 4095/7 = 585 exactly; 4095/6 = 682.5 rounds up.
    assert fit_hazard(sessions) == (585, 683, 4095, *NO_HAZARD[3:])


def test_late_turns_share_the_last_hazard_entry():
    assert fit_hazard(trace_of(session_of(53), session_of(51)).sessions)[49:] == (0, 2048)


def test_an_online_hazard_is_committed_after_each_completion_that_changes_it():
    trace = trace_of([(1, 2, 5)], [(3, 4, 5)], [(5, 6, 5), (7, 8, 5)])
    commits = [each for each in events_of(trace, online_hazard=True) if isinstance(each, Commit)]
    assert [commit.config.hazard[:2] for commit in commits] == [(4095, 0), (2730, 4095)]


def test_prefill_reduction_counts_what_was_held_up_to_the_prompt():
    trace = trace_of([(1, 2, 100, 20), (3, 4, 200, 0), (5, 6, 50, 0)])
    tally = Tally.of(run_trace(trace, ROOMY))
    assert tally.hit_rate == 2 / 3
    assert tally.prefill_reduction == (120 + 50) / 350


def test_a_ratio_over_nothing_is_zero():
    assert (Tally().hit_rate, Tally().prefill_reduction) == (0, 0)


def test_in_captured_events_a_session_is_a_legal_request_to_an_unused_slot():
    request = Event(EventKind.REQUEST, 1, tokens=10)
    illegal = [request._replace(slot=2, tokens=0), request._replace(slot=64)]
    events = [request, request, *illegal, Event(EventKind.RELEASE, 1), request]
    tally = Tally.of(run_events(events, ROOMY))
    assert (tally.sessions, tally.requests, tally.sram_hits, tally.events) == (2, 3, 1, 6)
    assert tally.prefill_reduction == 1 / 3


def test_the_largest_request_fits_the_largest_tier():
    steps = run_trace(trace_of([(1, 2, MAX_TOKENS)]), Config(sram=2**32 - 1))
    assert next(steps).decisions[-1] == (DecisionKind.PLACE_SRAM, 0, MAX_TOKENS)


@pytest.mark.parametrize(
    "settings",
    [
        {"slots": 1},
        {"slots": 4097},
        {"sram": -1},
        {"hbm": 2**32},
        {"bandwidth": 0},
        {"max_steps": 256},
        {"hazard": (0,) * 50},
        {"hazard": (4096,) * 51},
    ],
)
def test_a_setting_out_of_range_is_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Config(**settings)


def test_a_commit_cannot_change_a_capacity():
    with pytest.raises(ValueError, match="sram"):
        Scheduler(ROOMY).commit(replace(ROOMY, sram=1))
