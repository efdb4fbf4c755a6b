"""The checked environment, and the decorator that makes a UVM test of a coroutine."""

import logging
import os
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import wraps
from random import Random
from typing import Any

import cocotb
from pyuvm import ConfigDB, uvm_factory, uvm_root, uvm_test

from unison_kv_tb.bench import pins
from unison_kv_tb.bench.covergroups import Coverage, save_coverage
from unison_kv_tb.bench.env import Env
from unison_kv_tb.bench.host import Host
from unison_kv_tb.bench.register_checker import RegisterChecker
from unison_kv_tb.bench.scoreboard import IncompleteTestError, Scoreboard
from unison_kv_tb.bench.stream.agent import StreamAgent
from unison_kv_tb.bench.stream.dma import CopyingDma
from unison_kv_tb.bench.stream.monitor import StreamMonitor
from unison_kv_tb.engine import Design
from unison_kv_tb.regression.runs import OPTIONS_VARIABLE, Options

_MOST_CYCLES = 20_000_000


class CheckedEnv(Env):
    def build_phase(self) -> None:
        super().build_phase()
        self.register_checker = RegisterChecker.create("register_checker", self)
        self.scoreboard = Scoreboard.create("scoreboard", self)
        self.coverage = Coverage.create("coverage", self)
        self.coverage.sampling = ConfigDB().get(self, "", "coverage")
        self.register_checker.core = self.scoreboard.core = self.coverage.core = self.core

    def connect_phase(self) -> None:
        # A port calls subscribers in this order. Those before the CoreMonitor see the old state.
        self.apb.monitor.port.connect(self.register_checker.analysis_export)
        for source in (self.register_checker, self.pins, self.event_source, *self.descriptor_sinks):
            source.port.connect(self.coverage.analysis_export)
        super().connect_phase()
        for source in (self.core, self.apb.monitor, *self.descriptor_sinks, self.pins):
            source.port.connect(self.scoreboard.analysis_export)
        for source in (self.core, self.scoreboard):
            source.port.connect(self.coverage.analysis_export)


class StreamEnv(CheckedEnv):
    def build_ports(self) -> None:
        self.copier = CopyingDma.create("copier", self)
        self.streams = self.copier.streams = StreamAgent.create("streams", self)
        self.core = StreamMonitor.create("core", self)
        self.event_source, self.descriptor_sinks = self.streams, []

    def connect_phase(self) -> None:
        super().connect_phase()
        for source in (self.core, self.streams, self.pins):
            source.port.connect(self.copier.analysis_export)


class Bench(uvm_test):
    """What a test is given: a core just out of reset, a host for it, and its own random numbers."""

    entry: "Entry"

    def build_phase(self) -> None:
        self.options = Options.from_json(os.environ[OPTIONS_VARIABLE])
        self.design = self.options.design
        self.policies = self.design.policies
        # Each test has its own stream, so that it repeats when run alone.
        self.random = Random(f"{self.options.seed}/{self.options.run}/{self.entry.name}")
        ConfigDB().set(None, "*", "design", self.design)
        ConfigDB().set(None, "*", "coverage", self.options.coverage)
        for override in self.entry.overrides:
            uvm_factory().set_type_override_by_type(override.__base__, override)
        self.env = (StreamEnv if self.design.moves else CheckedEnv)("env", self)

    def end_of_elaboration_phase(self) -> None:
        self.host = Host(self.env.apb.sequencer, self.design)
        self.scoreboard: Scoreboard = self.env.scoreboard
        self.scoreboard.reproduce = self.options.reproduce(self.entry.name)

    async def run_phase(self) -> None:
        self.raise_objection()
        await pins.power_up()
        await self.host.identify()
        await self.entry.body(self)
        self.drop_objection()

    def check_phase(self) -> None:
        if self.entry.decides and not self.scoreboard.compared:
            raise IncompleteTestError("the scoreboard compared no decision")


Body = Callable[[Bench], Awaitable[None]]


@dataclass(frozen=True)
class Entry:
    name: str  # group.test
    body: Body
    needs: Callable[[Design], bool]
    decides: bool
    overrides: tuple[type, ...]


TESTS: dict[str, Entry] = {}


def bench_test(
    *,
    name: str | None = None,
    needs: Callable[[Design], bool] = lambda design: True,
    decides: bool = True,
    overrides: tuple[type, ...] = (),
    must_raise: Any = (),
) -> Callable[[Body], Any]:
    """Registers a test of the module GROUP_tests.

    It runs on the designs that `needs` accepts. Unless `decides` is False, it fails if it compares
    no decision. Each of `overrides` takes its base class's place in the UVM factory.
    """

    def register(body: Body) -> Any:
        group = body.__module__.rpartition(".")[2].removesuffix("_tests")
        entry = Entry(f"{group}.{name or body.__name__}", body, needs, decides, overrides)
        TESTS[entry.name] = entry

        @wraps(body)
        async def run(_: Any) -> None:
            await _run(entry)

        timeout = _MOST_CYCLES * pins.PERIOD
        return cocotb.test(name=entry.name, timeout_time=timeout, expect_error=must_raise)(run)

    return register


async def _run(entry: Entry) -> None:
    # pyuvm passes a test that logs an error, and its loggers share no handler.
    errors = []
    make_record = logging.getLogRecordFactory()

    def note_errors(*args: Any, **kwargs: Any) -> logging.LogRecord:
        record = make_record(*args, **kwargs)
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return record

    logging.setLogRecordFactory(note_errors)
    try:
        await uvm_root().run_test(type("Test", (Bench,), {"entry": entry}))
    finally:
        logging.setLogRecordFactory(make_record)
    if errors:
        raise AssertionError(f"an error was logged: {errors[0]}")
    save_coverage()
