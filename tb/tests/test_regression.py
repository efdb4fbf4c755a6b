"""The cocotb regression and its coverage gate, which share one simulation of each run."""

import fcntl
import os
import pickle
from pathlib import Path

import pytest

from unison_kv_tb.coverage.report import write_report
from unison_kv_tb.regression.plan import tests_of as planned_for
from unison_kv_tb.regression.runner import simulate
from unison_kv_tb.regression.runs import RUNS

pytestmark = pytest.mark.slow

REPORT = Path(__file__).parents[2] / "build" / "coverage"


@pytest.fixture(scope="session")
def result_of(tmp_path_factory):
    """Simulates a run once, whichever xdist worker asks for it first."""
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "regression"
    shared.mkdir(exist_ok=True)

    def result_of(run):
        saved = shared / f"{run.name}.pickle"
        with (shared / f"{run.name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not saved.exists():
                saved.write_bytes(pickle.dumps(simulate(run, REPORT / "runs", planned_for(run))))
        return pickle.loads(saved.read_bytes())

    return result_of


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_run(run, result_of):
    if failures := result_of(run).failures():
        pytest.fail("\n\n".join(failures), pytrace=False)


def test_coverage_meets_its_goals(result_of):
    summary = write_report([result_of(run).folder for run in reversed(RUNS)], REPORT)
    if shortfalls := summary.shortfalls():
        pytest.fail("\n".join([summary.table(), *shortfalls]), pytrace=False)
