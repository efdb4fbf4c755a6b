"""Size, clock rate and power at 64 slots, for each ranker and top, and a run of the netlist."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmark.targets import at_least, at_most
from flows.cells import OSU_180NM, cell_figures
from flows.command import run_flow
from flows.ecp5 import AIM_MHZ, SEEDS, ecp5_figures
from flows.netlist import check_netlist
from flows.xilinx import xilinx_cells
from flows.yosys import Top
from unison_kv.command import command
from unison_kv.config import Config
from unison_kv.evaluation.tables import text_table
from unison_kv.files.eventfile import read_event_file
from unison_kv_tb.engine import Design
from unison_kv_tb.scenarios.stimulus import random_stream
from unison_kv_tb.toolchain.tools import tool_pool

Row = dict[str, Any]

DESIGNS = {
    "tree": Design(horizon=False),  # The paper's policy alone, as in the paper's own figures.
    "scan": Design(ranker="scan", horizon=False),
    "everything": Design(sideband=True),
    "stream": Design(moves=8),
}
MOST_LUTS = 6500  # With everything built in.
FLOWS = ("xilinx", "netlist", "ecp5", "cells")


def _each_design(figures: Callable[[Top], Row], args: argparse.Namespace) -> list[Row]:
    with tool_pool(args.jobs) as pool:
        rows = pool.map(figures, (Top.of(DESIGNS[name]) for name in args.designs))
        return [{"design": name, **row} for name, row in zip(args.designs, rows, strict=True)]


def _netlist_rows(events: Path | None) -> list[Row]:
    if events is None:
        config, stimuli = random_stream(1, DESIGNS["tree"].slots, 2000, "unison")
    else:
        file = read_event_file(events)
        config, stimuli = Config(**file.settings), list(file.stimuli)
    design = Design(config.slots, horizon=False)
    matched = check_netlist(design, config, stimuli)
    return [{"events": str(events or "seeded random"), "decisions_matched": matched}]


def _cell_tables(rows: list[Row]) -> str:
    blocks = [
        {"design": row["design"], "block": name, **figures}
        for row in rows
        for name, figures in row["blocks"].items()
    ]
    totals = [{key: value for key, value in row.items() if key != "blocks"} for row in rows]
    for block in blocks:
        block["longest_path_ns"] = block["longest_path_ns"] or "-"
    title = "Standard cells without the memories (Yosys and OpenSTA; no wires, activity 0.1)"
    return "\n".join([text_table(title, totals), text_table("By block", blocks)])


def _targets(results: dict[str, list[Row]]) -> list[Row]:
    sized = [row for row in results.get("xilinx", []) if row["design"] == "everything"]
    routed = [row for row in results.get("ecp5", []) if row["design"] == "tree"]
    return [
        *(at_most("everything: LUTs", row["luts"], MOST_LUTS) for row in sized),
        *(at_least("tree: ECP5 MHz", row["fmax_mhz"], AIM_MHZ) for row in routed),
    ]


def measure(args: argparse.Namespace) -> dict[str, list[Row]]:
    results: dict[str, list[Row]] = {}
    if "xilinx" in args.only:
        results["xilinx"] = _each_design(xilinx_cells, args)
        print(text_table("Xilinx 7 (Yosys)", results["xilinx"]), flush=True)
    if "netlist" in args.only:
        results["netlist"] = _netlist_rows(args.events)
        print(text_table("The Xilinx netlist against the model", results["netlist"]), flush=True)
    if "ecp5" in args.only:
        results["ecp5"] = _each_design(lambda top: ecp5_figures(top, args.seeds), args)
        print(text_table("ECP5-85, speed grade 8 (nextpnr)", results["ecp5"]), flush=True)
    if "cells" in args.only:
        results["cells"] = _each_design(lambda top: cell_figures(top, args.liberty), args)
        print(_cell_tables(results["cells"]), flush=True)
    if targets := _targets(results):
        print(text_table("Targets", targets))
    return {**results, "targets": targets}


@command("make synth")
def main() -> int:
    parser = argparse.ArgumentParser(prog="make synth ARGS=", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=FLOWS, default=FLOWS)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--seeds", type=int, choices=range(1, 10), default=SEEDS, metavar="N")
    parser.add_argument("--liberty", type=Path, default=OSU_180NM, metavar="FILE")
    parser.add_argument("--events", type=Path, metavar="FILE", help="an event file for the netlist")
    parser.add_argument("--jobs", type=int, choices=range(1, 4), default=2)
    parser.add_argument("--out", type=Path, default=Path("build/synth.json"), metavar="FILE")
    args = parser.parse_args()
    return run_flow(lambda: measure(args), args.out)


if __name__ == "__main__":
    raise SystemExit(main())
