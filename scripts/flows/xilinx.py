"""Yosys for Xilinx 7-series: cell counts, and the netlist. There is no timing without Vivado."""

from pathlib import Path

from flows.yosys import Top, read_json, synthesize
from unison_kv.errors import ToolError

# The LUTs that each cell occupies (Xilinx UG474 for the RAMs). An inverter is counted as a whole
# LUT, though Vivado would fold most of them away.
_LOGIC_LUTS = {"INV": 1, **{f"LUT{inputs}": 1 for inputs in range(1, 7)}}
_MEMORY_LUTS = {
    "SRL16E": 1,
    "SRLC32E": 1,
    "RAM32X1S": 1,
    "RAM64X1S": 1,
    "RAM32X1D": 2,
    "RAM64X1D": 2,
    "RAM128X1S": 2,
    "RAM32M": 4,
    "RAM64M": 4,
    "RAM128X1D": 4,
    "RAM256X1S": 4,
}
_FLIP_FLOPS = dict.fromkeys(("FDCE", "FDPE", "FDRE", "FDSE"), 1)
_BLOCK_RAMS = {"RAMB18E1": 0.5, "RAMB36E1": 1}
_UNCOUNTED = {"CARRY4", "MUXF7", "MUXF8", "BUFG", "IBUF", "OBUF", "$scopeinfo"}


def synthesize_xilinx(top: Top) -> Path:
    """A folder with stat.json, netlist.v, and cells.v, which is Yosys's model of each cell."""
    return synthesize(
        "xilinx",
        top,
        [
            f"synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -top {top.name}",
            "tee -q -o stat.json stat -json",
            "splitnets",
            "opt_clean -purge",
            "write_verilog -noattr netlist.v",
            "write_file cells.v +/xilinx/cells_sim.v",
        ],
    )


def xilinx_cells(top: Top) -> dict[str, float]:
    cells = read_json(synthesize_xilinx(top) / "stat.json")["design"]["num_cells_by_type"]
    known = {*_LOGIC_LUTS, *_MEMORY_LUTS, *_FLIP_FLOPS, *_BLOCK_RAMS, *_UNCOUNTED, "DSP48E1"}
    if unknown := cells.keys() - known:
        raise ToolError(f"the netlist has cells that are not counted: {', '.join(sorted(unknown))}")

    def total(weights: dict[str, int] | dict[str, float]) -> float:
        return sum(weight * int(cells.get(cell, 0)) for cell, weight in weights.items())

    return {
        "luts": total(_LOGIC_LUTS) + total(_MEMORY_LUTS),
        "luts_as_ram": total(_MEMORY_LUTS),
        "ffs": total(_FLIP_FLOPS),
        "dsps": total({"DSP48E1": 1}),
        "bram36": total(_BLOCK_RAMS),
    }
