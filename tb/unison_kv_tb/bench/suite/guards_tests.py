"""Tests of the bench itself. Each plants a fault, and passes only if the bench objects to it."""

from dataclasses import replace

from cocotb.handle import Immediate
from cocotb.types import Logic
from pytest import RaisesExc

from unison_kv.errors import MismatchError, ToolError
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import ApbItem, ApbMonitor, Transfer
from unison_kv_tb.bench.scoreboard import IncompleteTestError
from unison_kv_tb.bench.suite.control_tests import enable
from unison_kv_tb.bench.suite.sideband_tests import DESCRIPTOR_PORT, has_sideband
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.registers import regs
from unison_kv_tb.scenarios.notation import request


def flipping(address: int) -> tuple[type]:
    """A monitor that sees bit 1 of this register inverted, unless the register is 0."""

    class FaultyMonitor(ApbMonitor):
        def publish(self, transfer: Transfer) -> None:
            if transfer.address == address and transfer.data:
                transfer = transfer._replace(data=transfer.data ^ 2)
            super().publish(transfer)

    return (FaultyMonitor,)


async def one_request(bench: Bench) -> None:
    await enable(bench)
    await bench.host.play([request(1, 40)])
    await bench.host.counters()


@bench_test(
    overrides=flipping(regs.DECISION_POP),
    must_raise=(RaisesExc(MismatchError, match="mismatch at event 0"),),
)
async def wrong_decision(bench: Bench) -> None:
    await one_request(bench)


@bench_test(
    overrides=flipping(regs.EVENT_TOKENS),
    must_raise=(RaisesExc(MismatchError, match="request slot=1 time=0 tokens=42"),),
)
async def model_is_fed_by_the_monitor(bench: Bench) -> None:
    await one_request(bench)


@bench_test(
    overrides=flipping(regs.MISSES), must_raise=(RaisesExc(MismatchError, match="MISSES reads 3"),)
)
async def wrong_counter(bench: Bench) -> None:
    await one_request(bench)


@bench_test(needs=has_sideband, must_raise=(RaisesExc(MismatchError, match="left out"),))
async def lost_descriptor(bench: Bench) -> None:
    await enable(bench, DESCRIPTOR_PORT)
    await bench.host.play([request(0, 100), request(0, 101)])


@bench_test(must_raise=(RaisesExc(IncompleteTestError, match="compared no decision"),))
async def nothing_compared(bench: Bench) -> None:
    await enable(bench)


@bench_test(must_raise=(RaisesExc(IncompleteTestError, match="1 events were never scored"),))
async def event_left_unscored(bench: Bench) -> None:
    await one_request(bench)
    await bench.host.push(request(0, 1))


@bench_test(must_raise=(RaisesExc(AssertionError, match="an error was logged: planted"),))
async def logged_error(bench: Bench) -> None:
    await one_request(bench)
    bench.env.logger.error("planted")


@bench_test(must_raise=(RaisesExc(CoreFault, match="irq_o is X"),))
async def unknown_output(bench: Bench) -> None:
    """The X comes between transfers, when no monitor samples the pin."""
    await one_request(bench)
    pins.top().irq_o.value = Logic("X")
    try:
        await pins.wait(3)
    finally:
        pins.top().irq_o.value = Immediate(0)


@bench_test(decides=False)
async def checker_is_listening(bench: Bench) -> None:
    pins.expect_assertion("read_has_no_strobes")
    read = ApbItem(regs.ID)
    read.strobes = 1
    await bench.host.send(read)


@bench_test(must_raise=(RaisesExc(CoreFault, match="the core hangs"),))
async def endless_wait(bench: Bench) -> None:
    await one_request(bench)
    await bench.host.pause()
    await bench.host.settle()


@bench_test(must_raise=(RaisesExc(ToolError, match="but reads back as"),))
async def wrong_build(bench: Bench) -> None:
    bench.host.design = replace(bench.design, slots=bench.design.slots + 1)
    await bench.host.identify()
