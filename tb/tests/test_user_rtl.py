"""The regression and the replay on a user's RTL: wrapped, modified, broken, and elsewhere."""

import re
import shlex
import sys
from xml.etree import ElementTree

import pytest
from cocotb_tools.runner import SUPPORTED_RUNNERS

from unison_kv.cli import main
from unison_kv.cli.replay import ENGINES
from unison_kv_tb.engine import Design
from unison_kv_tb.toolchain import checks, simulator, tools

pytestmark = pytest.mark.slow

RUN = "icarus-scan-5"


@pytest.fixture
def wrapper(tmp_path):
    """A file list with `my_core` around the shipped one. A header can invert a bit of its data."""

    def write(fixed="", flip=0):
        ports = ", ".join(
            f"{'output' if port.endswith('_o') else 'input'} logic {port}"
            for port in checks.checker_ports("unison")
        )
        names = list(Design().parameters)
        own = "" if fixed else f"#({', '.join(f'parameter int {name} = 2' for name in names)})"
        passed = fixed or ", ".join(f".{name}({name})" for name in names)
        (tmp_path / "inc").mkdir(exist_ok=True)
        (tmp_path / "inc" / "flip.svh").write_text(f"`define FLIP {flip}\n")
        (tmp_path / "my_core.sv").write_text(f"""`timescale 1ns/1ps
            `include "flip.svh"
            module my_core {own} ({ports});
              logic [31:0] data;
              unison #({passed}) u_core (.pwdata_i(data), .*);
              assign data = paddr_i == unison_reg_pkg::RegEventTokens ? pwdata_i ^ `FLIP : `DATA;
            endmodule""")
        path = tmp_path / "files.f"
        path.write_text("+incdir+inc +define+DATA=pwdata_i -f $UNISON_KV_RTL/unison.f my_core.sv")
        return str(path)

    return write


@pytest.fixture
def verify(tmp_path, capsys):
    def run(*words):
        status = main(["verify", "--out", str(tmp_path / "out"), *words])
        said = capsys.readouterr()
        return status, said.out + said.err

    return run


def test_a_wrapper_passes_and_the_back_door_tests_are_skipped_aloud(wrapper, verify, tmp_path):
    status, said = verify("--rtl", wrapper(), "--run", RUN, "--test", "counters")
    assert status == 0, said
    assert "testing my_core of" in said
    assert re.search(r"SKIPPED counters.counters_wrap on \S+: it reaches inside the design", said)
    counts = re.search(r"(\d+) of (\d+) tests passed on icarus, (\d+) skipped", said)
    passed, total, skipped = map(int, counts.groups())
    assert passed == total - skipped > 0
    assert len(ElementTree.parse(tmp_path / "out/junit.xml").findall(".//skipped")) == skipped


def test_a_run_of_nothing_but_skips_does_not_pass(wrapper, verify):
    status, said = verify("--rtl", wrapper(), "--run", RUN, "--test", "counters_wrap")
    assert status == 2 and "nothing was verified" in said


def test_a_fault_in_a_header_fails_with_a_command_that_repeats_it(wrapper, verify):
    assert verify("--rtl", wrapper(), "--run", RUN, "--test", "exact_fit")[0] == 0
    status, said = verify("--rtl", wrapper(flip=2), "--run", RUN, "--test", "exact_fit")
    assert status == 1 and "mismatch at event 0" in said
    _, _, *words = shlex.split(re.search("unison-kv verify .*", said)[0])
    assert verify(*words)[0] == 1


def test_a_wrapper_that_fixes_the_parameters_is_tested_as_it_is(wrapper, verify):
    rtl = wrapper(fixed=".NUM_SLOTS(6), .RANKER(1)")
    status, said = verify("--rtl", rtl, "--sim", "icarus", "--test", "exact_fit")
    assert status == 0, said
    assert re.search("icarus-scan-6 +1 tests, 0 failed", said)


