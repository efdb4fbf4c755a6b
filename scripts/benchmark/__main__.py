"""Measures cycle counts and speeds, prints them as tables and writes them as JSON."""

import argparse
import os
import platform
import tempfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from benchmark import baseline, block_choice, cycles
from benchmark.cycles import Row
from benchmark.scaling import model_scaling
from benchmark.targets import targets
from unison_kv.command import command
from unison_kv.evaluation.standard import standard_traces
from unison_kv.evaluation.tables import text_table
from unison_kv.files.output import write_json
from unison_kv.policies import RTL_POLICIES
from unison_kv.trace import Trace
from unison_kv_tb.engine import RANKERS
from unison_kv_tb.toolchain import tools

TITLES = {
    "latency": "Latency, response and cycles per event (workstation, concurrency 32)",
    "full_load": "A synthetic load that fills the table",
    "commit": "Cycles for a commit with a full table, APB writes included",
    "engines": "Engines (scoring included)",
    "cocotb": "The cocotb bench beside the last release's (the speedup is by CPU time)",
    "scaling": "The model at 64 and 4,096 slots (synthetic load, host included)",
    "curve": "LRU's token hit rate on Mooncake by pool size, and the time from file to curve",
    "block_choice": block_choice.TITLE,
    "libcachesim": "The model beside libCacheSim",
    "commands": "The whole command, at the trace's length and at ten times that",
    "plan": "`unison-kv plan` on two cores",
    "targets": "Targets (the worst trace counts)",
}
_JSON_ONLY = {"synthetic", "timed_events", "stall_cycles", "apb_per_event_with_polling"}


def cycle_sections(traces: Sequence[Trace]) -> Iterator[tuple[str, list[Row]]]:
    rules = (("unison", False), ("horizon", True), ("horizon", False))
    cores = (("tree", 64), ("tree", 4096), ("scan", 64))
    yield (
        "latency",
        [
            cycles.measure(trace, cycles.workstation(trace, slots, trim), ranker, policy)
            for (ranker, slots), (policy, trim), trace in product(cores, rules, traces)
        ],
    )
    sizes = list(product(RTL_POLICIES, RANKERS, (64, 1024)))
    yield "full_load", [cycles.full_load(slots, ranker, policy) for policy, ranker, slots in sizes]
    yield "commit", [cycles.commit_time(slots, ranker, policy) for policy, ranker, slots in sizes]


def speed_sections(traces: Sequence[Trace]) -> Iterator[tuple[str, list[Row]]]:
    from benchmark import speed
    from benchmark.capacity_curve import capacity_curves
    from benchmark.cocotb_speed import cocotb_speeds

    with tempfile.TemporaryDirectory() as folder:
        cocotb = cocotb_speeds(traces[0], Path(folder))
        engines = speed.engine_speeds(traces[0])
        yield "engines", engines + [{key: row[key] for key in engines[0]} for row in cocotb]
        yield "cocotb", cocotb
        yield "scaling", model_scaling()
        if curves := capacity_curves(Path(folder)):
            yield "curve", curves
        yield "block_choice", block_choice.block_choices()
        yield "libcachesim", speed.beside_libcachesim(traces[0], Path(folder))
        yield "commands", speed.whole_commands(traces[0], Path(folder))
        yield "plan", speed.plan_times(traces, Path(folder))


def table(section: str, rows: Sequence[Row]) -> str:
    shown = [
        {key.removeprefix("latency_"): value for key, value in row.items() if key not in _JSON_ONLY}
        for row in rows
    ]
    return text_table(TITLES[section], shown)


def run(only: str | None, out: Path) -> None:
    traces = standard_traces()
    results: dict[str, Any] = {
        "machine": {
            "platform": f"{platform.system()} {platform.machine()}",
            "cores": os.cpu_count(),
            "python": platform.python_version(),
            "verilator": tools.tool_version(tools.verilator()),
            "compiler": tools.tool_version(tools.compiler()),
        }
    }
    for part, sections in (("cycles", cycle_sections), ("speed", speed_sections)):
        if only in (None, part):
            for section, rows in sections(traces):
                results[section] = rows
                print(table(section, rows), flush=True)
    results["targets"] = targets(results)
    print(table("targets", results["targets"]))
    write_json(out, results)
    print(f"Written to {out}")


@command("make bench")
def main() -> int:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("--only", choices=("cycles", "speed"))
    parser.add_argument("--out", type=Path, default=Path("build/bench.json"), metavar="FILE")
    parser.add_argument(
        "--record", action="store_true", help="just renew the cycle counts that CI guards"
    )
    args = parser.parse_args()
    if args.record:
        baseline.record()
    else:
        run(args.only, args.out)
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
