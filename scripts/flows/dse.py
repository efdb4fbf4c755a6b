"""Area, latency and clock rate over table sizes and rankers."""

import argparse
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmark.targets import at_least, at_most
from flows.command import run_flow
from flows.dse_plot import plot
from flows.ecp5 import AIM_MHZ, SEEDS, ecp5_figures
from flows.memories import storage
from flows.xilinx import xilinx_cells
from flows.yosys import Top
from unison_kv.command import command
from unison_kv.config import Config
from unison_kv.errors import MismatchError
from unison_kv.evaluation.tables import text_table
from unison_kv.hazard import fit_hazard
from unison_kv.host import HostOptions
from unison_kv.replay import replay
from unison_kv.synthetic import generate
from unison_kv_tb.engine import BACK_TO_BACK, Design
from unison_kv_tb.native import NativeEngine
from unison_kv_tb.toolchain.tools import tool_pool

_TURNS = 6  # The model's time grows with the residents, so the sessions are cut short.
_LEAST_SESSIONS = 2048
_MOST_SCANNED = 1024  # A longer scan takes tens of thousands of cycles for one gap.
_MOST_CYCLES = {64: 12, 4096: 16}  # For an event, by slots.


def _cycle_counts(design: Design) -> dict[str, float]:
    """A synthetic load with a lane for each slot, and the same memory for each at every size."""
    trace = generate("agents", seed=1, sessions=max(_LEAST_SESSIONS, 3 * design.slots // 2))
    trace = replace(
        trace, sessions=[s._replace(requests=s.requests[:_TURNS]) for s in trace.sessions]
    )
    config = Config(
        design.slots, 400 * design.slots, 2000 * design.slots, hazard=fit_hazard(trace.sessions)
    )
    engine = NativeEngine(replace(design, **BACK_TO_BACK))
    result = replay(trace, config, "unison", HostOptions(design.slots), engine=engine)
    if result.mismatches:
        raise MismatchError(f"{design}: {result.report}")
    summary = result.summary()
    return {
        "latency": summary["latency_cycles"]["mean"],
        "response": summary["response_cycles"]["mean"],
        "cycles_per_event": summary["cycles_per_event"],
    }


def measure_point(design: Design, seeds: int) -> dict[str, Any]:
    top, cycles = Top.of(design), _cycle_counts(design)
    routed = ecp5_figures(top, seeds)
    return {
        "ranker": design.ranker,
        "slots": design.slots,
        **cycles,
        **xilinx_cells(top),
        "memory_bits": sum(storage(top).wrapped.values()),
        "ecp5_luts": routed["lut4s"],
        "ecp5_mhz": routed["fmax_mhz"],
        "by_seed": routed["by_seed"],
        "million_events_per_s": routed["fmax_mhz"] / cycles["cycles_per_event"],
    }


def _targets(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    targets = []
    for row in (row for row in rows if row["ranker"] == "tree"):
        name = f"{row['slots']:,} slots"
        targets.append(at_least(f"{name}: ECP5 MHz", row["ecp5_mhz"], AIM_MHZ))
        if most := _MOST_CYCLES.get(row["slots"]):
            targets.append(at_most(f"{name}: cycles per event", row["cycles_per_event"], most))
    return targets


def measure(args: argparse.Namespace) -> dict[str, Any]:
    designs = [
        Design(slots, ranker, horizon=False)
        for ranker in ("tree", "scan")
        for slots in sorted(set(args.slots))
        if ranker == "tree" or slots <= _MOST_SCANNED
    ]
    with tool_pool(os.cpu_count()) as pool:
        rows = list(pool.map(lambda design: measure_point(design, args.seeds), designs))
    print(
        text_table("Xilinx 7 cells (Yosys), ECP5 Fmax (nextpnr), cycles on a synthetic load", rows)
    )
    print(text_table("Targets", targets := _targets(rows)))
    plot(rows, args.plot)
    print(f"Plotted in {args.plot}")
    return {"points": rows, "targets": targets}


@command("make dse")
def main() -> int:
    sizes = (16, 64, 256, 1024, 4096)
    parser = argparse.ArgumentParser(prog="make dse ARGS=", description=__doc__)
    parser.add_argument("--slots", type=int, nargs="+", choices=sizes, default=[64, 1024, 4096])
    parser.add_argument("--seeds", type=int, choices=range(1, 10), default=SEEDS, metavar="N")
    parser.add_argument("--out", type=Path, default=Path("build/dse.json"), metavar="FILE")
    parser.add_argument("--plot", type=Path, default=Path("build/dse.svg"), metavar="FILE")
    args = parser.parse_args()
    return run_flow(lambda: measure(args), args.out)


if __name__ == "__main__":
    raise SystemExit(main())