def test_a_replay_runs_on_a_wrapper_and_takes_the_design_that_it_fixes(wrapper, replay, capsys):
    words = ["--rtl", wrapper(fixed=".NUM_SLOTS(6), .RANKER(1)"), "--engine", "icarus"]
    summary = replay(*words, "--limit", 40)
    assert (summary["config"]["slots"], summary["ranker"]) == (6, "scan")
    assert (summary["rtl"], summary["events"], summary["mismatches"]) == (words[1], 40, 0)
    for flags, cause in [("--slots 7", "the core has 6"), ("--ranker tree", "ranker is scan")]:
        assert main(["replay", *words, *flags.split()]) == 2
        assert cause in capsys.readouterr().err


def test_a_replay_finds_a_wrappers_fault_and_says_how_to_repeat_it(wrapper, capsys):
    rtl = wrapper(fixed=".NUM_SLOTS(2), .HORIZON(0)", flip=2)
    assert main(["replay", "--rtl", rtl, "--limit", "40"]) == 1
    _, *words = shlex.split(re.search("unison-kv replay .*", capsys.readouterr().err)[0])
    assert main(words[:-2]) == 1


def test_a_list_or_a_source_that_is_bad_is_bad_input(wrapper, verify, tmp_path):
    assert verify("--rtl", str(tmp_path / "missing.f"))[0] == 2
    status, said = verify("--rtl", wrapper(flip="'"), "--run", RUN)
    assert status == 2 and "Icarus cannot compile it" in said and "my_core.sv:" in said


def test_another_simulator_goes_through_cocotbs_runner(wrapper, verify, replay, monkeypatch):
    """Icarus stands in for those that need a licence."""
    monkeypatch.setattr(simulator, "SIMULATORS", ("verilator",))
    assert verify("--rtl", wrapper(), "--run", RUN, "--test", "exact_fit")[0] == 0
    assert verify("--rtl", wrapper(flip=2), "--run", RUN, "--test", "exact_fit")[0] == 1
    assert replay("--rtl", wrapper(), "--engine", "icarus", "--limit", 20)["events"] == 20


def test_a_replay_offers_each_verilog_simulator_of_cocotbs_runner():
    known = {
        name
        for name, runner in SUPPORTED_RUNNERS.items()
        if "verilog" in runner.supported_gpi_interfaces
    }
    assert set(ENGINES) == known | {"native", "model"}


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [("ghdl", 2, "takes only VHDL"), ("spice", 2, "choose from"), ("vcs", 3, "not installed")],
)
def test_a_simulator_that_cannot_run_is_named(verify, monkeypatch, name, status, message):
    monkeypatch.setenv("PATH", "")
    found, said = verify("--sim", name)
    assert found == status and message in said


def test_a_missing_extra_is_named(verify, monkeypatch):
    monkeypatch.setattr("unison_kv_tb.toolchain.tools.find_spec", lambda name: None)
    status, said = verify()
    assert status == 3 and "[verify]" in said


def test_without_cocotb_a_replay_on_the_bench_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cocotb", None)
    assert main(["replay", "--engine", "icarus"]) == 3
    assert re.search(r"needs cocotb;.*\[verify\]", capsys.readouterr().err)


def test_a_verilator_too_old_for_cocotb_is_named_and_icarus_runs_alone(verify, monkeypatch):
    monkeypatch.setattr(tools, "tool_version", lambda *_: "Verilator 5.006 2023-01-22")
    status, said = verify("--sim", "verilator")
    assert status == 3 and "5.036 or later, and this is Verilator 5.006" in said
    status, said = verify("--list")
    assert status == 0 and "not run on verilator" in said and RUN in said


def test_a_missing_verilator_is_named(verify, monkeypatch):
    monkeypatch.setitem(sys.modules, "verilator", None)
    monkeypatch.setenv("PATH", "")
    status, said = verify("--sim", "verilator")
    assert status == 3 and "5.036 or later, and there is none" in said
