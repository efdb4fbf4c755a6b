"""Guards on the Xilinx cell counts, and on what synthesis makes of the RTL."""

import pytest

from flows.netlist import check_netlist
from flows.synth import DESIGNS, XILINX_LIMITS
from flows.xilinx import xilinx_cells
from flows.yosys import Top, synthesize
from unison_kv.errors import ToolError
from unison_kv_tb.scenarios.stimulus import random_stream

pytestmark = pytest.mark.xdist_group("synthesis")

# From `make synth`. LUT mapping moves by a few percent with any edit, however harmless.
RECORDED = {
    "tree": {"luts": 3738, "ffs": 2093, "dsps": 6, "bram36": 0},
    "tree + horizon": {"luts": 4726, "ffs": 2872, "dsps": 10, "bram36": 0},
}


@pytest.mark.parametrize("design", RECORDED)
def test_cell_counts_are_as_recorded_and_within_their_targets(design):
    cells = xilinx_cells(Top(DESIGNS[design].parameters))
    assert {key: cells[key] for key in RECORDED[design]} == pytest.approx(
        RECORDED[design], rel=0.05
    )
    for key, limit in XILINX_LIMITS[design].items():
        assert cells[key] <= limit, key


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
