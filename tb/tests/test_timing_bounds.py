"""The stated worst cases hold on the RTL, and the RTL comes close to them."""

import pytest

from unison_kv.config import Config
from unison_kv.events import Commit, DecisionKind, Event, EventKind
from unison_kv.policies import RTL_POLICIES
from unison_kv.scoring.compare import check
from unison_kv_tb.engine import BACK_TO_BACK, RANKERS, Design
from unison_kv_tb.native import NativeEngine
from unison_kv_tb.scenarios.stimulus import random_stream
from unison_kv_tb.timing import commit_bound, eviction_bound, tiering_bound

pytestmark = [
    pytest.mark.slow,
    pytest.mark.parametrize("policy", RTL_POLICIES),
    pytest.mark.parametrize("ranker", RANKERS),
    pytest.mark.parametrize("slots", [5, 64]),
]

STEPS = (DecisionKind.PROMOTE, DecisionKind.SWAP_IN, DecisionKind.EVICT, DecisionKind.TRIM)


def test_no_event_outlasts_its_bound(slots, ranker, policy):
    design = Design(slots, ranker, **(BACK_TO_BACK if slots == 64 else {}))
    engine = NativeEngine(design)
    shares = {"eviction": [], "tiering": []}
    for seed in range(12):
        config, stimuli = random_stream(seed, slots, 1000, policy, trim=seed % 3 == 2)
        events = [stimulus for stimulus in stimuli if isinstance(stimulus, Event)]
        for event, outcome in zip(events, engine.run(config, policy, stimuli), strict=True):
            # Steps taken are at most max_steps, so this is stricter than the stated bound.
            steps = sum(decision.kind in STEPS for decision in outcome.decisions)
            steps = max(steps, event.kind == EventKind.RECLAIM)
            if event.kind == EventKind.GAP_START and steps:
                shares["tiering"].append(
                    outcome.cycles / tiering_bound(design, policy, config.trim, steps)
                )
            else:
                shares["eviction"].append(
                    outcome.cycles / eviction_bound(design, policy, config.trim, steps)
                )
    for kind, used in shares.items():
        assert 0.75 <= max(used) <= 1, kind


def test_a_commit_takes_its_stated_time(slots, ranker, policy):
    design = Design(slots, ranker, **(BACK_TO_BACK if slots == 64 else {}))
    engine = NativeEngine(design)
    config = Config(slots, sram=slots, hbm=0)
    fill = [Event(EventKind.REQUEST, slot, tokens=1) for slot in range(slots)]

    def cycles(commits):
        # The driver never leaves the bus idle, and a transfer takes two cycles.
        check(engine, config, policy, [*fill, *[Commit(config)] * commits])
        return 2 * engine.counters().apb_transfers

    handshake = 12  # Six transfers: to find the FIFOs empty, pause, see it paused, and resume.
    assert (
        0
        <= cycles(2) - cycles(1) - commit_bound(design, policy, slots, turns=1) + handshake
        <= 2 * handshake
    )
