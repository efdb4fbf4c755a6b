"""The clock, the reset, and the one timing rule.

Simulators differ on what a signal reads at a clock edge. So the bench drives just after the rising
edge and samples only at the falling edge, when both have settled.
"""

from typing import Any, NamedTuple

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, RisingEdge, Timer
from pyuvm import uvm_analysis_port, uvm_monitor

from unison_kv.scoring.compare import CoreFault

PERIOD = 10_000  # In simulator steps of 1 ps.

INPUTS = (
    *("psel_i", "penable_i", "pwrite_i", "paddr_i", "pwdata_i", "pstrb_i", "pprot_i"),
    *("event_valid_i", "event_kind_i", "event_slot_i", "event_tokens_i", "event_turn_i"),
    *("event_pin_i", "event_estimate_i", "desc_ready_i", "dma_busy_i"),
)
OUTPUTS = (
    *("prdata_o", "pready_o", "pslverr_o", "irq_o", "event_ready_o"),
    *("desc_valid_o", "desc_kind_o", "desc_slot_o", "desc_tokens_o", "desc_sequence_o"),
)


class Reset(NamedTuple):
    cycle: int


def top() -> Any:
    return cocotb.top


def cycle() -> int:
    """The number of this clock cycle. It starts with its rising edge."""
    return int(get_sim_time()) // PERIOD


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
    for name in ("clk_i", "rst_ni", *INPUTS):
        getattr(dut, name).value = 0
    await Timer(PERIOD - int(get_sim_time()) % PERIOD)
    Clock(dut.clk_i, PERIOD, impl="gpi").start()
    await reset()


async def reset() -> None:
    """Assert the reset now, wherever the clock is, and release it just after a rising edge."""
    top().rst_ni.value = 0
    await wait(4)
    top().rst_ni.value = 1
    await wait(1)


class PinMonitor(uvm_monitor):
    """Reports each reset, and fails on an output that is X or Z once the first is over."""

    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)

    async def run_phase(self) -> None:
        dut = top()
        await RisingEdge(dut.rst_ni)
        if "icarus" in cocotb.SIM_NAME.lower():
            for name in OUTPUTS:
                cocotb.start_soon(self._require_known(name))
        while True:
            await FallingEdge(dut.rst_ni)
            self.port.write(Reset(cycle()))

    @staticmethod
    async def _require_known(name: str) -> None:
        signal, mid_cycle = getattr(top(), name), FallingEdge(top().clk_i)
        while True:
            if not signal.value.is_resolvable:
                await mid_cycle
                if not signal.value.is_resolvable:
                    raise CoreFault(f"{name} is {signal.value} in cycle {cycle()}")
            await signal.value_change


def sample(signal: Any) -> int:
    """A signal's value. An X is an error, never a 0."""
    try:
        return int(signal.value)
    except ValueError:
        raise CoreFault(f"{signal._name} is {signal.value} in cycle {cycle()}") from None
