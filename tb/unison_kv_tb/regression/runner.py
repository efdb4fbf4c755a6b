"""Runs the cocotb regression, and takes its verdict from the simulators' JUnit files."""

import argparse
import json
import os
import re
import shutil
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from xml.etree import ElementTree

from unison_kv.command import command
from unison_kv.errors import InputError
from unison_kv.paths import rtl_sources
from unison_kv_tb.bench.suite import MODULES, TESTS
from unison_kv_tb.regression.runs import (
    DEFAULT_SEED,
    OPTIONS_VARIABLE,
    RUNS,
    SOURCES_FILE,
    Options,
    Run,
)
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.simulator import SIMULATORS, Simulation, read_results

_SECONDS = 1200
_LOG_FILE = "sim.log"
_WAVE_FILE = "waves.fst"


@dataclass(frozen=True)
class Result:
    run: Run
    folder: Path
    tests: list[str]  # Those that had to run.
    seed: int

    def cases(self) -> list[ElementTree.Element]:
        """One JUnit case for each test. A test that left no verdict, or was skipped, has failed."""
        reported = {case.get("name"): case for case in read_results(self.folder)}
        cases = []
        for test in self.tests:
            case = reported.get(test)
            if case is None or case.find("skipped") is not None:
                case = ElementTree.Element("testcase", name=test)
                ElementTree.SubElement(case, "failure", message="the test did not run to its end")
            case.set("classname", self.run.name)
            cases.append(case)
        return cases

    def failures(self) -> list[str]:
        options = Options(self.run.name, self.run.design, self.run.events, self.seed)
        reports = []
        for test, case in zip(self.tests, self.cases(), strict=True):
            for failure in (*case.iter("failure"), *case.iter("error")):
                message, command = failure.get("message", ""), options.reproduce(test)
                if command not in message:
                    message += f"\nto reproduce it with waves:\n  {command}"
                log = self.folder / _LOG_FILE
                reports.append(f"FAILED {test} on {self.run.name} (log: {log})\n{message}")
        return reports


def tests_of(run: Run, wanted: str = "") -> list[str]:
    """The run's tests. `wanted` is a test's name, its group, its last part, or a pattern."""
    return [
        name
        for name, entry in TESTS.items()
        if run.includes(name) and entry.needs(run.design)
        if any(fnmatchcase(part, wanted or "*") for part in (name, *name.split(".")))
    ]


def simulate(
    run: Run,
    out: Path,
    tests: Sequence[str],
    *,
    seed: int = DEFAULT_SEED,
    waves: bool = False,
    sources: Sequence[Path] = (),
) -> Result:
    if not tests:
        raise InputError(f"{run.name} has no test to run")
    folder = out / run.name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    simulation = Simulation(
        run.simulator,
        run.design,
        coverage=run.simulator == "verilator",
        waves=folder / _WAVE_FILE if waves else None,
        sources=tuple(sources),
    )
    environment = simulation.environment(MODULES) | {
        OPTIONS_VARIABLE: Options(run.name, run.design, run.events, seed).to_json(),
        "COCOTB_RANDOM_SEED": str(seed),
        "COCOTB_TEST_FILTER": rf"\.({'|'.join(map(re.escape, tests))})$",
    }
    command = simulation.command()
    texts = {str(path): path.read_text() for path in sources or rtl_sources()}
    (folder / SOURCES_FILE).write_text(json.dumps(texts))
    log = tools.run_tool(command, seconds=_SECONDS, cwd=folder, env=environment, check=False)
    (folder / _LOG_FILE).write_text(log)
    return Result(run, folder, list(tests), seed)


def write_junit(results: Sequence[Result], path: Path) -> None:
    root = ElementTree.Element("testsuites")
    for result in results:
        counts = {"tests": str(len(result.tests)), "failures": str(len(result.failures()))}
        suite = ElementTree.SubElement(root, "testsuite", counts, name=result.run.name)
        suite.extend(result.cases())
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def run_regression(
    out: Path, runs: Sequence[Run], test: str = "", seed: int = DEFAULT_SEED, waves: bool = False
) -> list[Result]:
    """Run them side by side, print how each went, and write out/junit.xml."""

    def run_one(run: Run) -> Result:
        result = simulate(run, out, tests_of(run, test), seed=seed, waves=waves)
        failures = result.failures()
        line = f"{run.name:<20}{len(result.tests):>4} tests, {len(failures)} failed"
        where = f"; waves in {result.folder / _WAVE_FILE}" if waves else ""
        print("\n\n".join([line + where, *failures]), flush=True)
        return result

    runs = [run for run in runs if tests_of(run, test)]
    if not runs:
        raise InputError("no test matches; `make sim ARGS=--list` names the runs and the tests")
    print(f"seed {seed}; a run's first build on Verilator takes up to a minute", flush=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(run_one, runs))
    write_junit(results, out / "junit.xml")
    return results


@command("make sim")
def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="make sim", description=__doc__)
    parser.add_argument("--sim", choices=SIMULATORS, help="only this simulator")
    parser.add_argument("--run", choices=[run.name for run in RUNS], help="only this run")
    parser.add_argument("--test", default="", help="a test, a group of tests, or a pattern")
    parser.add_argument("--seed", type=int, default=DEFAULT_SEED)
    parser.add_argument("--waves", action="store_true", help=f"write {_WAVE_FILE} for each run")
    parser.add_argument("--list", action="store_true", help="name the tests, and run none")
    parser.add_argument("--out", type=Path, default=Path("build/sim"))
    args = parser.parse_args(argv)
    runs = [r for r in RUNS if args.sim in (None, r.simulator) and args.run in (None, r.name)]
    if args.list:
        listings = ("\n  ".join([run.name, *tests_of(run, args.test)]) + "\n" for run in runs)
        sys.stdout.write("".join(listings))
        return 0
    results = run_regression(args.out, runs, args.test, args.seed, args.waves)
    total, failed = sum(len(r.tests) for r in results), sum(len(r.failures()) for r in results)
    print(f"{total - failed} of {total} tests passed; JUnit XML in {args.out / 'junit.xml'}")
    return 1 if failed else 0
