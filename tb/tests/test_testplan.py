"""Holds tb/testplan.toml and the tests to each other."""

import tomllib
from pathlib import Path

from unison_kv_tb.bench.covergroups import bin_hits
from unison_kv_tb.bench.register_map import registers
from unison_kv_tb.bench.suite import MODULES, TESTS
from unison_kv_tb.regression import plan as regression
from unison_kv_tb.regression.runs import RUNS

ROOT = Path(__file__).parents[2]
PLAN = tomllib.loads((ROOT / "tb" / "testplan.toml").read_text())["point"]


def planned(key):
    return {name for point in PLAN for name in point.get(key, [])}


def test_each_point_says_what_it_checks_and_has_a_test():
    for point in PLAN:
        assert point["checks"] and point["tests"], point["name"]
        assert set(point) <= {"name", "checks", "registers", "tests", "cover"}, point["name"]


def test_the_plan_names_exactly_the_cocotb_tests():
    assert {name for name in planned("tests") if "::" not in name} == set(TESTS)


def test_the_pytest_tests_in_the_plan_exist():
    for name in planned("tests") - set(TESTS):
        path, function = name.split("::")
        assert f"\ndef {function}(" in (ROOT / path).read_text(), name


def test_the_plan_names_exactly_the_cover_points():
    named = planned("cover")
    for name in planned("cover"):
        group, points = name.split(".")
        named |= {f"{group}.{point}" for point in points.split(" x ")}
    assert named == set(bin_hits())


def test_the_plan_names_exactly_the_registers():
    assert planned("registers") == {
        register.name for register in registers("unison_stream").values()
    }


def test_every_cocotb_test_is_in_some_run():
    assert {name for run in RUNS for name in regression.tests_of(run)} == set(TESTS)
    files = (ROOT / "tb" / "unison_kv_tb" / "bench" / "suite").glob("*_tests.py")
    assert {path.stem for path in files} == {module.rpartition(".")[2] for module in MODULES}


def test_each_simulator_runs_the_rules_on_each_ranker():
    pairs = {(run.simulator, run.design.ranker) for run in RUNS if run.includes("directed.no_sram")}
    assert len(pairs) == 4
    assert len({run.name for run in RUNS}) == len(RUNS)
