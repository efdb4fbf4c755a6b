"""The sorted rankings choose what a scan of the table would, and leave policies their freedom."""

import copy
import math

import pytest

from unison_kv.config import Config
from unison_kv.events import DecisionKind, Event, EventKind
from unison_kv.host import run_events
from unison_kv.policies.base import Policy, highest_score, lowest_score
from unison_kv.policies.horizon import Horizon
from unison_kv.policies.recency import Lru
from unison_kv.policies.spear import Unison
from unison_kv.scheduler import Scheduler
from unison_kv_tb.scenarios.stimulus import random_stream


class TidalLru(Lru):
    """Completion leaves its scores alone, but ends a session's chance of promotion."""

    tide = True


class Ageing(Unison):
    """Assigns the scores of rows that the event is not about."""

    def observe(self, event, row, is_new):
        for other in row.tier.unpinned.values() if row.tier else ():
            other.score += other.slot * event.turn


class Scans(Policy):
    def victim(self, tiers):
        return highest_score(row for tier in tiers for row in tier.unpinned.values())

    def promotee(self, candidates):
        return lowest_score(candidates)

    def demotee(self, sram, promotee):
        worst = self.victim([sram])
        return worst if worst and worst.score > promotee.score else None


class ScanningHorizon(Horizon):
    """Under trim the rule is the highest weight of all, not only of the candidates."""

    def victim(self, tiers):
        rows = [row for tier in tiers for row in tier.unpinned.values()]
        return max(rows, key=lambda row: (self.weight(row), -row.slot), default=None)

    slot_victim = victim

    def promotee(self, candidates):
        return lowest_score(candidates)


def decisions(stimuli, config, policy):
    return [step.decisions for step in run_events(stimuli, config, policy)]


@pytest.mark.parametrize("policy", [Unison, TidalLru, Ageing])
def test_a_score_policy_decides_as_a_scan_does(policy):
    scanning = type("Scanning", (Scans, policy), {})
    for seed in range(8):
        config, stimuli = random_stream(seed, 12, 300, trim=seed % 2 == 1)
        assert decisions(stimuli, config, policy()) == decisions(stimuli, config, scanning())


def test_under_trim_horizons_candidates_hold_the_highest_weight():
    for seed in range(10):
        config, stimuli = random_stream(seed, 12, 300, "horizon", trim=True)
        expected = decisions(stimuli, config, ScanningHorizon())
        assert decisions(stimuli, config, Horizon()) == expected


def requests(*sizes):
    return [Event(EventKind.REQUEST, slot, slot, size) for slot, size in enumerate(sizes)]


def test_a_score_that_is_no_number_ranks_lowest():
    class Undecided(Policy):
        def score(self, row):
            return row.slot if row.slot % 2 else math.nan

    evicted = decisions(requests(1, 1, 1, 1, 4), Config(sram=0, hbm=4), Undecided())[-1][1:-1]
    assert [slot for _, slot, _ in evicted] == [3, 1, 0, 2]


def test_a_policy_may_take_less_than_is_lacking():
    class Nibbling(Lru):
        def portion(self, victim):
            return 4

    taken = decisions(requests(10, 6), Config(sram=0, hbm=10, trim=True), Nibbling())[-1][1:-1]
    assert taken == [(DecisionKind.TRIM, 0, 4), (DecisionKind.TRIM, 0, 2)]


def test_a_scheduler_can_be_copied():
    config, stimuli = random_stream(1, 12, 300)
    model = Scheduler(config)
    for stimulus in stimuli[:150]:
        model.apply(stimulus)
    twin = copy.deepcopy(model)
    assert list(map(twin.apply, stimuli[150:])) == list(map(model.apply, stimuli[150:]))
