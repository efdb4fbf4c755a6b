"""Each sentence of the rule in docs/horizon.md, on streams small enough to work out on paper."""

from dataclasses import replace

import pytest

from unison_kv.config import MAX_TOKENS, MAX_U32, TIME_MODULUS, Config
from unison_kv.events import DecisionKind, Event, EventKind
from unison_kv.policies import make_policy
from unison_kv.policies.horizon import Rhythm
from unison_kv.scheduler import Scheduler

TICK = 1024


class Pool:
    """A scheduler under horizon. Unless a capacity is given, a slot costs no tokens."""

    def __init__(self, sram=0, hbm=100, **settings):
        self.scheduler = Scheduler(Config(sram=sram, hbm=hbm, **settings), make_policy("horizon"))
        self.policy = self.scheduler.policy
        self.rows = self.scheduler.rows

    def send(self, kind, slot=0, time=0, **fields):
        decisions = self.scheduler.step(Event(kind, slot, time, **fields))
        return [(DecisionKind(kind).name.lower(), slot) for kind, slot, _ in decisions]

    def request(self, slot, time=0, tokens=1, pin=False):
        return self.send(EventKind.REQUEST, slot, time, tokens=tokens, pin=pin)

    def seat(self, slot, tokens, due, period=0, pin=False):
        """Add a resident that is predicted back at tick `due`, and set the clock to 0."""
        self.policy.pool_period = period * TICK
        self.request(slot, (due - period) * TICK, tokens, pin)
        self.policy.pool_period = self.policy.now = 0

    def victims(self, tokens, now):
        decisions = self.request(63, now * TICK, tokens)
        return [slot for kind, slot in decisions if kind == "evict"]

    def gap(self, now, estimate=MAX_U32):
        """The decisions of a gap that a bypassed bystander opens."""
        self.request(63, now * TICK, MAX_TOKENS)
        return self.send(EventKind.GAP_START, 63, now * TICK, estimate=estimate)


def test_period_averages_arrival_to_arrival_and_seeds_new_sessions():
    pool = Pool(gap_init=777)
    pool.request(0, 1_000_000)
    assert pool.policy.rhythms[0] == Rhythm(1_000_000, 0)
    pool.send(EventKind.GAP_START, 0, 2_000_000)
    pool.send(EventKind.GAP_END, 0, 3_000_000)
    pool.request(0, 4_200_000)
    assert pool.policy.rhythms[0] == Rhythm(4_200_000, 960_000)
    assert pool.rows[0].score == 5039
    pool.request(1, 5_000_000)
    assert pool.policy.rhythms[1] == Rhythm(5_000_000, 200_000)


def test_pool_period_rounds_down():
    pool = Pool()
    pool.request(0)
    pool.policy.pool_period = 1
    pool.request(0)
    assert pool.policy.pool_period == 0


@pytest.mark.parametrize(
    ("period", "pause", "sample"),
    [
        (0, 10**10, 2**22 - 1),
        (2**20 - 1, 10**10, 2**22 - 1),
        (2**20, 10**10, 2**23 - 1),
        (10**7, 10**10, 10 * 2**22 - 1),
        (2**30, 10**10, MAX_U32),
        (10**7, -1, 0),
    ],
)
def test_a_sample_is_capped(period, pause, sample):
    pool = Pool()
    pool.policy.pool_period = period
    pool.request(0, 5)
    pool.request(0, 5 + pause)
    assert pool.policy.rhythms[0].period == (3 * sample + 7 * period) // 10
    assert pool.policy.pool_period == (sample + 15 * period) // 16


def test_a_done_session_keeps_its_period_and_a_released_one_does_not():
    pool = Pool()
    pool.request(0, 0)
    pool.send(EventKind.COMPLETE, 0)
    assert pool.rows[0].score == 2**39 - 1
    pool.request(0, 1600)
    assert pool.policy.rhythms[0] == Rhythm(1600, 480)
    pool.send(EventKind.RELEASE, 0)
    pool.request(0, 9000)
    assert pool.policy.rhythms[0] == Rhythm(9000, 100)


@pytest.mark.parametrize("dma_busy", [False, True])
@pytest.mark.parametrize(("pin", "tokens", "due"), [(False, 1, 2), (True, 1, 7), (True, 101, 2)])
def test_only_unpinning_restarts_the_prediction(pin, tokens, due, dma_busy):
    pool = Pool()
    pool.request(0, 2 * TICK, tokens, pin)
    pool.send(EventKind.GAP_START, 0, 7 * TICK, dma_busy=dma_busy)
    assert (pool.policy.rhythms[0].since, pool.rows[0].score) == (due * TICK, due)


def test_only_legal_requests_and_gap_starts_move_the_clock():
    pool = Pool()
    pool.request(0, 10)
    pool.request(1, 20)
    assert pool.policy.now == 20
    pool.send(EventKind.GAP_START, 0, 15)
    pool.send(EventKind.GAP_START, 0, 99)
    pool.request(0, 99, tokens=0)
    pool.request(64, 99)
    for kind in (EventKind.GAP_END, EventKind.COMPLETE, EventKind.RELEASE, EventKind.RECLAIM):
        pool.send(kind, 0, 99)
    assert pool.policy.now == 15


def test_a_commit_changes_no_prediction():
    pool = Pool()
    pool.request(0, 0)
    pool.request(0, 3_200_000)
    pool.scheduler.commit(replace(pool.scheduler.config, gap_init=5, penalty=0))
    assert (pool.policy.pool_period, pool.policy.now) == (200_000, 3_200_000)
    assert pool.rows[0].score == 4062


