"""The APB4 agent: pin-level driver and monitor on cocotb-bus, and their UVM wrappers."""

from typing import NamedTuple

from cocotb.triggers import FallingEdge, RisingEdge
from cocotb_bus.drivers import BusDriver
from cocotb_bus.monitors import BusMonitor
from pyuvm import (
    uvm_agent,
    uvm_analysis_port,
    uvm_driver,
    uvm_monitor,
    uvm_sequence_item,
    uvm_sequencer,
)

from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.pins import sample, top

ALL_STROBES = 0b1111
WINDOW = 4096  # Bytes.

SIGNALS = {
    **{name: f"{name}_i" for name in ("psel", "penable", "pwrite", "paddr", "pwdata")},
    **{name: f"{name}_i" for name in ("pstrb", "pprot")},
    **{name: f"{name}_o" for name in ("prdata", "pready", "pslverr")},
}


class ApbItem(uvm_sequence_item):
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
        super().__init__("apb_item")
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


class ApbBusDriver(BusDriver):
    _signals = SIGNALS

    async def _driver_send(self, transaction: ApbItem, sync: bool = True) -> None:
        bus, item = self.bus, transaction
        await pins.align()
        bus.psel.value = item.selected
        bus.paddr.value = item.address
        bus.pwrite.value = item.write
        bus.pstrb.value = item.strobes
        bus.pprot.value = item.protection
        if item.write:
            bus.pwdata.value = item.data
        await RisingEdge(self.clock)
        bus.penable.value = 1
        await FallingEdge(self.clock)
        item.error = bool(sample(bus.pslverr))
        if not item.write:
            item.data = sample(bus.prdata)
        await RisingEdge(self.clock)
        bus.psel.value = 0
        bus.penable.value = 0


class ApbBusMonitor(BusMonitor):
    _signals = SIGNALS

    async def _monitor_recv(self) -> None:
        bus, dut, mid_cycle = self.bus, self.entity, FallingEdge(self.clock)
        await RisingEdge(dut.rst_ni)
        while True:
            await mid_cycle
            if not sample(bus.psel):
                await RisingEdge(bus.psel)
                continue
            if self.in_reset:
                continue
            assert not sample(bus.penable), "a transfer has no setup cycle"
            address = sample(bus.paddr)
            await mid_cycle
            if self.in_reset:
                continue
            assert sample(bus.psel) and sample(bus.penable), "a transfer has no access cycle"
            if not sample(bus.pready):
                raise CoreFault(f"PREADY is low in cycle {pins.cycle()}")
            write = bool(sample(bus.pwrite))
            self._recv(
                Transfer(
                    pins.cycle(),
                    address,
                    write,
                    sample(bus.pwdata if write else bus.prdata),
                    sample(bus.pstrb) if write else 0,
                    bool(sample(bus.pslverr)),
                    bool(sample(dut.irq_o)),
                    write and bool(sample(dut.dma_busy_i)),
                )
            )


class ApbDriver(uvm_driver):
    async def run_phase(self) -> None:
        driver = ApbBusDriver(top(), None, top().clk_i, case_insensitive=False)
        while True:
            await driver.send(await self.seq_item_port.get_next_item())
            self.seq_item_port.item_done()


class ApbMonitor(uvm_monitor):
    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)

    async def run_phase(self) -> None:
        dut = top()
        ApbBusMonitor(
            dut, None, dut.clk_i, reset_n=dut.rst_ni, callback=self.publish, case_insensitive=False
        )

    def publish(self, transfer: Transfer) -> None:
        self.port.write(transfer)


class ApbAgent(uvm_agent):
    def build_phase(self) -> None:
        self.sequencer = uvm_sequencer("sequencer", self)
        self.driver = ApbDriver.create("driver", self)
        self.monitor = ApbMonitor.create("monitor", self)

    def connect_phase(self) -> None:
        self.driver.seq_item_port.connect(self.sequencer.seq_item_export)
