"""Guards on the Xilinx cell counts, and on what synthesis makes of the RTL."""

from dataclasses import replace

import pytest

from flows.memories import storage
from flows.netlist import check_netlist
from flows.synth import DESIGNS, MOST_LUTS
from flows.xilinx import xilinx_cells
from flows.yosys import Top, synthesize
from unison_kv.errors import ToolError
from unison_kv_tb.scenarios.stimulus import random_stream

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("synthesis")]

# From `make synth`. LUT mapping moves by a few percent with any edit, however harmless.
RECORDED = {"luts": 6435, "ffs": 4717, "dsps": 16, "bram36": 1.5}


def test_cell_counts_are_as_recorded_and_within_their_limit():
    cells = xilinx_cells(Top.of(DESIGNS["everything"]))
    assert {key: cells[key] for key in RECORDED} == pytest.approx(RECORDED, rel=0.05)
    assert cells["luts"] <= MOST_LUTS


@pytest.mark.parametrize("design", ["everything", "scan", "stream"])
def test_no_large_memory_lies_outside_the_wrapper(design):
    small, large = (
        storage(Top.of(replace(DESIGNS[design], slots=slots, event_depth=n, decision_depth=n)))
        for slots, n in ((1024, 2), (4096, 2048))
    )
    assert sum(large.wrapped.values()) > 3.9 * sum(small.wrapped.values())
    assert max(large.arrays.values(), default=0) <= 512
    # Each level of the trees has pipeline registers, so some growth is due. But one flip-flop for
    # each slot would add 3,072 by itself, and one for each entry of a FIFO 2,046.
    assert 0 < large.flip_flops - small.flip_flops < 2046


def test_a_stray_memory_and_a_wide_register_are_seen(tmp_path):
    source = tmp_path / "stray.sv"
    source.write_text("""
        module stray (input logic clk, input logic [5:0] at, input logic [7:0] in,
                      output logic [7:0] out, output logic [99:0] line);
          logic [7:0] words[64];
          always_ff @(posedge clk) words[at] <= in;
          always_ff @(posedge clk) line <= {line[91:0], in};
          assign out = words[at];
        endmodule
    """)
    assert storage(Top(name="stray", sources=[source])) == ({}, {"stray.words": 512}, 100)


def test_the_netlist_matches_the_model():
    config, stimuli = random_stream(1, 64, 1000, "unison")
    assert check_netlist(DESIGNS["tree"], config, stimuli) > 500


@pytest.mark.parametrize(
    ("body", "complaint"),
    [("always_latch if (a) y = b;", "latch"), ("assign y = a ? b : !y;", "check -assert")],
)
def test_a_latch_or_a_loop_stops_the_flow(tmp_path, body, complaint):
    source = tmp_path / "unsound.sv"
    source.write_text(f"module unsound (input logic a, b, output logic y); {body} endmodule\n")
    with pytest.raises(ToolError, match=complaint):
        synthesize("unsound", Top(name="unsound", sources=[source]), [])
