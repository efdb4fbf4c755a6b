"""The agents and monitors around the core. A replay needs no more; tests add the checkers."""

from pyuvm import ConfigDB, uvm_env

from unison_kv_tb.bench.apb import ApbAgent
from unison_kv_tb.bench.core_monitor import CoreMonitor
from unison_kv_tb.bench.pins import PinMonitor
from unison_kv_tb.bench.sideband import DmaModel, EventPortAgent


class Env(uvm_env):
    def build_phase(self) -> None:
        self.design = ConfigDB().get(self, "", "design")
        self.pins = PinMonitor.create("pins", self)
        self.apb = ApbAgent.create("apb", self)
        self.build_ports()
        self.core.design = self.design

    def build_ports(self) -> None:
        self.event_port = EventPortAgent.create("event_port", self)
        self.dma = DmaModel.create("dma", self)
        self.core = CoreMonitor.create("core", self)
        self.event_source, self.descriptor_sinks = self.event_port, [self.dma]

    def connect_phase(self) -> None:
        for monitor in (self.pins, self.apb.monitor, self.event_source):
            monitor.port.connect(self.core.analysis_export)
