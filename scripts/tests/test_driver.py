"""The quick form of `make driver-test`, and proof that it notices a faulty driver."""

from dataclasses import replace

import pytest

from driver import __main__ as driver_test
from driver.__main__ import DRIVER_SOURCES, RUNS, SW
from unison_kv import readers, synthetic
from unison_kv.errors import MismatchError
from unison_kv_tb.memory import DataLossError
from unison_kv_tb.toolchain import tools

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("driver")]

RUN_NAMED = {run.style: run for run in RUNS}


def first_sessions(path):
    whole = readers.load_trace(path)
    return replace(whole, sessions=whole.sessions[:100])


def planted(folder, right, wrong):
    assert sum(path.read_text().count(right) for path in DRIVER_SOURCES) == 1
    for path in DRIVER_SOURCES:
        (folder / path.name).write_text(path.read_text().replace(right, wrong))
    return [folder / path.name for path in DRIVER_SOURCES]


@pytest.fixture(scope="module")
def trace():
    return first_sessions(synthetic.SAMPLE_TRACE)


@pytest.fixture(scope="module")
def real_trace(real_traces):
    return first_sessions(real_traces / "swebench-miniswe" / "requests.csv.xz")


@pytest.mark.parametrize("style", RUN_NAMED)
def test_a_real_trace_matches_the_model(real_trace, style):
    assert driver_test.replay(real_trace, RUN_NAMED[style])["decisions"] > 1000


@pytest.mark.parametrize("style", RUN_NAMED)
def test_the_sample_trace_matches_the_model(trace, style):
    tallies = driver_test.replay(trace, RUN_NAMED[style])
    assert tallies["decisions"] > 1000
    assert tallies["no_slot"] or style != "contended", "every slot should have been pinned at times"


def test_guards_and_the_example():
    assert driver_test.execute(driver_test.CHECKS).endswith(" checks, 0 failed\n")


@pytest.mark.parametrize(
    ("style", "right", "wrong"),
    [
        ("poll", "slot = lowest(device, is_done);", "slot = lowest(device, is_done) ^ 1;"),
        ("poll", "      write_settings(device, settings);\n", ""),
        ("backlog", "unison_sync(device);  // Residency", "0;  // Residency"),
        ("contended", "device->refusals++;\n  return false;", "return true;"),
    ],
)
def test_a_planted_fault_is_caught(trace, tmp_path, style, right, wrong):
    with pytest.raises(MismatchError, match=r"mismatch at event|names a wrong session"):
        driver_test.replay(trace, RUN_NAMED[style], planted(tmp_path, right, wrong))


@pytest.mark.parametrize(
    ("right", "wrong", "loss"),
    [
        ("!= UNISON_DECISION_ERROR", "== UNISON_DECISION_ERROR", "reads as|overwrites|spoilt"),
        ("&& reap(fence)", "&& false", "live pages"),
        ("put(fence->lost, move->partner, true);", "", "spoilt"),
    ],
)
def test_data_is_lost_without_each_part_of_the_fence(trace, tmp_path, right, wrong, loss):
    with pytest.raises(DataLossError, match=loss):
        driver_test.replay(trace, RUN_NAMED["fenced"], planted(tmp_path, right, wrong))


@pytest.mark.parametrize("level", ["-O0", "-Os", "-O2"])
def test_the_driver_needs_no_library_and_has_no_state_of_its_own(tmp_path, level):
    compiler = driver_test.c_compiler()
    own_headers = tools.run_tool([compiler, "-print-file-name=include"], seconds=60).strip()
    flags = [*driver_test.C_FLAGS, level, "-ffreestanding", "-fno-pic", "-fno-stack-protector"]
    flags += ["-nostdinc", "-isystem", own_headers, "-nostdlib", "-r"]
    tools.run_tool([compiler, *flags, *DRIVER_SOURCES, "-o", tmp_path / "driver.o"], seconds=60)
    symbols = tools.run_tool(["nm", "-P", tmp_path / "driver.o"], seconds=60).splitlines()
    assert {line.split()[1] for line in symbols} - {"r"} == {"t", "T"}


def test_the_guide_shows_the_example_that_is_run():
    body = (SW / "example.c").read_text().partition("\n\n")[2]
    assert body in (SW.parent / "docs" / "programming.md").read_text()