@pytest.mark.parametrize(
    ("due", "period", "now", "wait"),
    [
        (100, 0, 100, 1),
        (130, 0, 100, 31),
        (70, 0, 100, 61),
        (130, 20, 100, 51),
        (70, 21, 100, 81),
        (0, 0, 2**23 - 2, 2**24 - 3),
        (0, 0, 2**23, 2**24 - 1),
        (2**37, 0, 0, 2**24 - 1),
    ],
)
def test_wait(due, period, now, wait):
    pool = Pool()
    pool.seat(0, 1, due, period)
    pool.request(1, now * TICK)
    assert pool.policy.wait(pool.rows[0]) == wait


@pytest.mark.parametrize(
    ("sram", "hbm", "tokens", "size"),
    [(0, 127, 9, 9), (100, 156, 9, 11), (0, 2**24, MAX_TOKENS, MAX_TOKENS)],
)
def test_size_includes_the_cost_of_a_slot(sram, hbm, tokens, size):
    pool = Pool(sram, hbm)
    pool.seat(0, tokens, due=3)
    assert pool.policy.weight(pool.rows[0]) == 3 * size


def test_a_done_session_outweighs_the_heaviest_live_one():
    pool = Pool(hbm=MAX_TOKENS + 2)
    pool.seat(0, MAX_TOKENS, due=2**37)
    for slot in (2, 1):
        pool.seat(slot, 1, due=0)
        pool.send(EventKind.COMPLETE, slot)
    assert pool.victims(3, now=0) == [1, 2, 0]


@pytest.mark.parametrize(
    ("dues", "victim"),
    [((999, 1000, 1100), 2), ((900, 1000, 1100), 0), ((999, 1090, 1100), 1)],
    ids=["latest", "overdue", "largest"],
)
def test_each_kind_of_candidate_can_lose_its_place(dues, victim):
    pool = Pool()
    for slot, tokens in enumerate((30, 40, 30)):
        pool.seat(slot, tokens, dues[slot])
    assert pool.victims(1, now=1000) == [victim]


def test_a_session_that_tops_no_tree_is_spared():
    pool = Pool()
    for slot, (tokens, due) in enumerate([(45, 0), (44, 90), (11, 100)]):
        pool.seat(slot, tokens, due)
    assert max(pool.rows.values(), key=pool.policy.weight).slot == 1
    assert pool.victims(1, now=0) == [2]


def test_each_able_tier_gives_its_own_candidates():
    for tokens, victim in [(1, 1), (45, 2)]:
        pool = Pool(sram=44, hbm=56)
        pool.seat(1, 44, due=90)
        pool.seat(0, 45, due=0)
        pool.seat(2, 11, due=100)
        assert pool.victims(tokens, now=0)[0] == victim


def test_ties_go_to_the_lowest_unpinned_slot():
    pool = Pool()
    for slot in (3, 0, 1, 2):
        pool.seat(slot, 25, due=5, pin=slot == 0)
    assert pool.victims(75, now=0) == [1, 2, 3]


def test_equal_weights_of_different_candidates_go_to_the_lowest_slot():
    for first, second in [(0, 1), (1, 0)]:
        pool = Pool()
        pool.seat(first, 25, due=9)
        pool.seat(second, 75, due=3)
        assert pool.victims(1, now=0) == [0]


def test_a_session_from_before_the_clock_wrapped_goes_first_until_it_returns():
    pool = Pool()
    pool.request(0, TIME_MODULUS - 1000, 10)
    pool.request(1, 0, 90)
    assert pool.policy.victim([pool.scheduler.hbm]).slot == 0
    pool.request(0, 1000, 10)
    assert pool.policy.rhythms[0].period == 600
    assert pool.policy.victim([pool.scheduler.hbm]).slot == 1


@pytest.mark.parametrize(
    ("tokens", "due", "victim"), [(9000, 99, 0), (100, 99, 0), (99, 27, 1), (99, 25, 0)]
)
def test_reclaim_ranks_by_wait_and_prefers_small_sessions(tokens, due, victim):
    pool = Pool(hbm=12_800)
    pool.seat(0, 200, due=101)
    pool.seat(1, tokens, due)
    assert pool.send(EventKind.RECLAIM) == [("evict", victim)]


def test_reclaim_takes_a_done_session_first():
    pool = Pool(hbm=12_800)
    pool.seat(0, 1, due=2**30)
    pool.seat(1, 500, due=0)
    pool.send(EventKind.COMPLETE, 1)
    assert pool.send(EventKind.RECLAIM) == [("evict", 1)]


@pytest.mark.parametrize(
    ("sram_due", "hbm_due", "swaps"),
    [
        (1100, 1010, True),
        (1010, 1100, False),
        (900, 1010, True),
        (1010, 900, False),
        (1010, 995, False),
    ],
)
def test_tide_swaps_only_for_a_lighter_session(sram_due, hbm_due, swaps):
    pool = Pool(sram=20, max_steps=1)
    pool.seat(0, 20, sram_due)
    pool.seat(1, 20, hbm_due)
    assert pool.gap(now=1000) == ([("swap_out", 0), ("swap_in", 1)] if swaps else [])


def test_tide_evicts_a_done_session_and_promotes_the_lowest_key():
    pool = Pool(sram=20)
    for slot, due in enumerate((0, 1001, 990)):
        pool.seat(slot, 20, due)
    pool.send(EventKind.COMPLETE, 0)
    assert pool.gap(now=1000)[:2] == [("evict", 0), ("promote", 2)]


@pytest.mark.parametrize(("period", "moves"), [(19, []), (20, [("promote", 1)])])
def test_without_an_estimate_the_period_is_the_budget(period, moves):
    pool = Pool(sram=20)
    pool.seat(0, 20, due=0)
    pool.seat(1, 20, due=0)
    pool.send(EventKind.RELEASE, 0)
    pool.policy.pool_period = period
    assert pool.gap(now=0, estimate=0) == moves
