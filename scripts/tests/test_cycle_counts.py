"""Guards on the RTL's cycle counts, which do not depend on the machine."""

import json

import pytest

from benchmark import cycles
from benchmark.baseline import BASELINE, guarded_counts
from unison_kv.policies import RTL_POLICIES
from unison_kv_tb.engine import RANKERS


@pytest.mark.parametrize("policy", RTL_POLICIES)
@pytest.mark.parametrize("ranker", RANKERS)
def test_cycle_counts_are_as_recorded(ranker, policy):
    # A gain fails too, or a later loss could hide behind it.
    recorded = json.loads(BASELINE.read_text())[ranker][policy]
    assert guarded_counts(ranker, policy) == pytest.approx(recorded, rel=0.03), (
        "if the change is meant, run: make bench ARGS=--record"
    )


def test_the_tree_slows_less_than_twofold_from_64_to_1024_full_slots():
    small, large = (cycles.full_load(slots, "tree", "unison") for slots in (64, 1024))
    assert (small["most_residents"], large["most_residents"]) == (64, 1024)
    assert large["timed_events"] > 1000
    assert large["latency_mean"] <= 2 * small["latency_mean"]
