import math

import pytest

from unison_kv import Costs, InputError
from unison_kv.evaluation.metrics import first_token_times, measure
from unison_kv.events import Decision, Event, EventKind, Step
from unison_kv.events import DecisionKind as Kind


def served(slot, outcome, held, prompt, *more):
    return Step(
        Event(EventKind.REQUEST, slot), [Decision(outcome, slot, held), *more], slot, prompt
    )


def gap(*decisions):
    return Step(Event(EventKind.GAP_START), [Decision(*decision) for decision in decisions])


def test_every_metric_on_a_case_worked_by_hand():
    steps = [
        served(0, Kind.MISS, 0, 10),
        gap((Kind.PROMOTE, 0, 10), (Kind.SWAP_OUT, 2, 5), (Kind.SWAP_IN, 1, 7)),
        served(0, Kind.HIT_SRAM, 10, 30),
        served(1, Kind.HIT_HBM, 50, 40, Decision(Kind.PROMOTE, 1, 40)),  # Not TIDE's promotion.
        served(1, Kind.HIT_SRAM, 40, 20),
    ]
    metrics, _ = measure(steps, [0, 1000, 1000, 100_000], Costs(1, 2, 100, load=2))
    assert (metrics.hit_rate, metrics.sram_hit_share) == (3 / 4, 2 / 3)
    assert metrics.prefill_reduction == (10 + 40 + 20) / 100
    assert metrics.amat_us == (10 * 100 + 30 * 1 + 40 * 2 + 20 * 1) / 4
    assert (metrics.promotions, metrics.prefetch_accuracy) == (2, 1 / 2)
    assert metrics.tokens_moved == 10 + 5 + 7 + 40
    # Service takes 1000, 2010, 80 and 20 µs, from 0, 500, 500 and 50,000.
    assert (metrics.ttft_p50_us, metrics.ttft_p99_us) == (1000, 500 + 2010 + 80)


def test_a_request_that_got_no_slot_is_a_miss_and_not_slot_0s_next_request():
    refused = Step(Event(EventKind.RECLAIM), [Decision(Kind.ERROR, 0, 0)], 9, 10)
    steps = [gap((Kind.PROMOTE, 0, 10)), refused, served(0, Kind.HIT_SRAM, 10, 10)]
    metrics, _ = measure(steps, [0, 0], Costs())
    assert (metrics.misses, metrics.prefetch_accuracy) == (1, 1)


def test_load_packs_arrivals_closer():
    assert first_token_times([0, 10, 20], [10, 10, 10], load=1) == [10, 10, 10]
    assert first_token_times([0, 10, 20], [10, 10, 10], load=2) == [10, 15, 20]


@pytest.mark.parametrize(
    "bad", [{"load": 0}, {"t_hbm": -1}, {"t_sram": math.nan}, {"t_prefill": math.inf}]
)
def test_bad_costs_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Costs(**bad)
