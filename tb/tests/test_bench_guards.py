"""The ways in which a regression could pass falsely, seen from outside the simulator.

Those seen from inside are in unison_kv_tb/bench/suite/guards_tests.py.
"""

import re
from xml.etree import ElementTree

import pytest

from unison_kv.errors import ToolError
from unison_kv.paths import rtl_sources
from unison_kv.scoring.compare import CoreFault, check
from unison_kv_tb.bench.engine import CocotbEngine
from unison_kv_tb.engine import Design
from unison_kv_tb.regression import runner as regression
from unison_kv_tb.regression.command import main
from unison_kv_tb.regression.runs import RUNS
from unison_kv_tb.scenarios.notation import BASE, request
from unison_kv_tb.toolchain.simulator import Simulation

pytestmark = pytest.mark.slow

RUN = next(run for run in RUNS if run.name == "icarus-scan-5")


@pytest.fixture
def planted(tmp_path):
    """A copy of the RTL with one pattern replaced."""

    def plant(pattern, replacement):
        sources, changes = [], 0
        for path in rtl_sources():
            text, count = re.subn(pattern, replacement, path.read_text())
            sources.append(tmp_path / path.name)
            sources[-1].write_text(text)
            changes += count
        assert changes, f"the RTL no longer has {pattern}"
        return sources

    return plant


def test_a_fault_planted_in_the_rtl_is_reported(planted, tmp_path):
    sources = planted("12'd4054", "12'd4053")
    tests = ["directed.survival_is_at_least_41", "directed.exact_fit"]
    result = regression.simulate(RUN, tmp_path, tests, seed=7, sources=sources)
    (report,) = result.failures()
    assert "mismatch at event 4: reclaim" in report
    assert re.search(r"evict slot=1 tokens=1 +evict slot=2 tokens=1", report)
    assert "slot 1: tier=sram tokens=1 turn=1 gap_average=1681" in report
    assert f"make sim RUN={RUN.name} TEST={tests[0]} SEED=7 WAVES=1" in report


def test_an_assertion_fails_the_test_in_which_it_fires(planted, tmp_path):
    planting = 'always @(posedge clk_i) if (pslverr_o) $error("planted");'
    sources = planted(r"assign pready_o\s*= 1'b1;", rf"\g<0> {planting}")
    tests = ["registers.partial_strobes", "directed.exact_fit"]
    (report,) = regression.simulate(RUN, tmp_path, tests, sources=sources).failures()
    assert re.match(r"FAILED registers.partial_strobes.*\n.*unison_apb.sv:\d+: planted", report)


def test_the_engine_reports_a_core_that_breaks_the_protocol(planted):
    sources = planted(r"assign pready_o\s*= 1'b1", "assign pready_o = 1'b0")
    engine = CocotbEngine(Design(5), "icarus", sources=sources)
    with pytest.raises(CoreFault, match="PREADY is low"):
        check(engine, BASE, "unison", [request(0, 1)])


def test_an_x_fails_whatever_the_environment_asks(planted, monkeypatch):
    monkeypatch.setenv("COCOTB_RESOLVE_X", "zeros")
    sources = planted(r"assign pready_o\s*= 1'b1", "assign pready_o = 1'bx")
    with pytest.raises(CoreFault, match="pready_o is X"):
        check(CocotbEngine(Design(5), "icarus", sources=sources), BASE, "unison", [])


def test_icarus_may_not_make_a_wire_of_a_package_constant(tmp_path):
    source = tmp_path / "unison.sv"
    source.write_text("""
        package codes; localparam logic Go = 1; endpackage
        module child (input logic go); endmodule
        module unison import codes::*; (); child u_child (.go(Go)); endmodule
    """)
    simulation = Simulation("icarus", Design(), sources=(source,))
    with pytest.raises(ToolError, match="implicit definition of wire 'Go'"):
        simulation.command()


def test_a_test_that_leaves_no_verdict_has_failed(tmp_path):
    result = regression.simulate(RUN, tmp_path, ["directed.no_such_test"])
    (report,) = result.failures()
    assert "did not run to its end" in report


def test_a_filter_that_matches_nothing_is_an_error(tmp_path, capsys):
    assert main(["--test", "no_such_test", "--out", str(tmp_path)]) == 2
    assert "no test matches" in capsys.readouterr().err


def test_each_design_has_its_own_build():
    designs = [Design(5), Design(6), Design(5, "scan"), Design(5, event_depth=2)]
    assert len({tuple(Simulation("icarus", design).command()) for design in designs}) == 4


def test_one_test_runs_alone_with_waves_and_junit(tmp_path):
    flags = ["--run", RUN.name, "--test", "exact_fit", "--waves", "--out", str(tmp_path)]
    assert main(flags) == 0
    assert (tmp_path / RUN.name / "waves.fst").stat().st_size > 1000
    (case,) = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    assert (case.get("classname"), case.get("name")) == (RUN.name, "directed.exact_fit")


def test_a_failure_sets_the_exit_status(planted, tmp_path, monkeypatch, capsys):
    sources = planted("12'd4054", "12'd4053")
    monkeypatch.setattr("unison_kv_tb.toolchain.rtl.rtl_sources", lambda: sources)
    flags = ["--run", RUN.name, "--test", "survival_*", "--events", "9", "--out", str(tmp_path)]
    assert main(flags) == 1
    assert "WAVES=1 ARGS='--events 9'" in capsys.readouterr().out
    assert ElementTree.parse(tmp_path / "junit.xml").find("testsuite").get("failures") == "1"
