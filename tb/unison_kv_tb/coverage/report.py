"""Runs the whole regression, reports its coverage, and fails below the goals."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from unison_kv.command import command
from unison_kv_tb.coverage import page
from unison_kv_tb.coverage.points import merge_runs, simulated_sources
from unison_kv_tb.coverage.summary import Summary
from unison_kv_tb.coverage.waivers import read_waivers
from unison_kv_tb.regression.runner import run_regression
from unison_kv_tb.regression.runs import DEFAULT_SEED, RUNS


def write_report(folders: Sequence[Path], out: Path) -> Summary:
    """Merge what these runs left, and write index.html, coverage.json and lcov.info."""
    summary = Summary(merge_runs(folders), simulated_sources(folders), read_waivers())
    out.mkdir(parents=True, exist_ok=True)
    html = page.render(summary, [folder.name for folder in folders])
    (out / "index.html").write_text(html, encoding="utf-8")
    summary.write_json(out / "coverage.json")
    summary.write_lcov(out / "lcov.info")
    return summary


@command("make coverage")
def main() -> int:
    parser = argparse.ArgumentParser(prog="make coverage", description=__doc__)
    parser.add_argument("--seed", type=int, default=DEFAULT_SEED)
    parser.add_argument("--out", type=Path, default=Path("build/coverage"))
    args = parser.parse_args()
    results = run_regression(args.out / "runs", RUNS, seed=args.seed)
    summary = write_report([result.folder for result in results], args.out)
    problems = summary.shortfalls()
    if any(result.failures() for result in results):
        problems.append("tests failed, so these figures do not count")
    print("", summary.table(), *problems, f"report: {args.out / 'index.html'}", sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
