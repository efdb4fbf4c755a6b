"""The regression's memory is as bad as unison_ram's contract allows, and that finds faults."""

import shutil
from dataclasses import replace

import pytest

from unison_kv.paths import RTL_DIR, rtl_sources
from unison_kv_tb.regression.runner import simulate
from unison_kv_tb.regression.runs import RUNS
from unison_kv_tb.toolchain import checks, tools

pytestmark = pytest.mark.slow

WORD = 0x0123_4567_89AB

# Each line shows what a read gave: a lawful one, and then one for each freedom of the contract.
PROBE = f"""module probe;
  logic clk_i = 0, write_i, read_i;
  logic [1:0] write_addr_i = 1, read_addr_i;
  logic [47:0] write_data_i = 48'd{WORD}, read_data_o;
  unison_ram #(.WIDTH(48), .DEPTH(3)) u_ram (.*);
  task cycle(input string name, input logic write, read, input logic [1:0] address);
    {{write_i, read_i, read_addr_i}} = {{write, read, address}};
    #1 clk_i = 1;
    #1 clk_i = 0;
    $display("%s %0d", name, read_data_o);
  endtask
  initial begin
    cycle("unwritten", 1, 1, 2);
    cycle("lawful", 0, 1, 1);
    cycle("unread", 0, 0, 1);
    cycle("collision", 1, 1, 1);
    cycle("beyond", 0, 1, 3);
  end
endmodule
"""

# To save power, it reads only when the word may have changed. So it needs the last word to stay.
THRIFTY_READ = """logic [SLOT_W:0] last_q;
  always @(posedge clk_i) last_q <= {write_i, read_slot_i};
  unison_ram #"""


def test_it_gives_garbage_wherever_the_contract_allows(tmp_path):
    (tmp_path / "probe.sv").write_text(PROBE)
    build = [tools.icarus(), "-g2012", checks.HOSTILE_RAM, "probe.sv"]
    tools.run_tool(build, seconds=60, cwd=tmp_path)
    lines = tools.run_tool(["vvp", "-n", "a.out"], seconds=60, cwd=tmp_path).splitlines()
    words = {name: int(word) for name, word in map(str.split, lines)}
    assert words["lawful"] == WORD
    assert len({0, *words.values()}) == 6


def test_a_design_that_breaks_the_contract_fails_only_on_it(tmp_path):
    shutil.copytree(RTL_DIR, tmp_path / "rtl")
    path = tmp_path / "rtl" / "common" / "unison_slot_ram.sv"
    text = path.read_text().replace("unison_ram #", THRIFTY_READ)
    thrifty = text.replace(".read_i      (1'b1)", ".read_i(last_q !== {1'b0, read_slot_i})")
    assert thrifty != text, "the RTL no longer reads in every cycle"
    path.write_text(thrifty)

    def failures(hostile):
        run = replace(
            next(run for run in RUNS if run.name == "icarus-tree-2"), events=60, hostile=hostile
        )
        sources = rtl_sources(tmp_path / "rtl" / "unison.f")
        return simulate(run, tmp_path, ["random.stream_unison"], sources=sources).failures()

    assert failures(hostile=False) == []
    (report,) = failures(hostile=True)
    assert "mismatch at event" in report


def test_it_is_under_each_top_and_ranker_and_the_shipped_one_runs_too():
    designs = {(run.design.top, run.design.ranker) for run in RUNS if run.hostile}
    assert designs >= {("unison", "tree"), ("unison", "scan"), ("unison_stream", "tree")}
    assert {run.simulator for run in RUNS if not run.hostile} == {"icarus", "verilator"}
