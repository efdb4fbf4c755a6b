"""The cocotb bench beside the last release's, each as its own `unison-kv replay` runs it."""

import sys
from collections.abc import Callable
from functools import partial
from operator import sub
from pathlib import Path

import release
from benchmark.cycles import Row, workstation
from benchmark.speed import least_seconds
from unison_kv.errors import ToolError
from unison_kv.evaluation.standard import STANDARD_CONCURRENCY
from unison_kv.events import Event
from unison_kv.files.eventfile import write_event_file
from unison_kv.host import HostOptions, run_trace
from unison_kv.trace import Trace

_EVENTS = {"verilator": 6000, "icarus": 1200}


def cocotb_speeds(trace: Trace, folder: Path) -> list[Row]:
    """The trace's first events, scoring included, less the time of a run of one event."""
    trees = {"": release.ROOT}
    try:
        trees["release_"] = release.checkout()
    except ToolError as error:
        print(f"The bench is measured alone: {error}.", file=sys.stderr)
    config = workstation(trace)
    steps = run_trace(trace, config, options=HostOptions(STANDARD_CONCURRENCY))
    events = [step.stimulus for step in steps if isinstance(step.stimulus, Event)]

    def replay(tree: Path, simulator: str, count: int) -> Callable[[], object]:
        path = folder / f"events-{count}.csv"
        write_event_file(path, config, events[:count], "unison")
        words = ["replay", str(path), "--engine", simulator, "--no-progress"]
        return partial(release.run_python, tree, "-m", "unison_kv", *words, cwd=folder)

    rows = []
    for simulator, most in _EVENTS.items():
        count = min(most, len(events))
        works = {
            f"{key}{n}": replay(tree, simulator, n)
            for key, tree in trees.items()
            for n in (1, count)
        }
        for key in trees:
            works[f"{key}1"]()  # It builds.
        seconds = least_seconds(works)
        row: Row = {"engine": simulator, "trace": trace.name, "events": count}
        for key in trees:
            cpu, wall = map(sub, seconds[f"{key}{count}"], seconds[f"{key}1"])
            row |= {f"{key}events_per_s": count / wall, f"{key}events_per_cpu_s": count / cpu}
        if "release_" in trees:
            row["speedup"] = row["events_per_cpu_s"] / row["release_events_per_cpu_s"]
        rows.append(row)
    return rows
