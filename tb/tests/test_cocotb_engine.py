"""`unison-kv replay --engine verilator` and `--engine icarus`."""

import subprocess
import sys
from dataclasses import replace

import pytest

from unison_kv.events import Commit
from unison_kv.scoring.compare import check
from unison_kv_tb.bench.engine import CocotbEngine
from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine
from unison_kv_tb.scenarios.notation import BASE, gap_end, gap_start, reclaim, request
from unison_kv_tb.scenarios.stimulus import random_stream
from unison_kv_tb.toolchain.simulator import SIMULATORS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_the_worked_example_gives_its_decision_file(replay, worked_example, tmp_path, simulator):
    decisions = tmp_path / "decisions.csv"
    replay(worked_example / "events.csv", "--engine", simulator, "--decisions-out", decisions)
    assert decisions.read_bytes() == (worked_example / "decisions.csv").read_bytes()


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_2000_events_of_a_real_trace(replay, real_traces, simulator):
    trace = real_traces / "swebench-miniswe" / "requests.csv.xz"
    summary = replay(trace, "--concurrency", 32, "--limit", 2000, "--engine", simulator)
    assert (summary["engine"], summary["events"], summary["mismatches"]) == (simulator, 2000, 0)
    assert summary["decisions"] > 2000
    assert summary["sram_hits"] and summary["hbm_hits"] and summary["misses"]


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_it_measures_the_cycles_that_the_native_engine_does(simulator):
    config, stimuli = random_stream(3, 64, 200, "horizon")
    engines = [CocotbEngine(Design(), simulator), NativeEngine(Design())]
    ours, native = (check(engine, config, "horizon", stimuli) for engine in engines)
    assert ours.latencies.total() > 10
    assert ours.latencies == native.latencies


def test_commits_and_silent_events_may_come_anywhere():
    commit = Commit(replace(BASE, penalty=1))
    silent = [gap_start(0), gap_end(0)] * 10
    stimuli = [commit, request(0, 5), *silent, commit, commit, *silent, commit]
    assert check(CocotbEngine(Design(5), "icarus"), BASE, "unison", stimuli).events == 41
    assert check(CocotbEngine(Design(5), "icarus"), BASE, "unison", []).events == 0


def test_waves_are_whole_when_a_run_is_given_up(tmp_path):
    waves = tmp_path / "two words.vcd"
    run = CocotbEngine(Design(5), "icarus", waves).run(BASE, "unison", [reclaim()] * 100_000)
    next(run)
    run.close()
    text = waves.read_text()
    assert "prdata_o" in text and text.endswith("\n")


def test_a_replay_needs_nothing_of_the_verify_extra():
    imports = "import sys, unison_kv_tb.bench.env, unison_kv_tb.bench.host; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", imports], text=True, timeout=120)
    assert "pyuvm" in loaded.split()
    assert not {"systemrdl", "cocotb_coverage", "cocotbext"} & set(loaded.split())
