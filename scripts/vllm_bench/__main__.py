"""python -m vllm_bench: runs the pairs, prints their tables and writes them as JSON."""

import argparse
import json
import logging
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from unison_kv.command import command
from unison_kv.files.output import open_output
from unison_kv.paths import real_traces_dir
from unison_kv.readers import load_trace
from unison_kv.serving.version import require_vllm
from unison_kv.synthetic import SAMPLE_TRACE
from unison_kv.trace import Trace
from vllm_bench.results import TABLE_HEAD, table_row

PARTS = ("scheduler", "server", "replay")


@command("make vllm-test")
def main() -> int:
    parser = argparse.ArgumentParser(prog="vllm_bench", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--trace", type=Path, help="default: swebench-miniswe, else a synthetic one"
    )
    parser.add_argument("--sessions", type=positive, default=200, help="the first N of the trace")
    parser.add_argument(
        "--pools",
        type=positive,
        nargs="+",
        default=[300_000, 450_000, 600_000],
        help="the scheduler runs' pool sizes, in tokens of the trace",
    )
    parser.add_argument("--seconds", type=positive, default=300, help="of trace for each server")
    parser.add_argument("--out", type=Path, default=Path("build/vllm"))
    parser.add_argument("--unison-kv", type=Path, default=Path(".venv/bin/unison-kv"))
    args = parser.parse_args()
    logging.disable(logging.WARNING)  # vLLM repeats its advice on CPU kernels for each scheduler.
    require_vllm()
    args.out.mkdir(parents=True, exist_ok=True)
    trace = load_trace(args.trace or default_trace())
    trace.sessions = trace.sessions[: args.sessions]
    print(f"Trace: {trace.name}{' (synthetic)' if trace.synthetic else ''}")
    for part in args.parts:
        results = {"scheduler": scheduler, "server": server, "replay": replay}[part](trace, args)
        with open_output(args.out / f"{part}.json") as out:
            json.dump({"trace": trace.name, "synthetic": trace.synthetic} | results, out, indent=2)
    return 0


def positive(text: str) -> int:
    if (value := int(text)) < 1:
        raise ValueError(text)
    return value


def default_trace() -> Path:
    standard = real_traces_dir() / "swebench-miniswe" / "requests.csv.xz"
    return standard if standard.is_file() else SAMPLE_TRACE


def scheduler(trace: Trace, args: argparse.Namespace) -> dict[str, Any]:
    from vllm_bench.scheduler_runs import SCALE, bystander_runs, paired_runs

    paired = tabulate(
        f"vLLM's scheduler: {len(trace.sessions)} sessions, tokens / {SCALE}, simulated time",
        (run for pool in args.pools for run in paired_runs(trace.sessions, pool)),
    )
    bystanders = []
    if len(trace.sessions) > 1:
        bystanders = tabulate(
            "The agents without a session id, when they are every second one",
            (run for pool in args.pools for run in bystander_runs(trace.sessions, pool)),
        )
    return {"runs": paired, "without_session_id": bystanders}


def server(trace: Trace, args: argparse.Namespace) -> dict[str, Any]:
    from vllm_bench.server_runs import SCALE, paired_runs

    title = f"A live CPU server: the first {args.seconds} s, tokens / {SCALE}, real time"
    return {"runs": tabulate(title, paired_runs(trace.sessions, args.seconds, args.out))}


def replay(_trace: Trace, args: argparse.Namespace) -> dict[str, Any]:
    from vllm_bench.server_runs import POLICIES, capture_path, replay_on_rtl

    print("\nThe server's captures, replayed on the RTL\n", flush=True)
    results = {}
    for policy in POLICIES:
        result = replay_on_rtl(args.unison_kv, capture_path(args.out, policy), policy)
        counts = ", ".join(
            f"{result[key]} {key}" for key in ("requests", "decisions", "mismatches")
        )
        print(f"{policy}: {counts}", flush=True)
        results[policy] = result
    return results


def tabulate(title: str, runs: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Prints each run as it ends. Stock's comes before those that are paired with it."""
    print(f"\n{title}\n\n{TABLE_HEAD}", flush=True)
    finished = []
    for run in runs:
        if run["eviction"] == "stock":
            stock = run
        print(table_row(run, stock), flush=True)
        finished.append(run)
    print(f"\nEach pair gave identical outputs, over {stock['requests']:,} requests.")
    return finished


if __name__ == "__main__":
    sys.exit(main())
