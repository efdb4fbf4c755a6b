"""Guards on the RTL's cycle counts, which do not depend on the machine."""

import json

import pytest

from benchmark import cycles
from benchmark.baseline import BASELINE, EXACT_DESIGNS, guarded_counts, require_exact_cycles
from unison_kv.policies import RTL_POLICIES
from unison_kv_tb.engine import RANKERS
from unison_kv_tb.native import NativeEngine

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("policy", RTL_POLICIES)
@pytest.mark.parametrize("ranker", RANKERS)
def test_cycle_counts_are_as_recorded(ranker, policy):
    # A gain fails too, or a later loss could hide behind it.
    recorded = json.loads(BASELINE.read_text())[ranker][policy]
    assert guarded_counts(ranker, policy) == pytest.approx(recorded, rel=0.03), (
        "if the change is meant, run: make bench ARGS=--record"
    )


@pytest.mark.parametrize("design", EXACT_DESIGNS.values(), ids=EXACT_DESIGNS)
def test_random_streams_take_exactly_the_recorded_cycles(design):
    require_exact_cycles(NativeEngine(design))


def test_the_tree_slows_less_than_twofold_from_64_to_1024_full_slots():
    small, large = (cycles.full_load(slots, "tree", "unison") for slots in (64, 1024))
    assert (small["most_residents"], large["most_residents"]) == (64, 1024)
    assert large["timed_events"] > 1000
    assert large["latency_mean"] <= 2 * small["latency_mean"]
