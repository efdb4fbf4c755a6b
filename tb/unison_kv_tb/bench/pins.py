"""The clock, the reset, and the one timing rule.

Simulators differ on what a signal reads at a clock edge. So the bench drives just after the rising
edge and samples only at the falling edge, when both have settled.
"""

import os
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import cocotb
import pytest
from cocotb.clock import Clock
from cocotb.handle import _GPISetAction, _schedule_write
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, RisingEdge, Timer
from pyuvm import uvm_analysis_port, uvm_monitor

from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.regression.runs import EXPECTING

PERIOD = 10_000  # In simulator steps of 1 ps.
_DEPOSIT = _GPISetAction.DEPOSIT  # An ordinary write.

# Of both tops.
INPUTS = (
    *("psel_i", "penable_i", "pwrite_i", "paddr_i", "pwdata_i", "pstrb_i", "pprot_i"),
    *("event_tvalid_i", "event_tdata_i", "decision_tready_i", "done_tvalid_i", "done_tdata_i"),
    *("event_valid_i", "event_kind_i", "event_slot_i", "event_tokens_i", "event_turn_i"),
    *("event_pin_i", "event_estimate_i", "desc_ready_i", "dma_busy_i"),
)
OUTPUTS = (
    *("event_tready_o", "decision_tvalid_o", "decision_tdata_o", "decision_tlast_o"),
    *("decision_tuser_o", "done_tready_o"),
    *("prdata_o", "pready_o", "pslverr_o", "irq_o", "event_ready_o"),
    *("desc_valid_o", "desc_kind_o", "desc_slot_o", "desc_tokens_o", "desc_sequence_o"),
)
_LOW_IN_RESET = (
    *("irq_o", "prdata_o", "pslverr_o", "event_ready_o", "desc_valid_o"),
    *("event_tready_o", "decision_tvalid_o"),
)


class Reset(NamedTuple):
    cycle: int


def top() -> Any:
    return cocotb.top


def present(ports: tuple[str, ...]) -> list[str]:
    return [name for name in ports if hasattr(cocotb.top, name)]


def inside(path: str) -> Any:
    """A signal below the top. Without it the test is skipped, which only a user's RTL may do."""
    try:
        return attrgetter(path)(cocotb.top)
    except AttributeError:
        pytest.skip(f"it reaches inside the design, which has no {path}")


def expect_assertion(rule: str) -> None:
    """The test is about to break this rule of the checker, and fails unless the checker says so."""
    cocotb.log.info("%s %s", EXPECTING, rule)


def cycle() -> int:
    """The number of this clock cycle. It starts with its rising edge."""
    return get_sim_time() // PERIOD


async def align() -> None:
    """Return when inputs may be driven: at once if a rising edge has just passed."""
    if get_sim_time() % PERIOD:
        await RisingEdge(top().clk_i)


async def wait(cycles: int) -> None:
    """Let this many rising edges pass. A timer spares Python the ones between."""
    if cycles > 1:
        await Timer((cycles - 1) * PERIOD - int(get_sim_time()) % PERIOD + PERIOD // 4)
    if cycles:
        await RisingEdge(top().clk_i)


async def power_up() -> None:
    dut = top()
    for name in ("clk_i", "rst_ni", *present(INPUTS)):
        getattr(dut, name).value = 0
    await Timer(PERIOD - int(get_sim_time()) % PERIOD)
    Clock(dut.clk_i, PERIOD, impl="gpi").start()
    await reset()


async def reset() -> None:
    """Assert the reset now, wherever the clock is, and release it just after a rising edge."""
    top().rst_ni.value = 0
    await wait(4)
    for name in present(_LOW_IN_RESET):
        if sample(getattr(top(), name)):
            raise CoreFault(f"{name} is not 0 in reset")
    top().rst_ni.value = 1
    await wait(1)


class PinMonitor(uvm_monitor):
    """Reports each reset, and fails on an output that is X or Z once the first is over."""

    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)

    async def run_phase(self) -> None:
        dut = top()
        await RisingEdge(dut.rst_ni)
        if "verilator" not in cocotb.SIM_NAME.lower():
            for name in present(OUTPUTS):
                cocotb.start_soon(self._require_known(name))
        while True:
            await FallingEdge(dut.rst_ni)
            self.port.write(Reset(cycle()))

    @staticmethod
    async def _require_known(name: str) -> None:
        signal, mid_cycle = getattr(top(), name), FallingEdge(top().clk_i)
        while True:
            try:
                sample(signal)
            except CoreFault:
                await mid_cycle
                sample(signal)
            if name == "prdata_o" and top().psel_i.value == 1:
                await top().psel_i.falling_edge  # Until then the bus monitor samples it.
            else:
                await signal.value_change


# cocotb's `value` makes an object of each word, which costs more than the simulator's whole cycle.
# These two go to the handle beneath it.


def sample(signal: Any) -> int:
    """A signal's value. An X is an error, never a 0."""
    try:
        return int(signal._handle.get_signal_val_binstr(), 2)
    except ValueError:
        raise CoreFault(f"{signal._name} is {signal.value} in cycle {cycle()}") from None


def writer(*signals: Any) -> Callable[[tuple[int, ...]], None]:
    """What drives these signals, of at most 32 bits each. It does not check that the values fit."""
    setters = [signal._handle.set_signal_val_int for signal in signals]

    def write(action: int, values: tuple[int, ...]) -> None:
        for setter, value in zip(setters, values, strict=True):
            setter(action, value)

    if os.environ.get("COCOTB_TRUST_INERTIAL_WRITES") == "1":
        return partial(write, _DEPOSIT.value)
    # cocotb holds them, as one write under this key, until the edge is over.
    key: Any = object()
    return partial(_schedule_write, key, write, _DEPOSIT)
