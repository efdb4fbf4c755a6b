"""The tests that mutants face, cheapest first. All are tests of the project's own regression."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import cycle, product
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmark import baseline
from mutation.elaborated import Target
from mutation.schemata import UNMUTATED, plusarg
from unison_kv.errors import MismatchError, ToolError
from unison_kv.scoring.compare import check
from unison_kv_tb.board import line, line_checks
from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine
from unison_kv_tb.native.probe import check_values, probed
from unison_kv_tb.regression.plan import simulation_of, tests_of
from unison_kv_tb.regression.result import LOG_FILE, logs_by_test
from unison_kv_tb.regression.runner import simulate
from unison_kv_tb.regression.runs import RUNS, Run
from unison_kv_tb.scenarios import SCENARIOS
from unison_kv_tb.scenarios.stimulus import random_stream
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.checks import HOSTILE_RAM, POWER_ON
from unison_kv_tb.toolchain.rtl import Rtl

_STREAM_EVENTS = 400
_BENCH_EVENTS = 600
_RAM = "unison_ram.sv"
_ONES, _NOISE = POWER_ON[1:3]

# A wrong identity, a combinational loop, a stray write or an assertion. No other ToolError kills.
_CORE_ERRORS = (
    "no unison-kv core|register map is version|reads back as|converge|beyond its depth|core broke"
)

_stream = cache(random_stream)


def _target(design: Design) -> Target:
    return Target(design.top, design.parameters)


def _hostile(sources: Sequence[Path]) -> list[Path]:
    """By name, since the shipped memory may have mutants in it."""
    return [HOSTILE_RAM if path.name == _RAM else path for path in sources]


@dataclass(frozen=True)
class NativeStage:
    """The directed scenarios and random streams, scored against the model."""

    design: Design
    streams: int  # For each policy, with trim and without. Every third is wide.
    files: tuple[str, ...] = ("*",)  # Of the mutants that meet it, as patterns under rtl/.
    first_seed: int = 0  # A stage that goes on from another's last plays no scenarios.

    @property
    def name(self) -> str:
        design = self.design
        name = f"native-{design.ranker}-{design.slots}-{design.event_depth}x{design.decision_depth}"
        return name if design.horizon else f"{name}-no-horizon"

    @property
    def target(self) -> Target:
        return _target(self.design)

    def build(self, sources: Sequence[Path]) -> None:
        self.engine(sources, UNMUTATED).build()

    def engine(self, sources: Sequence[Path], mutant: int) -> NativeEngine:
        variant = probed(sources if self._counts_cycles else _hostile(sources))
        return NativeEngine(self.design, variant, plusargs=[plusarg(mutant)])

    @property
    def _counts_cycles(self) -> bool:
        """They were recorded with the shipped memory."""
        return self.design in baseline.EXACT_DESIGNS.values()

    def first_failure(self, sources: Sequence[Path], mutant: int, only: str = "") -> str | None:
        for name, test in self._tests(self.engine(sources, mutant)):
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
        slots, policies = self.design.slots, self.design.policies
        # The period of the starts is odd, so that each meets every kind of stream.
        starts = cycle((*POWER_ON, _ONES))
        seeds = range(self.first_seed, self.first_seed + self.streams)
        for seed, policy, trim in product(seeds, policies, (False, True)):
            config, stimuli = _stream(seed, slots, _STREAM_EVENTS, policy, trim, seed % 3 == 2)
            name, started = f"stream_{policy}{'_trim' * trim}_{seed}", next(starts)
            yield (
                name,
                partial(check_values, engine.with_plusargs(*started), config, policy, stimuli),
            )
        for each in (written.with_slots(slots) for written in SCENARIOS):
            if each.policy in policies and not self.first_seed:
                yield (
                    each.name,
                    partial(check, engine, each.config, each.policy, list(each.stimuli)),
                )
        if self._counts_cycles:
            yield "cycles", partial(baseline.require_exact_cycles, engine)


@dataclass(frozen=True)
class BenchStage:
    """Some tests of one run of the cocotb regression, always on Verilator."""

    run_name: str
    patterns: tuple[str, ...]
    files: tuple[str, ...]
    start: tuple[str, ...] = _NOISE  # One of POWER_ON, in place of Icarus's X.

    @property
    def name(self) -> str:
        return self._run.name

    @property
    def _run(self) -> Run:
        run = next(run for run in RUNS if run.name == self.run_name)
        return replace(run, simulator="verilator", events=min(run.events, _BENCH_EVENTS))

    @property
    def target(self) -> Target:
        return _target(self._run.design)

    def build(self, sources: Sequence[Path]) -> None:
        simulation_of(self._run, Rtl.of(_hostile(sources)), coverage=False).command()

    def first_failure(self, sources: Sequence[Path], mutant: int, only: str = "") -> str | None:
        run = self._run
        chosen = replace(run, patterns=self.patterns)
        tests = [test for test in tests_of(run) if chosen.includes(test) and only in ("", test)]
        if not tests and only:
            return None
        plusargs = [plusarg(mutant), *self.start]
        with TemporaryDirectory() as out:
            result = simulate(
                run,
                Path(out),
                tests,
                sources=_hostile(sources),
                plusargs=plusargs,
                verdict_only=True,
            )
            if not (begun := logs_by_test(result.folder)):
                log = (result.folder / LOG_FILE).read_text()
                raise ToolError(f"{self.name} ran no test:\n{tools.excerpt(log)}")
            cases = result.cases()
        failed = [c.get("name") for c in cases if [*c.iter("failure"), *c.iter("error")]]
        # Those that the stop left out have failed too, and the simulator has its own order.
        return next((test for test in (*begun, *tests) if test in failed), None)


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


@dataclass(frozen=True, eq=False)
class Block:
    """What the prover is given: a top, and the files whose mutants it is asked about there."""

    target: Target
    files: tuple[str, ...]


Stage = NativeStage | BenchStage | BoardStage

_CORE = ("core/*", "ranker/*", "common/*", "unison_pkg.sv", _RAM)
_BUS = ("bus/*", "common/unison_fifo.sv", "unison.sv")
_SHARED = ("bus/unison_shell.sv", "bus/unison_reg*", "bus/unison_event_entry.sv")
_STREAM = ("stream/*", *_SHARED)
_TRAFFIC = ("control.*", "counters.*", "sideband.*", "random.*", "-random.stream_*")
_LONG = ("registers.bit_walking", "stream.scenarios")
_RESTARTS = (
    "control.enable_*",
    "control.reset_*",
    "control.disable_*",
    "random.re*",
    "random.dis*",
)

# Only a deep event FIFO lets the engine send bursts, in which the stages overlap.
_BURSTS = Design(5, event_depth=32)
_STALLS = Design(5, event_depth=32, decision_depth=2)

_BOARDS = (
    BoardStage("unison_ulx3s"),
    BoardStage("unison_zedboard", ("power_on", "the_button_resets_all"), ("*zedboard*",)),
)

# A survivor costs all that it meets, so a bench test meets only the files that it is about.
# The native stages have already played the bench's scenarios and plain streams.
STAGES: tuple[Stage, ...] = (
    NativeStage(_BURSTS, streams=9, files=_CORE),
    NativeStage(_STALLS, streams=6, files=_CORE, first_seed=9),
    NativeStage(_STALLS, streams=1, files=_BUS),
    NativeStage(_BURSTS, streams=1, files=_BUS),
    NativeStage(Design(5, "scan"), streams=3, files=(*_CORE, "*hazard*")),
    NativeStage(Design(64, event_depth=32), streams=3, files=_CORE),
    NativeStage(Design(256, event_depth=32), streams=2, files=_CORE),
    NativeStage(Design(5), streams=6, files=_CORE, first_seed=15),
    *_BOARDS,
    BenchStage("verilator-tree-5", ("registers.*", *_TRAFFIC), _BUS, _ONES),
    BenchStage("icarus-stream-5", ("*", *(f"-{each}" for each in _LONG)), _STREAM, _ONES),
    NativeStage(Design(64, horizon=False, event_depth=32), streams=2, files=(*_CORE, *_BUS)),
    BenchStage("verilator-tree-5", ("registers.reset_values", *_TRAFFIC), _CORE),
    NativeStage(_STALLS, streams=20, files=_CORE, first_seed=21),
    NativeStage(Design(4096), streams=1, files=(*_CORE, *_SHARED), first_seed=1),
    BenchStage("verilator-stream-64", ("*",), _STREAM),
    BenchStage("verilator-tree-7", ("*", "-random.*"), ("unison.sv", *_SHARED)),
    BenchStage("verilator-scan-256", ("counters.most_*",), ("*counters.sv", "*tider.sv")),
    BenchStage("icarus-scan-5", _RESTARTS, ("*ranker.sv", "*core.sv", "*intake.sv")),
    BenchStage("verilator-tree-256", _RESTARTS, ("*forest.sv", "*finals.sv", "*intake.sv")),
)

_ALL = (*_CORE, *_BUS)
_LARGEST = Design(4096, horizon=False, event_depth=2048, decision_depth=2048)

# The prover must succeed on each of these that builds the mutant's place, and there must be one.
PROVED_ON = (
    Block(_target(Design(5, sideband=True, event_depth=4, decision_depth=2)), _ALL),
    Block(_target(Design(5, "scan")), _ALL),
    Block(_target(_LARGEST), _ALL),
    Block(_target(Design(5, "scan", event_depth=2, decision_depth=2, moves=3)), _STREAM),
    *(Block(board.target, board.files) for board in _BOARDS),
)
