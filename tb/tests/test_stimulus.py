import pytest

from unison_kv.events import Commit, DecisionKind, Event
from unison_kv.host import run_events
from unison_kv.policies import make_policy
from unison_kv_tb.registers.protocol import EventWriter
from unison_kv_tb.scenarios import SCENARIOS
from unison_kv_tb.scenarios.stimulus import random_stream


@pytest.mark.parametrize("slots", [5, 4096])
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_the_model_gives_the_written_decisions(scenario, slots):
    scenario = scenario.with_slots(slots)
    steps = run_events(scenario.stimuli, scenario.config, make_policy(scenario.policy))
    decisions = [step.decisions for step in steps if isinstance(step.stimulus, Event)]
    assert decisions == scenario.expected


def test_scenario_names_are_unique():
    assert len({scenario.name for scenario in SCENARIOS}) == len(SCENARIOS)


def test_a_seed_names_one_stream():
    assert random_stream(7, 5, 200) == random_stream(7, 5, 200)
    assert random_stream(7, 5, 200) != random_stream(8, 5, 200)


@pytest.mark.parametrize("slots", [2, 5, 64, 4096])
def test_streams_fit_the_registers_and_give_every_decision(slots):
    kinds, commits = set(), 0
    modes = [("unison", False), ("unison", True), ("horizon", True)]
    for seed in range(12):
        config, stimuli = random_stream(seed, slots, 1500 if slots > 64 else 500, *modes[seed % 3])
        for stimulus, decisions, *_ in run_events(stimuli, config):
            kinds.update(decision.kind for decision in decisions)
            if isinstance(stimulus, Commit):
                commits += 1
            else:
                assert all(0 <= word < 2**32 for _, word in EventWriter().writes(stimulus))
                assert 0 <= stimulus.time < 2**48
                assert 0 <= stimulus.tokens < 2**24
    assert kinds == set(DecisionKind)
    assert commits
