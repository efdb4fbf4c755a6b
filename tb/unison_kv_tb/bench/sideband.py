"""What sits on the two valid/ready ports: a memory controller and a DMA engine."""

from random import Random
from typing import NamedTuple

from cocotb.triggers import FallingEdge, RisingEdge
from pyuvm import uvm_analysis_port, uvm_component

from unison_kv.events import Event
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.pins import sample, top


class PortEvent(NamedTuple):
    """An event that the port accepted. Its time is the timer's, which the pins do not show."""

    cycle: int
    event: Event


class Descriptor(NamedTuple):
    kind: int
    slot: int
    tokens: int
    sequence: int


class DescriptorOffer(NamedTuple):
    """How the offer of a descriptor ended."""

    cycle: int
    descriptor: Descriptor
    waited: int  # Cycles.
    taken: bool  # False if the core withdrew or changed it first.


class EventPortAgent(uvm_component):
    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)

    async def offer(self, event: Event, cycles: int) -> bool:
        """Hold an event on the port for at most so many cycles. True if the core took it."""
        dut = top()
        await pins.align()
        for field in ("kind", "slot", "tokens", "turn", "pin", "estimate"):
            getattr(dut, f"event_{field}_i").value = int(getattr(event, field))
        dut.event_valid_i.value = 1
        taken = False
        for _ in range(cycles):
            await FallingEdge(dut.clk_i)
            taken = bool(sample(dut.event_ready_o))
            await RisingEdge(dut.clk_i)
            if taken:
                break
        dut.event_valid_i.value = 0
        return taken

    async def run_phase(self) -> None:
        dut = top()
        await RisingEdge(dut.rst_ni)
        while True:
            await FallingEdge(dut.clk_i)
            if not sample(dut.event_valid_i):
                await RisingEdge(dut.event_valid_i)
            elif sample(dut.event_ready_o):
                event = Event(
                    sample(dut.event_kind_i),
                    sample(dut.event_slot_i),
                    tokens=sample(dut.event_tokens_i),
                    turn=sample(dut.event_turn_i),
                    pin=bool(sample(dut.event_pin_i)),
                    estimate=sample(dut.event_estimate_i),
                    dma_busy=bool(sample(dut.dma_busy_i)),
                )
                self.port.write(PortEvent(pins.cycle(), event))


class DmaModel(uvm_component):
    """Takes descriptors, and is busy for a random time after each."""

    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)

    async def serve(self, random: Random) -> None:
        dut = top()
        while True:
            # Half of the time it is ready before the core is, and otherwise it makes the core wait.
            dut.desc_ready_i.value = eager = random.random() < 0.5
            await FallingEdge(dut.clk_i)
            if not sample(dut.desc_valid_o):
                await RisingEdge(dut.desc_valid_o)
                await FallingEdge(dut.clk_i)
            if not eager:
                await pins.wait(random.choice((1, 1, 3, 40)))
                dut.desc_ready_i.value = 1
            await pins.wait(1)
            if busy := random.choice((0, 0, 2, 60)):
                dut.desc_ready_i.value, dut.dma_busy_i.value = 0, 1
                await pins.wait(busy)
                dut.dma_busy_i.value = 0

    async def run_phase(self) -> None:
        dut = top()
        fields = (dut.desc_kind_o, dut.desc_slot_o, dut.desc_tokens_o, dut.desc_sequence_o)
        held, since = None, 0
        await RisingEdge(dut.rst_ni)
        while True:
            await FallingEdge(dut.clk_i)
            now = pins.cycle()
            offered = Descriptor(*map(sample, fields)) if sample(dut.desc_valid_o) else None
            if offered != held:
                if held is not None and sample(dut.rst_ni):
                    self.port.write(DescriptorOffer(now, held, now - since, taken=False))
                held, since = offered, now
            if held is None:
                await RisingEdge(dut.desc_valid_o)
            elif sample(dut.desc_ready_i):
                self.port.write(DescriptorOffer(now, held, now - since, taken=True))
                held = None
