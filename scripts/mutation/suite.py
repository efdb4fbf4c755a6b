"""The tests that mutants face, cheapest first. All are tests of the project's own regression."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmark import baseline
from mutation.elaborated import Target
from mutation.schemata import UNMUTATED, plusarg
from unison_kv.errors import MismatchError, ToolError
from unison_kv.policies import RTL_POLICIES
from unison_kv.scoring.compare import check
from unison_kv_tb.bench.suite import MODULES
from unison_kv_tb.board import line, line_checks
from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine, Variant
from unison_kv_tb.regression.plan import tests_of
from unison_kv_tb.regression.result import LOG_FILE, Result, logs_by_test
from unison_kv_tb.regression.runs import DEFAULT_SEED, OPTIONS_VARIABLE, RUNS, Options, Run
from unison_kv_tb.scenarios import SCENARIOS
from unison_kv_tb.scenarios.stimulus import random_stream
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.checks import with_hostile_ram
from unison_kv_tb.toolchain.simulator import Simulation

_STREAM_EVENTS = 400
_BENCH_EVENTS = 600
_BENCH_SECONDS = 900

# A wrong identity or a combinational loop. Any other ToolError is no credit to the tests.
_CORE_ERRORS = "no unison-kv core|register map is version|reads back as|converge"

_stream = cache(random_stream)


@dataclass(frozen=True)
class NativeStage:
    """The directed scenarios and random streams, scored against the model."""

    design: Design
    streams: int  # For each policy, with trim and without.
    files: tuple[str, ...] = ("*",)  # Of the mutants that meet it, as patterns under rtl/.

    @property
    def name(self) -> str:
        design = self.design
        return f"native-{design.ranker}-{design.slots}{'' if design.horizon else '-no-horizon'}"

    @property
    def target(self) -> Target:
        return Target(self.design.top, self.design.parameters)

    def build(self, sources: Sequence[Path]) -> None:
        self._engine(sources, UNMUTATED).build()

    def _engine(self, sources: Sequence[Path], mutant: int) -> NativeEngine:
        # The cycles were recorded with the shipped memory.
        if self.design not in baseline.EXACT_DESIGNS:
            sources = with_hostile_ram(list(sources))
        return NativeEngine(self.design, Variant(sources), plusargs=[plusarg(mutant)])

    def first_failure(self, sources: Sequence[Path], mutant: int, only: str = "") -> str | None:
        for name, test in self._tests(self._engine(sources, mutant)):
            try:
                if only in ("", name):
                    test()
            except MismatchError:
                return name
            except ToolError as error:
                if not re.search(_CORE_ERRORS, str(error)):
                    raise
                return name
        return None

    def _tests(self, engine: NativeEngine) -> Iterator[tuple[str, Callable[[], object]]]:
        slots = self.design.slots
        policies = RTL_POLICIES if self.design.horizon else RTL_POLICIES[:1]
        for seed, policy, trim in product(range(self.streams), policies, (False, True)):
            config, stimuli = _stream(seed, slots, _STREAM_EVENTS, policy, trim)
            name = f"stream_{policy}{'_trim' * trim}_{seed}"
            yield name, partial(check, engine, config, policy, stimuli)
        for each in SCENARIOS:
            if each.config.slots == slots and each.policy in policies:
                yield (
                    each.name,
                    partial(check, engine, each.config, each.policy, list(each.stimuli)),
                )
        if self.design in baseline.EXACT_DESIGNS:
            yield "cycles", partial(baseline.require_exact_cycles, engine)


@dataclass(frozen=True)
class BenchStage:
    """Some tests of one run of the cocotb regression."""

    run_name: str
    patterns: tuple[str, ...]
    files: tuple[str, ...]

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
        run = self._run
        return Simulation(
            run.simulator, run.design, sources=tuple(sources), checked=True, hostile=run.hostile
        )

    def build(self, sources: Sequence[Path]) -> None:
        self._simulation(sources).command()

    def first_failure(self, sources: Sequence[Path], mutant: int, only: str = "") -> str | None:
        run, simulation = self._run, self._simulation(sources)
        chosen = Run(run.simulator, run.design, run.events, self.patterns)
        tests = [test for test in tests_of(run) if chosen.includes(test) and only in ("", test)]
        if not tests and only:
            return None
        options = Options(run.name, run.design, min(run.events, _BENCH_EVENTS), DEFAULT_SEED)
        environment = simulation.environment(MODULES) | {
            OPTIONS_VARIABLE: options.to_json(),
            "COCOTB_RANDOM_SEED": str(DEFAULT_SEED),
            "COCOTB_TEST_FILTER": rf"\.({'|'.join(map(re.escape, tests))})$",
            "COCOTB_MAX_FAILURES": "1",
        }
        command = [*simulation.command(), plusarg(mutant)]
        with TemporaryDirectory() as name:
            log = Path(name) / LOG_FILE
            tools.run_logged(
                command, log, env=environment, seconds=_BENCH_SECONDS, silent_seconds=_BENCH_SECONDS
            )
            if not logs_by_test(log.parent):
                raise ToolError(f"{self.name} ran no test:\n{tools.excerpt(log.read_text())}")
            cases = Result(run, log.parent, tests, options).cases()
        failed = (case for case in cases if [*case.iter("failure"), *case.iter("error")])
        return next((case.get("name") for case in failed), None)


@dataclass(frozen=True)
class BoardStage:
    """The checks of a board top's pins."""

    name: str  # Of the top module.
    checks: tuple[str, ...] = tuple(line_checks.CHECKS)
    files: tuple[str, ...] = ("fpga/*",)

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

