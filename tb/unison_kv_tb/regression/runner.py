"""Runs the cocotb regression, side by side, and reports it."""

import argparse
import json
import os
import re
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from threading import Event

from unison_kv.errors import InputError, MismatchError, ToolError
from unison_kv_tb.bench.suite import MODULES
from unison_kv_tb.regression.plan import plan, simulation_of, tests_of
from unison_kv_tb.regression.progress import Progress
from unison_kv_tb.regression.result import LOG_FILE, Result, write_junit
from unison_kv_tb.regression.runs import DEFAULT_SEED, OPTIONS_VARIABLE, SOURCES_FILE, Options, Run
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.rtl import Rtl

_SILENT_SECONDS = 600  # The bench finds a hung core by itself, so this is for a hung simulator.
_FEWEST_EVENTS_A_SECOND = 20  # A test is silent while it runs.
_SILENCES = 6  # In the time limit of a whole run.
_WAVE_FILE = "waves.fst"
_FAILURES_SHOWN = 3  # Of each run: a broken core fails most tests in the same way.


def simulate(
    run: Run,
    out: Path,
    tests: Sequence[str],
    *,
    seed: int = DEFAULT_SEED,
    waves: bool = False,
    sources: Sequence[Path] | Rtl = (),
    stop: Event | None = None,
    plusargs: Sequence[str] = (),
    verdict_only: bool = False,
) -> Result:
    """With `verdict_only` it counts no coverage, and stops at the first test that fails."""
    if not tests:
        raise InputError(f"{run.name} has no test to run")
    rtl, folder = Rtl.of(sources), out / run.name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    simulation = simulation_of(run, rtl, coverage=not verdict_only)
    simulation = replace(simulation, waves=folder / _WAVE_FILE if waves else None)
    options = Options(run.name, run.design, run.events, seed, rtl.arguments, not verdict_only)
    environment = simulation.environment(MODULES) | {
        OPTIONS_VARIABLE: options.to_json(),
        "COCOTB_RANDOM_SEED": str(seed),
        "COCOTB_TEST_FILTER": rf"\.({'|'.join(map(re.escape, tests))})$",
        **({"COCOTB_MAX_FAILURES": "1"} if verdict_only else {}),
    }
    command = [*simulation.command(), *plusargs]
    if rtl.origin is None:
        texts = {str(path): path.read_text() for path in rtl.files.sources}
        (folder / SOURCES_FILE).write_text(json.dumps(texts))
    log = folder / LOG_FILE
    silence = _SILENT_SECONDS + run.events / _FEWEST_EVENTS_A_SECOND
    limits = {"seconds": _SILENCES * silence, "silent_seconds": silence}
    tools.run_logged(command, log, env=environment, stop=stop, **limits)
    if "Initialized cocotb" not in (said := log.read_text(errors="replace")):
        raise ToolError(f"{run.simulator} did not start (log: {log}):\n{tools.excerpt(said)}")
    return Result(run, folder, list(tests), options, simulation.has_checker)


def run_regression(
    out: Path,
    runs: Sequence[Run],
    test: str = "",
    seed: int = DEFAULT_SEED,
    waves: bool = False,
    sources: Sequence[Path] | Rtl = (),
    jobs: int | None = None,
) -> list[Result]:
    """Run them side by side, print how each went, and write out/junit.xml."""
    planned = {run: tests for run in runs if (tests := tests_of(run, test))}
    if not planned:
        raise InputError("no test matches; --list names the runs and the tests")
    print(f"seed {seed}; a run's first build on Verilator takes up to a minute", flush=True)
    (out / "junit.xml").unlink(missing_ok=True)
    stop, pool = Event(), ThreadPoolExecutor(jobs or os.cpu_count())
    futures = [
        pool.submit(simulate, run, out, tests, seed=seed, waves=waves, sources=sources, stop=stop)
        for run, tests in planned.items()
    ]
    waiting = {future: out / run.name for future, run in zip(futures, planned, strict=True)}
    try:
        with closing(Progress(sum(map(len, planned.values())))) as progress:
            while waiting:
                del waiting[finished := progress.next_result(waiting)]
                progress.say(_report(finished.result(), waves))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    results = [future.result() for future in futures]
    write_junit(results, out / "junit.xml")
    return results


def _report(result: Result, waves: bool) -> str:
    failures, skips = result.failures(), result.skips()
    line = f"{result.run.name:<26}{len(result.tests):>4} tests, {len(failures)} failed"
    line += f", {len(skips)} skipped" * bool(skips)
    if waves:
        own = result.folder / _WAVE_FILE
        line += f"; waves in {own if own.exists() else result.folder}"
    rest = "\n".join(failure.partition(" (log")[0] for failure in failures[_FAILURES_SHOWN:])
    return "\n\n".join(filter(None, ["\n".join([line, *skips]), *failures[:_FAILURES_SHOWN], rest]))


def verify(args: argparse.Namespace) -> int:
    rtl = Rtl.of() if args.rtl is None else Rtl.read(Path(args.rtl), args.top or "")
    runs = plan(rtl, args.sim, args.only_run, lambda text: print(text, flush=True))
    runs = [replace(run, events=args.events or run.events) for run in runs]
    if args.list:
        for run in runs:
            print("\n  ".join([run.name, *tests_of(run, args.test)]))
        return 0
    results = run_regression(args.out, runs, args.test, args.seed, args.waves, rtl, args.jobs)
    total = sum(len(result.tests) for result in results)
    failed, skipped = sum(len(r.failures()) for r in results), sum(len(r.skips()) for r in results)
    simulators = " and ".join(dict.fromkeys(result.run.simulator for result in results))
    print(
        f"{total - failed - skipped} of {total} tests passed on {simulators}"
        + f", {skipped} skipped" * bool(skipped)
        + f"; JUnit XML in {args.out / 'junit.xml'}"
    )
    if skipped == total:
        raise InputError("every test that was chosen was skipped, so nothing was verified")
    return MismatchError.exit_status if failed else 0
