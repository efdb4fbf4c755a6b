"""Simulates the Xilinx netlist, LUT RAMs and DSPs included, against the model."""

from collections.abc import Sequence

from flows.xilinx import synthesize_xilinx
from flows.yosys import Top
from unison_kv.config import Config
from unison_kv.errors import ToolError
from unison_kv.events import Commit, Event
from unison_kv.scoring.compare import check
from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine, Variant


def check_netlist(design: Design, config: Config, stimuli: Sequence[Event | Commit]) -> int:
    """How many decisions matched. Any mismatch raises."""
    folder = synthesize_xilinx(Top.of(design))
    sources = [folder / "netlist.v", folder / "cells.v"]
    engine = NativeEngine(design, Variant(sources, netlist=True, optimisation="-O0"))
    compared = check(engine, config, "unison", stimuli).decisions
    if not compared:
        raise ToolError("the netlist's run compared no decision")
    return compared