_CORE = ("core/*", "ranker/*", "common/*", "unison_pkg.sv", "unison_ram.sv")
_BUS = ("bus/*", "common/unison_fifo.sv", "unison.sv")
_SHARED = ("bus/unison_shell.sv", "bus/unison_reg*", "bus/unison_event_entry.sv")
_SEQUENCE, _PRESCALE = "sideband.*_sequence_number", "control.longest_prescale"

_SMALL_SCAN = NativeStage(Design(5, "scan"), streams=5)
_BOARDS = (
    BoardStage("unison_ulx3s"),
    BoardStage("unison_zedboard", ("power_on", "the_button_resets_all"), ("*zedboard*",)),
)
_CONTROL = BenchStage(
    "verilator-tree-5",
    ("control.*", "counters.*", "random.*", "-random.stream_*", f"-{_PRESCALE}"),
    (*_CORE, *_BUS),
)

# A survivor costs all that it meets, so a bench test meets only the files that it is about.
# The native stages have already played the bench's scenarios and plain streams.
STAGES: tuple[Stage, ...] = (
    NativeStage(Design(5, "tree"), streams=10),
    _SMALL_SCAN,
    NativeStage(Design(64, "tree", horizon=False), streams=4),
    NativeStage(Design(4096, "tree"), streams=2),
    *_BOARDS,
    BenchStage("verilator-tree-5", ("registers.*",), _BUS),
    BenchStage(
        "verilator-tree-5", ("sideband.*", f"-{_SEQUENCE}"), (*_BUS, "core/unison_tider.sv")
    ),
    _CONTROL,
    BenchStage("verilator-tree-5", (_PRESCALE,), ("bus/unison_timer.sv", *_SHARED)),
    BenchStage("verilator-tree-5", (_SEQUENCE,), ("*descriptor_port.sv", "unison.sv", *_SHARED)),
    BenchStage(
        "verilator-stream-64", ("moves.*", "stream.*", "registers.*"), ("stream/*", *_SHARED)
    ),
    BenchStage("verilator-scan-256", ("counters.most_*",), ("bus/unison_counters.sv",)),
    BenchStage("verilator-scan-64", ("control.enable_*", "random.re*"), ("*scan_ranker.sv",)),
)

# The prover must succeed on each of these that has the mutant's file. Between them they build
# every generate branch, and the smallest and largest tables.
PROVED_ON: tuple[Stage, ...] = (
    _CONTROL,
    _SMALL_SCAN,
    NativeStage(Design(4096, "tree", horizon=False), streams=0),
    BenchStage("icarus-stream-5", (), ("stream/*", *_SHARED)),
    *_BOARDS,
)
