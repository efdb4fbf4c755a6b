"""The tests that mutants face, cheapest first. All are tests of the project's own regression."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from mutation.elaborated import Target
from mutation.schemata import plusarg
from unison_kv.errors import MismatchError, ToolError
from unison_kv.policies import RTL_POLICIES
from unison_kv.scoring.compare import check
from unison_kv_tb.bench.suite import MODULES
from unison_kv_tb.board import line, line_checks
from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine, Variant
from unison_kv_tb.regression.plan import tests_of
from unison_kv_tb.regression.runs import DEFAULT_SEED, OPTIONS_VARIABLE, RUNS, Options, Run
from unison_kv_tb.scenarios import SCENARIOS
from unison_kv_tb.scenarios.stimulus import random_stream
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.simulator import Simulation, read_results

_STREAM_EVENTS = 400
_BENCH_SECONDS = 300

# A wrong identity or a combinational loop. Any other ToolError is no credit to the tests.
_CORE_ERRORS = "no unison-kv core|register map is version|reads back as|converge"

_stream = cache(random_stream)


@dataclass(frozen=True)
class NativeStage:
    """The directed scenarios and random streams, scored against the model."""

    design: Design
    streams: int  # For each policy.

    @property
    def name(self) -> str:
        design = self.design
        return f"native-{design.ranker}-{design.slots}{'' if design.horizon else '-no-horizon'}"

    @property
    def target(self) -> Target:
        return Target(self.design.top, self.design.parameters)

    def build(self, sources: Sequence[Path]) -> None:
        NativeEngine(self.design, Variant(sources)).build()

    def first_failure(self, sources: Sequence[Path], mutant: int, only: str = "") -> str | None:
        engine = NativeEngine(self.design, Variant(sources), plusargs=[plusarg(mutant)])
        engine.build()
        slots = self.design.slots
        policies = RTL_POLICIES if self.design.horizon else RTL_POLICIES[:1]
        cases = [
            (f"stream_{policy}_{seed}", policy, *_stream(seed, slots, _STREAM_EVENTS, policy))
            for seed in range(self.streams)
            for policy in policies
        ]
        cases += [
            (each.name, each.policy, each.config, list(each.stimuli))
            for each in SCENARIOS
            if each.config.slots == slots and each.policy in policies
        ]
        for name, policy, config, stimuli in cases:
            if only not in ("", name):
                continue
            try:
                check(engine, config, policy, stimuli)
            except MismatchError:
                return name
            except ToolError as error:
                if not re.search(_CORE_ERRORS, str(error)):
                    raise
                return name
        return None


@dataclass(frozen=True)
class BenchStage:
    """Some tests of one run of the cocotb regression."""

    run_name: str
    patterns: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.run_name

    @property
    def _run(self) -> Run:
        return next(run for run in RUNS if run.name == self.run_name)

    @property
    def target(self) -> Target:
        return Target(self._run.design.top, self._run.design.parameters)

    def _simulation(self, sources: Sequence[Path]) -> Simulation:
        return Simulation(self._run.simulator, self._run.design, sources=tuple(sources))

    def build(self, sources: Sequence[Path]) -> None:
        self._simulation(sources).command()

    def first_failure(self, sources: Sequence[Path], mutant: int, only: str = "") -> str | None:
        run, simulation = self._run, self._simulation(sources)
        chosen = Run(run.simulator, run.design, run.events, self.patterns)
        tests = [test for test in tests_of(run) if chosen.includes(test) and only in ("", test)]
        if only and not tests:
            return None
        environment = simulation.environment(MODULES) | {
            OPTIONS_VARIABLE: Options(run.name, run.design, run.events, DEFAULT_SEED).to_json(),
            "COCOTB_RANDOM_SEED": str(DEFAULT_SEED),
            "COCOTB_TEST_FILTER": rf"\.({'|'.join(map(re.escape, tests))})$",
            "COCOTB_MAX_FAILURES": "1",
        }
        command = [*simulation.command(), plusarg(mutant)]
        with TemporaryDirectory() as folder:
            try:
                log = tools.run_tool(
                    command, seconds=_BENCH_SECONDS, cwd=Path(folder), env=environment, check=False
                )
            except ToolError as error:
                if "did not finish" not in str(error):
                    raise
                return "timeout"
            cases = read_results(Path(folder))
        for case in cases:
            if case.find("failure") is not None or case.find("error") is not None:
                return case.get("name")
        if not tests or len(cases) != len(tests):
            raise ToolError(f"{self.name} ran {len(cases)} of {len(tests)} tests:\n{log[-2000:]}")
        return None


@dataclass(frozen=True)
class BoardStage:
    """The checks of a board top's pins. Only mutants of rtl/fpga meet them."""

    name: str  # Of the top module.
    checks: tuple[str, ...] = tuple(line_checks.CHECKS)

    @property
    def target(self) -> Target:
        return Target(self.name, line.PARAMETERS)

    def build(self, sources: Sequence[Path]) -> None:
        line.build(self.name, sources)

    def first_failure(self, sources: Sequence[Path], mutant: int, only: str = "") -> str | None:
        program = line.build(self.name, sources)
        for name in self.checks:
            try:
                if only in ("", name):
                    line_checks.run_check(name, self.name, program, [plusarg(mutant)])
            except MismatchError:
                return name
        return None


Stage = NativeStage | BenchStage | BoardStage

_SMALL_TREE = NativeStage(Design(5, "tree"), streams=16)
_SMALL_SCAN = NativeStage(Design(5, "scan"), streams=8)
_BOARDS = (
    BoardStage("unison_ulx3s"),
    BoardStage("unison_zedboard", ("power_on", "the_button_resets_all")),
)
_SIDEBAND = BenchStage("verilator-tree-5", ("*", "-directed.*", "-random.stream_*", "-guards.*"))
_STREAM = BenchStage("verilator-stream-64", ("moves.*", "stream.*", "registers.*"))

# The native stages have already played the bench's scenarios and plain streams.
STAGES: tuple[Stage, ...] = (
    _SMALL_TREE,
    _SMALL_SCAN,
    NativeStage(Design(64, "tree", horizon=False), streams=5),
    NativeStage(Design(4096, "tree"), streams=1),
    *_BOARDS,
    _SIDEBAND,
    _STREAM,
    BenchStage("verilator-scan-64", ("control.enable_*",)),
)

# The prover must succeed on each of these that has the mutant's file.
PROVED_ON: tuple[Stage, ...] = (_SIDEBAND, _SMALL_SCAN, _STREAM, *_BOARDS)
