"""Area, latency and clock rate over table sizes, rankers and structural variants."""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from flows.command import run_flow
from flows.dse_plot import plot
from flows.ecp5 import ecp5_figures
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
from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine, Variant

_TURNS = 6  # The model's time grows with the residents, so the sessions are cut short.
_LEAST_SESSIONS = 2048


class Point(NamedTuple):
    ranker: str
    slots: int
    divider_steps: int = 2


# A scan of over 1,024 rows is left out: it takes tens of thousands of cycles for one gap.
POINTS = [
    *(Point("tree", slots) for slots in (16, 64, 256, 1024, 4096)),
    *(Point("scan", slots) for slots in (16, 64, 256, 1024)),
    *(Point("tree", 64, steps) for steps in (1, 4)),
]


def _cycle_counts(design: Design, variant: Variant) -> dict[str, float]:
    """A synthetic load with a lane for each slot, and the same memory for each at every size."""
    trace = generate("agents", seed=1, sessions=max(_LEAST_SESSIONS, 3 * design.slots // 2))
    trace = replace(
        trace, sessions=[s._replace(requests=s.requests[:_TURNS]) for s in trace.sessions]
    )
    config = Config(
        design.slots, 400 * design.slots, 2000 * design.slots, hazard=fit_hazard(trace.sessions)
    )
    engine = NativeEngine(design, variant)
    result = replay(trace, config, "unison", HostOptions(design.slots), engine=engine)
    if result.mismatches:
        raise MismatchError(f"{design}: {result.report}")
    summary = result.summary()
    return {
        "latency": summary["latency_cycles"]["mean"],
        "cycles_per_event": summary["cycles_per_event"],
    }


def measure_point(point: Point) -> dict[str, Any]:
    design = Design(point.slots, point.ranker, horizon=False)
    # The default is left unsaid, so that `make synth` and this share their cached runs.
    structure = {} if point == Point(*point[:2]) else {"DIVIDER_STEPS": point.divider_steps}
    top = Top({**design.parameters, **structure})
    return {
        **point._asdict(),
        **_cycle_counts(design, Variant(parameters=structure)),
        **xilinx_cells(top),
        "ecp5_mhz": ecp5_figures(top)["fmax_mhz"],
    }


def measure(args: argparse.Namespace) -> dict[str, Any]:
    points = [point for point in POINTS if not args.slots or point.slots in args.slots]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        rows = list(pool.map(measure_point, points))
    print(
        text_table("Xilinx 7 cells (Yosys), ECP5 Fmax (nextpnr), cycles on a synthetic load", rows)
    )
    plot(rows, args.plot)
    print(f"Plotted in {args.plot}")
    return {"points": rows}


@command("make dse")
def main() -> int:
    sizes = sorted({point.slots for point in POINTS})
    parser = argparse.ArgumentParser(prog="make dse ARGS=", description=__doc__)
    parser.add_argument("--slots", type=int, nargs="+", choices=sizes, help="only these sizes")
    parser.add_argument("--out", type=Path, default=Path("build/dse.json"), metavar="FILE")
    parser.add_argument("--plot", type=Path, default=Path("build/dse.svg"), metavar="FILE")
    args = parser.parse_args()
    return run_flow(lambda: measure(args), args.out)


if __name__ == "__main__":
    raise SystemExit(main())
