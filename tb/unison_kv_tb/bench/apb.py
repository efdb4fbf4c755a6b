"""The APB4 agent.

Nearly all of a run's time in Python is spent here, waking tasks and touching pins. So a transfer is
driven from its sequence's own task, and the pins are looked up once.
"""

from asyncio import CancelledError
from collections import deque
from typing import NamedTuple

from cocotb.queue import Queue
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, RisingEdge
from cocotb_bus.bus import Bus
from pyuvm import uvm_agent, uvm_analysis_port, uvm_component, uvm_monitor, uvm_sequencer

from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.pins import sample, top

ALL_STROBES = 0b1111
WINDOW = 4096  # Bytes.
_NOT_STARTED = -2  # A setup cycle that is long past.

SIGNALS = {
    **{name: f"{name}_i" for name in ("psel", "penable", "pwrite", "paddr", "pwdata")},
    **{name: f"{name}_i" for name in ("pstrb", "pprot")},
    **{name: f"{name}_o" for name in ("prdata", "pready", "pslverr")},
}


class ApbItem:
    """A transfer to make: a read if `data` is None. The driver fills in the answer."""

    def __init__(
        self,
        address: int,
        data: int | None = None,
        *,
        strobes: int = ALL_STROBES,
        protection: int = 0,
        selected: bool = True,  # False is a transfer to another completer of a shared bus.
    ) -> None:
        if not (0 <= address < WINDOW and 0 <= (data or 0) < 1 << 32):
            raise ValueError(f"the bus cannot carry address {address} and data {data}")
        self.address = address
        self.write = data is not None
        self.data = data or 0
        self.strobes = strobes if self.write else 0
        self.protection = protection
        self.selected = selected
        self.error = False


class Transfer(NamedTuple):
    """A transfer as the pins showed it, with two other pins as they were when it completed."""

    cycle: int  # The completing one.
    address: int
    write: bool
    data: int
    strobes: int
    error: bool
    irq: bool
    dma_busy: bool


class ApbDriver(uvm_component):
    def build_phase(self) -> None:
        self._bus = bus = Bus(top(), None, SIGNALS, case_insensitive=False)
        self._phase, self._data = pins.writer(bus.psel, bus.penable), pins.writer(bus.pwdata)
        self._request = pins.writer(bus.paddr, bus.pwrite, bus.pstrb, bus.pprot)
        self._enable = pins.writer(bus.penable)
        self._rise, self._mid_cycle = top().clk_i.rising_edge, top().clk_i.falling_edge
        self._busy = False
        self._waiting: deque[Event] = deque()
        self._abandoned: Queue[int] = Queue()

    async def transfer(self, item: ApbItem) -> None:
        if self._busy:
            await self._take_turn()
        self._busy = True
        setup_cycle = _NOT_STARTED
        try:
            cycle, phase = divmod(get_sim_time(), pins.PERIOD)
            if phase:
                await self._rise
            setup_cycle = cycle + bool(phase)
            self._phase((item.selected, 0))
            self._request((item.address, item.write, item.strobes, item.protection))
            if item.write:
                self._data((item.data,))
            await self._rise
            self._enable((1,))
            await self._mid_cycle
            item.error = bool(sample(self._bus.pslverr))
            if not item.write:
                item.data = sample(self._bus.prdata)
            await self._rise
        except CancelledError:
            self._abandoned.put_nowait(setup_cycle)
            raise
        self._end()

    async def run_phase(self) -> None:
        """Completes a transfer whose sequence was cancelled, as the protocol demands."""
        while True:
            setup_cycle = await self._abandoned.get()
            if pins.cycle() == setup_cycle:
                await self._rise
            if pins.cycle() == setup_cycle + 1:
                self._enable((1,))
                await self._rise
            self._end()

    async def _take_turn(self) -> None:
        turn = Event()
        self._waiting.append(turn)
        try:
            await turn.wait()
        except CancelledError:
            if turn.is_set():
                self._abandoned.put_nowait(_NOT_STARTED)
            else:
                self._waiting.remove(turn)
            raise

    def _end(self) -> None:
        self._phase((0, 0))
        if self._waiting:
            self._waiting.popleft().set()
        else:
            self._busy = False


class ApbSequencer(uvm_sequencer):
    """Hands an item straight to the driver. UVM's own handshake takes five more task switches."""

    driver: ApbDriver

    async def start_item(self, item: ApbItem) -> None:
        pass

    async def finish_item(self, item: ApbItem) -> None:
        await self.driver.transfer(item)


class ApbMonitor(uvm_monitor):
    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)

    async def run_phase(self) -> None:
        dut = top()
        bus, mid_cycle = Bus(dut, None, SIGNALS, case_insensitive=False), dut.clk_i.falling_edge
        rst_n, irq, dma_busy = dut.rst_ni, dut.irq_o, dut.dma_busy_i
        await RisingEdge(rst_n)
        while True:
            await mid_cycle
            if not sample(bus.psel):
                await RisingEdge(bus.psel)
                continue
            sample(bus.prdata)  # Here and below it must be known, whatever the transfer.
            if not sample(rst_n):
                continue
            assert not sample(bus.penable), "a transfer has no setup cycle"
            address = sample(bus.paddr)
            await mid_cycle
            answer = sample(bus.prdata)
            if not sample(rst_n):
                continue
            assert sample(bus.psel) and sample(bus.penable), "a transfer has no access cycle"
            if not sample(bus.pready):
                raise CoreFault(f"PREADY is low in cycle {pins.cycle()}")
            write = bool(sample(bus.pwrite))
            self.publish(
                Transfer(
                    pins.cycle(),
                    address,
                    write,
                    sample(bus.pwdata) if write else answer,
                    sample(bus.pstrb) if write else 0,
                    bool(sample(bus.pslverr)),
                    bool(sample(irq)),
                    write and bool(sample(dma_busy)),
                )
            )

    def publish(self, transfer: Transfer) -> None:
        self.port.write(transfer)


class ApbAgent(uvm_agent):
    def build_phase(self) -> None:
        self.sequencer = ApbSequencer("sequencer", self)
        self.driver = self.sequencer.driver = ApbDriver.create("driver", self)
        self.monitor = ApbMonitor.create("monitor", self)
