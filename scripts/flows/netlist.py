"""Simulates the Xilinx netlist, RAMs and DSPs included, against the model."""

import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.xilinx import synthesize_xilinx
from flows.yosys import Top
from unison_kv.config import Config
from unison_kv.errors import ToolError
from unison_kv.events import Commit, Event
from unison_kv.scoring.compare import check
from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine, Variant

# Yosys gives block RAMs ports but no behaviour. This is the one mode that 64 slots use, 512 words
# of 36 bits with a port for each direction (Xilinx UG473).
_RAMB18 = """
  initial if (RAM_MODE != "SDP" || READ_WIDTH_A != 36 || WRITE_WIDTH_B != 36 || DOA_REG)
    $fatal(1, "this mode of RAMB18E1 has no model");
  reg [35:0] words[512], word;
  assign {DOPBDOP, DOPADOP, DOBDO, DOADO} = word;
  always @(posedge CLKARDCLK) if (ENARDEN) word <= words[ADDRARDADDR[13:5]];
  wire [35:0] data = {DIPBDIP, DIPADIP, DIBDI, DIADI};
  wire [35:0] mask = {WEBWE, {8{WEBWE[3]}}, {8{WEBWE[2]}}, {8{WEBWE[1]}}, {8{WEBWE[0]}}};
  always @(posedge CLKBWRCLK)
    if (ENBWREN) words[ADDRBWRADDR[13:5]] <= words[ADDRBWRADDR[13:5]] & ~mask | data & mask;
"""


def _with_block_ram(cells: str) -> str:
    return re.sub(r"(?ms)^module RAMB18E1\b.*?(?=^endmodule)", lambda m: m[0] + _RAMB18, cells)


def check_netlist(design: Design, config: Config, stimuli: Sequence[Event | Commit]) -> int:
    """How many decisions matched. Any mismatch raises."""
    folder = synthesize_xilinx(Top.of(design))
    with TemporaryDirectory() as scratch:
        cells = Path(scratch) / "cells.v"
        cells.write_text(_with_block_ram((folder / "cells.v").read_text()))
        variant = Variant([folder / "netlist.v", cells], netlist=True, optimisation="-O0")
        compared = check(NativeEngine(design, variant), config, "unison", stimuli).decisions
    if not compared:
        raise ToolError("the netlist's run compared no decision")
    return compared
