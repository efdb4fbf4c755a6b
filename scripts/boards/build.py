"""Builds the ULX3S bitstream and synthesizes the ZedBoard top, into build/fpga/."""

import argparse
import shutil
import sys
from pathlib import Path

from flows import ecp5, xilinx
from flows.yosys import TIME_LIMIT, Top, read_json, tool
from unison_kv.command import command
from unison_kv.config import Config
from unison_kv.errors import InputError, ToolError
from unison_kv.paths import RTL_DIR
from unison_kv_tb.board import DEFAULT_BAUD
from unison_kv_tb.board.simulated import CLOCK_HZ, board_sources
from unison_kv_tb.engine import RANKERS
from unison_kv_tb.toolchain.tools import run_tool

OUT = Path("build/fpga")
BITSTREAM = OUT / "unison_ulx3s.bit"
FEWEST_CLOCKS_PER_BIT = 8
MOST_BAUD_ERROR = 0.02


def check_baud(baud: int) -> None:
    """The ZedBoard's clock is a multiple of the ULX3S's, so its error is no larger."""
    clocks = round(CLOCK_HZ / baud) if baud > 0 else 0
    if clocks < FEWEST_CLOCKS_PER_BIT or abs(CLOCK_HZ / clocks / baud - 1) > MOST_BAUD_ERROR:
        raise InputError(
            f"{baud} baud cannot be made from {CLOCK_HZ / 1e6:g} MHz; try 115200 or {DEFAULT_BAUD}"
        )


def build_ulx3s(parameters: dict[str, int], size: str) -> dict[str, float]:
    """nextpnr fails, and so no bitstream is written, if timing is not met."""
    constraints = RTL_DIR / "fpga" / "unison_ulx3s.lpf"
    arguments = [f"--{size}", "--package", "CABGA381", "--speed", "6", "--seed", "1"]
    arguments += ["--lpf", constraints.name, "--textcfg", "routed.config"]
    top = Top(parameters, "unison_ulx3s", board_sources())
    folder = ecp5.place_and_route(top, arguments, {constraints.name: constraints})
    # A constraint that missed its clock would leave nextpnr's easier default in force.
    timed_at = [clock["constraint"] for clock in read_json(folder / "report.json")["fmax"].values()]
    if timed_at != [CLOCK_HZ / 1e6]:
        raise ToolError(f"the design was timed at {timed_at} MHz, not at the board's clock")
    for name in ("routed.config", "nextpnr.log"):
        shutil.copyfile(folder / name, OUT / name)
    pack: list[str | Path] = [tool("yowasp-ecppack"), "--compress", "routed.config", BITSTREAM.name]
    run_tool(pack, seconds=TIME_LIMIT, cwd=OUT)
    (OUT / "routed.config").unlink()
    return ecp5.routed_figures(folder)


def synthesize_zedboard(parameters: dict[str, int]) -> dict[str, float]:
    top = Top(parameters, "unison_zedboard", board_sources())
    shutil.copyfile(xilinx.synthesize_xilinx(top) / "netlist.v", OUT / "unison_zedboard.v")
    return xilinx.xilinx_cells(top)


def _listed(figures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in figures.items())


@command("make fpga")
def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--size", choices=["12k", "25k", "45k", "85k"], default="85k", help="the ULX3S's ECP5"
    )
    parser.add_argument("--slots", type=int, default=Config().slots)
    parser.add_argument("--ranker", choices=RANKERS, default=RANKERS[0])
    parser.add_argument("--baud", type=int, default=DEFAULT_BAUD)
    args = parser.parse_args()
    check_baud(args.baud)
    slots, ranker = Config(slots=args.slots).slots, RANKERS.index(args.ranker)
    parameters = {"BAUD": args.baud, "NUM_SLOTS": slots, "RANKER": ranker}
    shutil.rmtree(OUT, ignore_errors=True)  # An old bitstream must not pass for this one.
    OUT.mkdir(parents=True)
    print(f"ULX3S ({args.size}): placing and routing, which takes minutes", flush=True)
    figures = build_ulx3s(parameters, args.size)
    print(f"{BITSTREAM} meets {CLOCK_HZ / 1e6:g} MHz: {_listed(figures)}", flush=True)
    figures = synthesize_zedboard(parameters)
    print(f"{OUT}/unison_zedboard.v is synthesized, but not timed: {_listed(figures)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
