"""Each arithmetic pipeline keeps the contract that it asserts, and a late one is caught by it."""

import re

import pytest

from unison_kv.paths import rtl_sources
from unison_kv_tb.toolchain import checks, tools

pytestmark = pytest.mark.slow

# The inputs that are not random, by the cycle of a round, and an edit that makes one step late.
PIPELINES = {
    "gap_average": ({"load_i": "cycle == 0"}, "seven_old_q <=", "seven_old_q <= #3"),
    "scorer": ({}, "first_q  <=", "first_q <= #3"),
    "budget": (
        {"known_i": "cycle < 40", "hold_i": "cycle > 0", "spend_i": "0"},
        "high_q    <=",
        "high_q <= #5",
    ),
    "weigher": ({"run_i": "cycle > 0"}, "period_q  <=", "period_q <= #9"),
    "turn_terms": (
        {"forget_i": "cycle == 0", "want_i": "cycle > 1 && cycle < 60", "turn_i": "7"},
        "reciprocal_o   <=",
        "reciprocal_o <= #3",
    ),
}


def complaints(module, folder, edit=None):
    sources = {path.stem: path for path in rtl_sources()}
    text = sources[f"unison_{module}"].read_text()
    if edit:
        assert text.count(edit[0]) == 1
        sources[f"unison_{module}"] = folder / "late.sv"
        sources[f"unison_{module}"].write_text(text.replace(*edit))
    driven = {"clk_i": "clk", "rst_ni": "round >= 0", **PIPELINES[module][0]}
    inputs = re.findall(r"^ *input +logic +(?:\[.*?\] +)?(\w+)", text, re.MULTILINE)
    drawn = [name for name in inputs if name not in driven]
    (folder / "bench.sv").write_text(f"""
        module bench;
          logic clk = 0;
          logic [63:0] {", ".join(drawn)};
          int cycle = 63, round = -1;
          unison_{module} dut ({", ".join(f".{n}({driven.get(n, n)})" for n in inputs)});
          always #1 clk = !clk;
          always @(negedge clk) begin
            cycle = (cycle + 1) % 64;
            if (cycle == 0) begin
              round++;
              {"".join(f"{n} = {{$random, $random}} >> $urandom % 64;" for n in drawn)}
            end
            if (round == 50) begin $display("finished"); $finish; end
          end
        endmodule
    """)
    build = [tools.icarus(), "-g2012", f"-D{checks.ASSERTIONS_MACRO}"]
    tools.run_tool([*build, "-s", "bench", *sources.values(), "bench.sv"], seconds=60, cwd=folder)
    log = tools.run_tool(["vvp", "-n", "a.out"], seconds=60, cwd=folder)
    assert "finished" in log
    return re.findall(r"the core broke (\S+)", log)


@pytest.mark.parametrize("module", PIPELINES)
def test_only_a_late_pipeline_breaks_its_contract(module, tmp_path):
    assert complaints(module, tmp_path) == []
    broken = complaints(module, tmp_path, PIPELINES[module][1:])
    assert broken
    assert all(name.endswith("a_in_time") for name in broken)
