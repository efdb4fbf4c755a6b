"""What must hold after any events at all, judged from the decisions as a host sees them."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unison_kv.config import MAX_U32, TIME_MODULUS, Config
from unison_kv.events import DESCRIPTORS, Event, EventKind
from unison_kv.events import DecisionKind as Kind
from unison_kv.host import HostOptions, run_events, run_trace
from unison_kv.policies import RTL_POLICIES, make_policy
from unison_kv.policies.spear import spear_score
from unison_kv.scheduler import Scheduler
from unison_kv.table import blend, elapsed
from unison_kv.tally import Tally
from unison_kv.trace import Request, Session, Trace

quick = settings(max_examples=200, derandomize=True, database=None, deadline=None)
each_policy = pytest.mark.parametrize("policy", RTL_POLICIES)

SLOTS = 6
u32 = st.integers(0, MAX_U32)
clock = st.integers(0, TIME_MODULUS - 1)
hazard = st.integers(0, 4095)
configs = st.builds(
    Config,
    slots=st.just(SLOTS),
    sram=st.sampled_from([12, 20, 0]),
    hbm=st.sampled_from([30, 15, 0]),
    penalty=st.sampled_from([4095, 0, MAX_U32]),
    gap_init=st.sampled_from([0, 50]),
    max_steps=st.sampled_from([8, 1, 2]),
    hazard=st.tuples(hazard, hazard, hazard).map(lambda three: three * 17),
    trim=st.booleans(),
)


@st.composite
def streams(draw):
    """A few small sessions in little room, so that most streams evict and swap."""
    random = draw(st.randoms(use_true_random=True))
    kinds = random.choices(range(8), (1, 40, 35, 6, 6, 3, 3, 1), k=draw(st.integers(20, 200)))
    return [
        Event(
            kind,
            slot=random.randint(0, SLOTS),
            time=3000 * index + random.randint(0, 4000),
            tokens=random.randint(0, 14),
            turn=random.randint(0, 3),
            pin=random.random() < 0.3,
            estimate=random.choice((0, 5, 15, 1000)),
            dma_busy=random.random() < 0.1,
        )
        for index, kind in enumerate(kinds)
    ]


@st.composite
def traces(draw):
    request = st.builds(Request, st.integers(0, 99), st.integers(0, 120), st.integers(0, 20))
    sessions = draw(st.lists(st.lists(request, min_size=1, max_size=4), min_size=1, max_size=12))
    return Trace("test", [Session(str(n), sorted(rows)) for n, rows in enumerate(sessions)])


class Memory:
    """Obeys decisions, and refuses those that real memory could not carry out."""

    def __init__(self, config):
        self.capacity = {"sram": config.sram, "hbm": config.hbm}
        self.held = {}

    def obey(self, kind, slot, tokens):
        tier, size = self.held.get(slot, (None, 0))
        if kind in (Kind.HIT_SRAM, Kind.HIT_HBM, Kind.MISS):
            assert (kind, tokens) == (
                {"sram": Kind.HIT_SRAM, "hbm": Kind.HIT_HBM, None: Kind.MISS}[tier],
                size,
            )
        elif kind == Kind.EVICT:
            assert self.held.pop(slot)[1] == tokens
        elif kind == Kind.TRIM:
            assert 0 < tokens < size
            self.held[slot] = (tier, size - tokens)
        elif kind in DESCRIPTORS:
            up = kind in (Kind.PROMOTE, Kind.SWAP_IN)
            assert tier == ("hbm" if up else "sram")
            assert 0 < tokens <= size
            self.held[slot] = ("sram" if up else "hbm", tokens)
        elif kind in (Kind.PLACE_SRAM, Kind.PLACE_HBM):
            target = "sram" if kind == Kind.PLACE_SRAM else "hbm"
            assert tier in (None, target)
            self.held[slot] = (target, tokens)
        elif kind == Kind.BYPASS:
            assert tier is None

    def free(self, name):
        return self.capacity[name] - sum(size for tier, size in self.held.values() if tier == name)


def table_of(model):
    return {
        slot: (row.tier and row.tier.name, repr(replace(row, tier=None)))
        for slot, row in model.rows.items()
    }


@each_policy
@quick
@given(configs, streams())
def test_the_decisions_account_for_every_token_and_no_tier_overflows(policy, config, events):
    model, memory = Scheduler(config, make_policy(policy)), Memory(config)
    for event in events:
        for decision in model.step(event):
            memory.obey(*decision)
        assert memory.free("sram") == model.sram.free >= 0
        assert memory.free("hbm") == model.hbm.free >= 0


@each_policy
@quick
@given(configs, streams())
def test_no_other_event_evicts_or_moves_a_pinned_session(policy, config, events):
    pinned = set()
    for event, decisions, *_ in run_events(events, config, make_policy(policy)):
        if decisions and decisions[0].kind == Kind.ERROR:
            continue
        if event.kind not in (EventKind.RECLAIM, EventKind.GAP_END):
            pinned.discard(event.slot)
        assert not pinned & {decision.slot for decision in decisions}
        if event.kind == EventKind.REQUEST and event.pin and decisions[-1].kind != Kind.BYPASS:
            pinned.add(event.slot)


@pytest.mark.slow
@each_policy
@quick
@given(configs, streams())
def test_an_error_stands_alone_and_changes_nothing(policy, config, events):
    steps = list(run_events(events, config, make_policy(policy)))
    errors = [step for step in steps if Kind.ERROR in (each.kind for each in step.decisions)]
    assert all(len(step.decisions) == 1 for step in errors)
    legal = [step for step in steps if not any(step is error for error in errors)]
    assert list(run_events([step.stimulus for step in legal], config, make_policy(policy))) == legal


@quick
@given(configs, streams())
def test_tide_keeps_to_its_budget_and_its_steps_and_drops_only_done_sessions(config, events):
    model = Scheduler(config)
    for event in events:
        decisions = model.step(event)
        if event.kind != EventKind.GAP_START or not decisions or decisions[0].kind == Kind.ERROR:
            continue
        assert not event.dma_busy
        budget = event.estimate or model.rows[event.slot].gap_average
        assert sum(tokens for kind, _, tokens in decisions if kind in DESCRIPTORS) <= budget
        assert sum(kind != Kind.SWAP_IN for kind, _, _ in decisions) <= config.max_steps
        assert all(model.rows[slot].done for kind, slot, _ in decisions if kind == Kind.EVICT)


@quick
@given(configs, streams())
def test_a_request_evicts_the_worst_first_and_spares_only_better_ones(config, events):
    model = Scheduler(config)
    for event in events:
        tier_before = {slot: row.tier for slot, row in model.rows.items()}
        decisions = model.step(event)
        if event.kind != EventKind.REQUEST:
            continue
        victims = [slot for kind, slot, _ in decisions if kind == Kind.EVICT and slot != event.slot]
        ranks = [(-model.rows[slot].score, slot) for slot in victims]
        assert ranks == sorted(ranks)
        for victim, rank in zip(victims, ranks, strict=True):
            spared = set(tier_before[victim].unpinned) - {event.slot}
            assert all(rank < (-model.rows[slot].score, slot) for slot in spared)


@each_policy
@quick
@given(configs, streams())
def test_committing_the_same_settings_changes_nothing(policy, config, events):
    model = Scheduler(config, make_policy(policy))
    for event in events:
        model.step(event)
    before = table_of(model)
    model.commit(config)
    assert table_of(model) == before


@quick
@given(configs, streams(), clock)
def test_only_differences_of_time_matter(config, events, shift):
    shifted = [event._replace(time=(event.time + shift) % TIME_MODULUS) for event in events]
    assert [step.decisions for step in run_events(shifted, config)] == [
        step.decisions for step in run_events(events, config)
    ]


@pytest.mark.slow
@settings(quick, max_examples=50)
@given(configs, traces(), st.booleans(), st.booleans(), st.none() | st.integers(1, 9))
def test_the_host_sends_only_legal_events_and_counts_each_request_once(
    config, trace, pin, completions, concurrency
):
    options = HostOptions(concurrency, pin, completions)
    steps = list(run_trace(trace, replace(config, slots=2), options=options))
    for event, decisions, *_ in steps:
        if decisions and decisions[0].kind == Kind.ERROR:
            assert pin and event.kind == EventKind.RECLAIM
    tally = Tally.of(steps)
    assert (tally.sessions, tally.requests) == (len(trace.sessions), trace.request_count)
    assert tally.misses >= tally.sessions


@quick
@given(u32, hazard, u32)
def test_a_live_score_fits_40_bits_and_never_falls_as_hazard_or_gap_rises(gap, hazard, penalty):
    score = spear_score(gap, hazard, penalty)
    assert spear_score(gap // 2, hazard // 2, penalty) <= score
    assert score <= spear_score(MAX_U32, 4095, MAX_U32) < 2**40


@quick
@given(u32, clock, clock)
def test_the_gap_average_moves_towards_the_gap_seen(average, since, time):
    seen = elapsed(since, time)
    assert min(average, seen) <= blend(average, seen) <= max(average, seen) <= MAX_U32
