"""The studies' rankings: each equals `unison` where it should, and differs where it should."""

import math
import random
from fractions import Fraction
from itertools import combinations

import pytest

from unison_kv import Config, HostOptions
from unison_kv.evaluation.variants import snapshots
from unison_kv.evaluation.variants.formats import (
    FORMATS,
    FixedUnison,
    FloatUnison,
    NumberFormat,
    exact_hazard,
    float_score,
)
from unison_kv.evaluation.variants.signals import ThreeSignals
from unison_kv.evaluation.variants.snapshots import Rankings, RecordedFloatUnison
from unison_kv.evaluation.variants.two_engines import TwoEngines
from unison_kv.hazard import fit_hazard
from unison_kv.host import run_trace
from unison_kv.policies.spear import Unison, spear_score


@pytest.fixture(scope="module")
def decisions(small_trace):
    def run(policy):
        config = Config(hazard=fit_hazard(small_trace.sessions))
        return [step.decisions for step in run_trace(small_trace, config, policy, HostOptions(32))]

    return run


@pytest.fixture(scope="module")
def hazard(small_trace):
    return exact_hazard(small_trace.sessions)


def test_the_variants_that_must_be_unison(decisions, hazard):
    expected = decisions(Unison())
    assert decisions(FixedUnison(hazard, NumberFormat())) == expected
    assert decisions(ThreeSignals(idle=False)) == expected
    assert decisions(TwoEngines("every event")) == expected


def test_each_signal_changes_decisions(decisions):
    choices = ({}, {"hazard": False}, {"gap": False}, {"idle": False})
    runs = [decisions(ThreeSignals(**choice)) for choice in choices]
    assert all(one != other for one, other in combinations(runs, 2))


def test_a_staler_copy_picks_more_wrong_victims(decisions):
    shares = []
    for sync in ("every event", "at gap starts", "every 8 requests"):
        decisions(policy := TwoEngines(sync))
        shares.append(policy.findings()["other_victims"] / policy.findings()["victims"])
    assert 0 == shares[0] < shares[1] < shares[2]


def test_the_float_score_is_the_papers_formula():
    assert float_score(6.0, 0.25, 100) == 6 / 0.75 + 25
    assert float_score(1.0, 1.0, 100) == pytest.approx(100 + 99)


def test_the_default_format_is_the_rtls_score():
    rng = random.Random(1)
    for level in (0, 1, 4053, 4054, 4055, 4095, *rng.sample(range(4096), 200)):
        gap, penalty = rng.getrandbits(32), rng.getrandbits(32)
        terms = NumberFormat().terms(Fraction(level, 4095), penalty)
        assert terms.score(gap) == spear_score(gap, level, penalty)


@pytest.mark.parametrize("number_format", [f for f in FORMATS if f.gap_bits == 64])
def test_a_wide_format_is_near_floating_point(number_format):
    terms = number_format.terms(Fraction(1, 7), 500_000_000)
    score = number_format.microseconds(terms.score(number_format.gap(90_000_000)))
    tolerance = 8 / 2**number_format.hazard_bits
    assert score == pytest.approx(float_score(90e6, 1 / 7, 500e6), rel=tolerance)


def test_a_narrow_gap_field_saturates():
    assert NumberFormat(gap_bits=24).gap(17_000_000) == 2**24 - 1
    assert NumberFormat(gap_bits=24, unit="ms").gap(17_000_999) == 17_000


def test_agreement_equals_a_plain_count():
    rng = random.Random(2)
    sizes = [rng.randint(2, 9) for _ in range(200)]
    reference = [[rng.randrange(8) for _ in range(size)] for size in sizes]
    # Beyond 2^53, where a pass through floating point would turn differences into ties.
    fixed = [[2**63 + score + rng.randrange(3) for score in scores] for scores in reference]
    got = Rankings([float(s) for r in reference for s in r], sizes).agreement(
        [s for f in fixed for s in f]
    )
    both = list(zip(reference, fixed, strict=True))
    pairs = [(r[i] - r[j], f[i] - f[j]) for r, f in both for i, j in combinations(range(len(r)), 2)]
    net = sum((a * b > 0) - (a * b < 0) for a, b in pairs)
    untied = sum(a != 0 for a, _ in pairs) * sum(b != 0 for _, b in pairs)
    assert got.kendall_tau == pytest.approx(net / math.sqrt(untied))
    assert 0.5 < got.top1 == sum(r.index(max(r)) == f.index(max(f)) for r, f in both) / 200 < 1


def test_snapshots_score_as_a_live_fixed_point_run_would(decisions, hazard):
    coarse = NumberFormat(hazard_bits=8, gap_bits=24, unit="ns")

    class Shadowed(FloatUnison):
        def configure(self, config):
            super().configure(config)
            self.shadow, self.agreed = FixedUnison(hazard, coarse), []
            self.shadow.configure(config)

        def observe(self, *arguments):
            super().observe(*arguments)
            self.shadow.observe(*arguments)

        def victim(self, tiers):
            chosen = super().victim(tiers)
            rows = [row for tier in tiers for row in tier.unpinned.values()]
            if len(rows) > 1 and not chosen.done:
                self.agreed.append(
                    chosen is max(rows, key=lambda r: (self.shadow.score(r), -r.slot))
                )
            return chosen

    live, recorded = Shadowed(hazard), RecordedFloatUnison(hazard)
    assert decisions(live) == decisions(recorded)
    found = recorded.findings()
    assert found[coarse][:2] == (len(live.agreed), sum(live.agreed))
    assert found[coarse].top1 < 0.95 < found[NumberFormat()].top1


def test_the_sample_of_snapshots_is_bounded_and_repeatable(decisions, hazard, monkeypatch):
    monkeypatch.setattr(snapshots, "SNAPSHOTS_KEPT", 20)
    first, second = RecordedFloatUnison(hazard), RecordedFloatUnison(hazard)
    decisions(first), decisions(second)
    assert first.findings() == second.findings()
    assert first.findings()[NumberFormat()].snapshots == 20
