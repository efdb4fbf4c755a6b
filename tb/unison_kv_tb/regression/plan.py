"""Chooses the runs and their tests: for the simulators asked for, and for what a user's RTL has."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from unison_kv.errors import InputError, ToolError, UnisonError
from unison_kv_tb.bench.engine import read_design
from unison_kv_tb.bench.suite import TESTS
from unison_kv_tb.regression.runs import RUNS, Run
from unison_kv_tb.toolchain.rtl import Rtl
from unison_kv_tb.toolchain.simulator import SIMULATORS, Simulation, require_simulator

Say = Callable[[str], None]


def tests_of(run: Run, wanted: str = "") -> list[str]:
    """The run's tests. `wanted` is a test's name, its group, its last part, or a pattern."""
    return [
        name
        for name, entry in TESTS.items()
        if run.includes(name) and entry.needs(run.design)
        if any(fnmatchcase(part, wanted or "*") for part in (name, *name.split(".")))
    ]


def simulation_of(run: Run, rtl: Rtl, coverage: bool = True) -> Simulation:
    """Coverage is of the shipped RTL, and would only slow a user's."""
    coverage = coverage and run.simulator == "verilator" and rtl.origin is None
    return Simulation(
        run.simulator, run.design, coverage, sources=rtl, checked=True, hostile=run.hostile
    )


def plan(rtl: Rtl, simulator: str | None, name: str | None, say: Say) -> list[Run]:
    """`name` picks one run. What is left out or changed for another reason is said."""
    if name and not simulator:
        simulator = next(s for s in (*SIMULATORS, name.rsplit("-", 2)[0]) if name.startswith(s))
    runs = [run for each in _simulators(simulator, say) for run in _runs_on(each)]
    for top in dict.fromkeys(run.design.top for run in runs):
        if rtl.origin and rtl.has(top):
            say(f"testing {rtl.name_of(top)} of {rtl.origin}")
        elif rtl.origin:
            say(f"not run: the tests of {top}, as no top module has its ports")
    runs = _fitted([run for run in runs if rtl.has(run.design.top)], rtl, say)
    if name and name not in (names := [run.name for run in runs]):
        raise InputError(f"there is no run {name}; choose from {', '.join(names)}")
    return [run for run in runs if name in (None, run.name)]


def _simulators(asked: str | None, say: Say) -> list[str]:
    if asked:
        require_simulator(asked)
        return [asked]
    errors = {}
    for simulator in SIMULATORS:
        try:
            require_simulator(simulator)
        except ToolError as error:
            errors[simulator] = f"not run on {simulator}: {error}"
    if len(errors) == len(SIMULATORS):
        raise ToolError("\n".join(errors.values()))
    for error_text in errors.values():
        say(error_text)
    return [simulator for simulator in SIMULATORS if simulator not in errors]


def _runs_on(simulator: str) -> list[Run]:
    """Another simulator takes the runs of both of ours."""
    if simulator in SIMULATORS:
        return [run for run in RUNS if run.simulator == simulator]
    return _merged([replace(run, simulator=simulator) for run in RUNS])


def _fitted(runs: Sequence[Run], rtl: Rtl, say: Say) -> list[Run]:
    """A wrapper may fix parameters. Its registers then tell the design that it is."""
    fitted, designs = [], {}
    for run in runs:
        top, wanted = run.design.top, run.design.parameters
        settable = rtl.settable(top, wanted)
        key = (run.simulator, top, *settable.values())
        if settable != wanted and key not in designs:
            fixed = ", ".join(name for name in wanted if name not in settable)
            say(f"{rtl.name_of(top)} fixes {fixed}; building it on {run.simulator} to read them")
            try:
                designs[key] = read_design(simulation_of(run, rtl))
            except InputError:
                raise
            except UnisonError:
                designs[key] = run.design  # Its tests will fail, and say why.
        fitted.append(replace(run, design=designs.get(key, run.design)))
    return _merged(fitted)


def _merged(runs: Sequence[Run]) -> list[Run]:
    """The first run of a name takes over the tests of the others."""
    by_name: dict[str, Run] = {}
    for run in runs:
        if (first := by_name.setdefault(run.name, run)) is not run:
            by_name[run.name] = replace(first, patterns=(*tests_of(first), *tests_of(run)))
    return list(by_name.values())
