"""Drives the three streams with cocotbext-axi, and reports each transfer that their pins show."""

import logging
from random import Random
from typing import Any, NamedTuple

from cocotb.triggers import RisingEdge
from cocotb_bus.bus import Bus
from cocotbext.axi import AxiStreamSink, AxiStreamSource
from pyuvm import uvm_analysis_port, uvm_component

from unison_kv.events import Event
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.pins import sample, top
from unison_kv_tb.registers import beats


class StreamEvent(NamedTuple):
    cycle: int
    event: Event
    dma_busy_pin: bool


class Taken(NamedTuple):
    cycle: int
    beat: beats.Beat
    waited: int  # Cycles.


class Report(NamedTuple):
    tag: int
    failed: bool


def _attach(driver: Any, stream: str, sent: str, answered: str, *extra: str) -> Any:
    """cocotbext-axi finds signals by prefix, and ours also end in their direction."""
    signals = {name: f"{stream}_{name}_{sent}" for name in ("tdata", "tvalid", *extra)}
    signals["tready"] = f"{stream}_tready_{answered}"
    bus = Bus(top(), None, signals, case_insensitive=False)
    bus._optional_signals = []
    logging.getLogger(f"cocotb.{top()._name}").setLevel(logging.WARNING)
    return driver(bus, top().clk_i, top().rst_ni, reset_active_level=False, byte_lanes=1)


class StreamAgent(uvm_component):
    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)
        self.lists = 0  # End marks seen.

    def send(self, *events: Event) -> None:
        for event in events:
            self.events.send_nowait([beats.event_word(event)])

    async def hesitate(self, random: Random) -> None:
        """Pauses each stream now and then, briefly or for long."""
        while True:
            for stream in (self.events, self.decisions, self.reports):
                stream.pause = random.random() < 0.25
            await pins.wait(random.choice((1, 1, 2, 3, 10, 40)))

    async def run_phase(self) -> None:
        dut = top()
        await RisingEdge(dut.rst_ni)
        self.events = _attach(AxiStreamSource, "event", "i", "o")
        self.decisions = _attach(AxiStreamSink, "decision", "o", "i", "tlast", "tuser")
        self.reports = _attach(AxiStreamSource, "done", "i", "o")
        mid_cycle, waited = dut.clk_i.falling_edge, 0
        events, offers, reports = dut.event_tvalid_i, dut.decision_tvalid_o, dut.done_tvalid_i
        while True:
            await mid_cycle
            if sample(events) and sample(dut.event_tready_o):
                event = beats.event_of(sample(dut.event_tdata_i))
                self.port.write(StreamEvent(pins.cycle(), event, bool(sample(dut.dma_busy_i))))
            if sample(offers):
                if taken := sample(dut.decision_tready_i):
                    self._take(waited)
                waited = 0 if taken else waited + 1
            else:
                waited = 0
            if sample(reports) and sample(dut.done_tready_o):
                word = sample(dut.done_tdata_i)
                self.port.write(Report(word % beats.FAILED, bool(word & beats.FAILED)))

    def _take(self, waited: int) -> None:
        dut = top()
        data = sample(dut.decision_tdata_o)
        beat = beats.Beat.of(data, sample(dut.decision_tuser_o))
        ends = beat.kind == beats.END
        if sample(dut.decision_tlast_o) != ends or data >> 31 & 1:
            raise CoreFault(f"cycle {pins.cycle()}: TLAST or the spare bit is wrong in {beat}")
        self.lists += ends
        self.port.write(Taken(pins.cycle(), beat, waited))
