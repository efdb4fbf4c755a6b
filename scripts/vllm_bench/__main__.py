"""python -m vllm_bench: runs the pairs, prints their tables and writes them as JSON."""

import argparse
import logging
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from unison_kv.command import command
from unison_kv.files.output import write_json
from unison_kv.paths import real_traces_dir
from unison_kv.readers import load_trace
from unison_kv.serving.version import require_vllm
from unison_kv.synthetic import SAMPLE_TRACE
from vllm_bench.accuracy import compare
from vllm_bench.results import table

PARTS = ("scheduler", "offload", "harm", "server", "replay")
TITLES = {
    "scheduler": "vLLM's scheduler, in simulated time",
    "bystanders": "The agents without a session id, when they are every second one",
    "offload": "Eager CPU offload",
    "harm": "Other cache groups and connectors",
    "server": "A live CPU server, in real time",
    "replay": "The server's captures, replayed on the RTL",
}
# Around the knee of each standard trace's hit rate, with 32 agents.
POOLS = {
    "swebench-miniswe": (300_000, 450_000, 600_000),
    "swerebench-claudecode": (900_000, 1_200_000, 1_500_000),
    "interactive-claudecode": (1_000_000, 1_500_000, 2_500_000),
}
_OTHER_POOLS = POOLS["swebench-miniswe"]


@command("make vllm-test")
def main() -> int:
    parser = argparse.ArgumentParser(prog="vllm_bench", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--trace", type=Path, help="default: the standard traces, else a synthetic one"
    )
    parser.add_argument("--sessions", type=positive, default=200, help="the first N of a trace")
    parser.add_argument(
        "--pools", type=positive, nargs="+", help="the scheduler's pools, in tokens of the trace"
    )
    parser.add_argument("--scale", type=positive, default=32, help="divides the scheduler's tokens")
    parser.add_argument("--seconds", type=positive, default=300, help="of trace for each server")
    parser.add_argument("--repeats", type=positive, default=1, help="of the live runs")
    parser.add_argument("--tiny", action="store_true", help="serve a tiny model, not distilgpt2")
    parser.add_argument("--out", type=Path, default=Path("build/vllm"))
    parser.add_argument("--unison-kv", type=Path, default=Path(".venv/bin/unison-kv"))
    args = parser.parse_args()
    logging.disable(logging.WARNING)  # vLLM repeats its advice on CPU kernels for each scheduler.
    require_vllm()
    args.out.mkdir(parents=True, exist_ok=True)
    grid = {path: args.pools or pools for path, pools in traces(args.trace).items()}
    first = load_trace(next(iter(grid)))
    if first.synthetic:
        print(f"The trace, {first.name}, is synthetic.")
    for part in args.parts:
        if part == "server":
            from vllm_bench.server_runs import paired_runs

            sessions = first.sessions[: args.sessions]
            runs = paired_runs(sessions, args.seconds, args.out, args.repeats, args.tiny)
            results = tabulate(part, runs, args.out)
        else:
            results = replay(args) if part == "replay" else simulated(part, grid, args)
        described = {"trace": first.name, "synthetic": first.synthetic}
        write_json(args.out / f"{part}.json", described | results)
    return 0


def positive(text: str) -> int:
    if (value := int(text)) < 1:
        raise ValueError(text)
    return value


def traces(given: Path | None) -> dict[Path, tuple[int, ...]]:
    """Each trace to run, and its pool sizes."""
    standard = {real_traces_dir() / name / "requests.csv.xz": POOLS[name] for name in POOLS}
    if given is None and all(path.is_file() for path in standard):
        return dict(standard)
    return {given or SAMPLE_TRACE: standard.get((given or SAMPLE_TRACE).resolve(), _OTHER_POOLS)}


def simulated(part: str, grid: dict[Path, Any], args: argparse.Namespace) -> dict[str, Any]:
    from vllm_bench.cells import Cells
    from vllm_bench.scheduler_runs import CELLS

    cells = Cells(args.out / "cells")
    results = tabulate(
        part,
        (
            {"case": case, "eviction": eviction} | cells.run(cell)
            for case, eviction, cell in CELLS[part](grid, args.sessions, args.scale)
        ),
        args.out,
    )
    if part in ("scheduler", "offload"):
        results |= compare(results["runs"])
    if part == "scheduler":
        results["without_session_id"] = simulated("bystanders", grid, args)["runs"]
    return results


def replay(args: argparse.Namespace) -> dict[str, Any]:
    from vllm_bench.server_runs import POLICIES, capture_path, replay_on_rtl

    print(TITLES["replay"], flush=True)
    results = {}
    for policy in POLICIES:
        result = replay_on_rtl(args.unison_kv, capture_path(args.out, policy), policy)
        print(
            "{}: {requests} requests, {decisions} decisions, {mismatches} mismatches; hit rate "
            "{token_hit_rate:.1%}, the server's {server_hit_rate:.1%}".format(policy, **result),
            flush=True,
        )
        results[policy] = result
    return results


def tabulate(part: str, runs: Iterable[dict[str, Any]], out: Path) -> dict[str, Any]:
    """Writes each run as it ends, so that an interruption loses only one."""
    finished = []
    for run in runs:
        print(f"{part}: {run['eviction']} hit {run['hit_rate']:.1%}", file=sys.stderr, flush=True)
        finished.append(run)
        write_json(out / f"{part}.json", {"runs": finished})
    print(f"\n{table(TITLES[part], finished)}\n", flush=True)
    if any(run["eviction"] != "stock" for run in finished):
        print("Each pair gave identical outputs.\n")
    return {"runs": finished}


if __name__ == "__main__":
    sys.exit(main())
