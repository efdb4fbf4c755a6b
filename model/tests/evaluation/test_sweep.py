import importlib
import os
import signal
import subprocess
import sys
import time

import pytest

from unison_kv import InputError, SweepOptions, ToolError, compare
from unison_kv.evaluation.cell import run_cell
from unison_kv.policies import largest, recency
from unison_kv.sweep import code_digest, digest, run_sweep

ONE_JOB = SweepOptions(jobs=1, progress=False)


@pytest.fixture
def square():
    def square(cell):
        square.calls.append(cell)
        if cell in square.failing:
            raise InputError(f"cell {cell} is bad")
        return cell * cell

    square.calls, square.failing = [], set()
    return square


def test_equal_cells_run_once_and_finished_ones_never_again(square):
    assert run_sweep(square, [3, 2, 3], ONE_JOB) == [9, 4, 9]
    assert run_sweep(square, [2, 5, 3], ONE_JOB) == [4, 25, 9]
    assert square.calls == [3, 2, 5]


def test_a_failure_keeps_the_cells_before_it(square):
    square.failing.add(3)
    with pytest.raises(InputError, match="cell 3"):
        run_sweep(square, [1, 2, 3, 4], ONE_JOB)
    square.failing.clear()
    assert run_sweep(square, [1, 2, 3, 4], ONE_JOB) == [1, 4, 9, 16]
    assert square.calls == [1, 2, 3, 3, 4]


def test_nothing_is_kept_without_the_cache_or_without_a_key(square, cell_cache):
    run_sweep(square, [1], SweepOptions(jobs=1, cache=False))
    run_sweep(square, [1, 1], ONE_JOB, key=lambda cell: None)
    assert square.calls == [1, 1, 1]
    assert not cell_cache.exists()


def test_a_damaged_cell_is_run_again(square, cell_cache):
    run_sweep(square, [7], ONE_JOB)
    (kept,) = cell_cache.iterdir()
    kept.write_bytes(kept.read_bytes()[:2])
    assert run_sweep(square, [7], ONE_JOB) == [49]
    assert square.calls == [7, 7]


def test_a_cache_that_cannot_be_written_costs_only_a_note(square, cell_cache, capsys):
    cell_cache.parent.write_text("a file where the folder should be")
    assert run_sweep(square, [1, 2], ONE_JOB) == [1, 4]
    assert capsys.readouterr().err.count("cannot keep cells") == 1


def test_progress_goes_to_standard_error(square, capsys):
    run_sweep(square, [1], ONE_JOB)
    run_sweep(square, [1, 2, 3], SweepOptions(jobs=1), label="squares")
    out, err = capsys.readouterr()
    assert not out
    assert "squares (1 cached)" in err and "3/3" in err


def test_edited_code_does_not_reuse_cells(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for factor in (2, 3):
        (tmp_path / "edited.py").write_text(f"def scale(cell):\n    return {factor} * cell\n")
        scale = importlib.import_module("edited").scale
        assert run_sweep(scale, [5], ONE_JOB) == [5 * factor]
        del sys.modules["edited"]


def test_the_digest_follows_imports_and_no_further(monkeypatch):
    monkeypatch.setattr(digest, "files_digest", lambda paths: {path.name for path in paths})
    covered = code_digest.__wrapped__
    assert {"scheduler.py", "host.py", "slots.py", "metrics.py"} <= covered(run_cell)
    assert "recency.py" not in covered(run_cell) | covered(largest.Largest)
    assert {"recency.py", "timed.py", "base.py"} <= covered(recency.Lru)


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(ToolError, match="another version"):
        digest.require_same_code(run_cell, "0" * 64)


@pytest.mark.slow
def test_results_are_the_same_at_any_worker_count(small_trace):
    def rows(jobs):
        sweep = SweepOptions(jobs=jobs, cache=False, progress=False)
        return compare(small_trace, envelopes=["edge-tight", "edge"], sweep=sweep).rows

    assert rows(1) == rows(3)


def test_a_crashed_worker_is_a_clear_error():
    with pytest.raises(ToolError, match="run again to resume"):
        run_sweep(lambda cell: os._exit(1), [1, 2], SweepOptions(jobs=2, progress=False))


SCRIPT = """
import sys, time
from pathlib import Path
from unison_kv.sweep import SweepOptions, run_sweep

def double(cell):
    while cell > 3 and Path("hold").exists():
        time.sleep(0.05)
    return 2 * cell

try:
    print(run_sweep(double, range(8), SweepOptions(jobs=2)))
except KeyboardInterrupt:
    sys.exit(130)
"""


def test_ctrl_c_stops_busy_workers_and_the_next_run_resumes(tmp_path, cell_cache):
    (tmp_path / "sweep.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    command = [sys.executable, "sweep.py"]
    process = subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline = time.monotonic() + 120
        while len(list(cell_cache.glob("?" * 64))) < 4:
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
        # The pipe closes only when the workers have ended too.
        _, err = process.communicate(timeout=60)
    finally:
        (tmp_path / "hold").unlink()
        process.kill()
    assert process.returncode == 130
    assert "Traceback" not in err

    resumed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert resumed.stdout == "[0, 2, 4, 6, 8, 10, 12, 14]\n"
    assert "(4 cached)" in resumed.stderr


@pytest.mark.parametrize("bad", [{"jobs": 0}, {"scheduler": " "}, {"jobs": 2, "scheduler": "a"}])
def test_bad_options_are_refused(bad):
    with pytest.raises(InputError):
        SweepOptions(**bad)
