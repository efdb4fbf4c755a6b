"""The RTL against the model on the native engine."""

import json
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

from unison_kv.config import Config
from unison_kv.errors import InputError, ToolError
from unison_kv.events import Commit, Decision, DecisionKind, Event
from unison_kv.host import run_events
from unison_kv.paths import rtl_sources
from unison_kv.policies import RTL_POLICIES
from unison_kv.scoring.compare import Comparison, CoreFault, check, score_steps
from unison_kv_tb.engine import RANKERS, Design, Outcome
from unison_kv_tb.native import NativeEngine, Variant
from unison_kv_tb.native.probe import check_values, probed
from unison_kv_tb.scenarios import SCENARIOS
from unison_kv_tb.scenarios.notation import BASE, gap_end, reclaim, request
from unison_kv_tb.scenarios.stimulus import random_stream
from unison_kv_tb.soak import campaign as soak
from unison_kv_tb.toolchain.checks import POWER_ON

pytestmark = pytest.mark.slow

SMALL = Design(slots=5)


@pytest.mark.parametrize(("slots", "ranker"), [(5, "tree"), (5, "scan"), (64, "tree")])
def test_every_directed_scenario(slots, ranker):
    engine = NativeEngine(Design(slots, ranker))
    for scenario in (written.with_slots(slots) for written in SCENARIOS):
        outcomes = engine.run(scenario.config, scenario.policy, scenario.stimuli)
        assert [outcome.decisions for outcome in outcomes] == scenario.expected, scenario.name


@pytest.mark.parametrize("ranker", RANKERS)
def test_the_values_behind_the_decisions_from_any_start(ranker):
    """In bursts, against a full decision FIFO."""
    design = Design(5, ranker, event_depth=32, decision_depth=2)
    engine = NativeEngine(design, probed(rtl_sources()))
    compared = Counter()
    for seed, (start, policy, trim) in enumerate(product(POWER_ON, RTL_POLICIES, (False, True))):
        config, stimuli = random_stream(seed, 5, 400, policy, trim, wide=seed % 3 == 2)
        compared += check_values(engine.with_plusargs(*start), config, policy, stimuli)
    for name in ("astir", "average", "key", "budget", "weighs", "weight", "pool", "now"):
        assert compared[name] > 100, name


def test_a_short_soak_covers_both_rankers_and_policies_with_and_without_trim(tmp_path):
    words = ["--seeds", "16", "--events", "2000", "--slots", "5", "64", "--jobs", "2", "--no-cache"]
    assert soak.main([*words, "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "soak.json").read_text())
    assert (summary["events"], summary["failed"], len(summary["runs"])) == (32000, 0, 16)
    assert all(run["decisions"] > 1000 and run["commits"] for run in summary["runs"])


def test_the_soak_gives_the_same_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    words = ["--seeds", "2", "--events", "500", "--slots", "5", "--no-cache", "--out"]
    assert soak.main([*words, str(tmp_path / "here"), "--jobs", "1"]) == 0
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        assert soak.main([*words, str(tmp_path / "there"), "--scheduler", address]) == 0
    here, there = ((tmp_path / name / "soak.json").read_text() for name in ("here", "there"))
    assert here == there
    assert json.loads(there)["events"] == 1000


@pytest.mark.parametrize("policy", RTL_POLICIES)
def test_4096_slots_match_the_model(policy):
    engine = NativeEngine(Design(slots=4096))
    config, stimuli = random_stream(3, 4096, 6000, policy)
    assert check(engine, config, policy, stimuli).decisions > 6000

    # Every row is resident, is rescored, and then leaves in order for one request.
    config = Config(4096, sram=0, hbm=4096, hazard=BASE.hazard)
    fill = [request(slot, 1, turn=slot * 7 % 51, time=slot * 7919 % 10**6) for slot in range(4096)]
    commit = Commit(replace(config, hazard=BASE.hazard[::-1]))
    comparison = check(engine, config, policy, [*fill, commit, request(9, 4096)])
    assert engine.counters().evictions == 4095
    assert comparison.events == 4097


def test_the_sequence_number_may_wrap():
    stimuli = [gap_end(1)] * 2**16 + [request(0, 1), reclaim()]
    assert check(NativeEngine(SMALL), BASE, "unison", stimuli).decisions == 2**16 + 3


def test_commits_may_come_first_last_and_back_to_back():
    commits = [Commit(replace(BASE, penalty=penalty)) for penalty in range(100)]
    stimuli = [*commits, request(0, 1), *commits]
    assert check(NativeEngine(SMALL), BASE, "unison", stimuli).events == 1


def test_the_smallest_fifos_and_a_structural_parameter_change_no_decision():
    design = Design(slots=5, horizon=False, event_depth=2, decision_depth=2)
    engine = NativeEngine(design, Variant(parameters={"DIVIDER_STEPS": 1}))
    for seed in range(5):
        config, stimuli = random_stream(seed, 5, 1000)
        assert check(engine, config, "unison", stimuli).events == 1000


def test_the_engine_reads_only_a_little_ahead():
    stimuli = iter([gap_end(1)] * 10_000)
    outcomes = NativeEngine(SMALL).run(BASE, "unison", stimuli)
    assert next(outcomes).decisions == [(DecisionKind.ERROR, 1, 0)]
    outcomes.close()
    assert len(list(stimuli)) > 9000


def test_a_config_for_another_size_is_refused():
    with pytest.raises(InputError, match="the core has 5"):
        check(NativeEngine(SMALL), Config(slots=6), "unison", [reclaim()])


def test_a_source_that_does_not_compile_is_named(tmp_path):
    broken = tmp_path / "broken.sv"
    broken.write_text("module broken; wire = ; endmodule\n")
    with pytest.raises(ToolError, match=r"broken\.sv:1"):
        NativeEngine(SMALL, Variant([broken, *rtl_sources()])).build()


@pytest.mark.parametrize(
    ("count", "message"), [(1, "no outcome for event 1"), (3, "more outcomes")]
)
def test_an_engine_must_answer_each_event_once(count, message):
    class Miscounting:
        def run(self, config, policy, stimuli):
            list(stimuli)
            return iter([Outcome([], 0)] * count)

    steps = run_events([reclaim(), reclaim()], BASE)
    with pytest.raises(CoreFault, match=message):
        list(score_steps(Miscounting(), BASE, "unison", steps, Comparison()))


@pytest.mark.parametrize(("events", "p99"), [(0, 0), (1, 1), (99, 99), (100, 99), (201, 199)])
def test_latency_counts_only_events_that_evict_or_move(events, p99):
    comparison = Comparison()
    comparison.add(Event(1), [], [Decision(DecisionKind.MISS, 0, 0)], 5000)
    for cycles in range(1, events + 1):
        comparison.add(Event(1), [], [Decision(DecisionKind.EVICT, 0, 1)], cycles)
    assert comparison.latency == ((events + 1) / 2 if events else 0, p99, events)
