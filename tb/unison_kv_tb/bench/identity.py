"""The simulator's half of `read_design`."""

import pickle
from pathlib import Path

import cocotb
from pyuvm import uvm_root, uvm_test

from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import ApbAgent
from unison_kv_tb.bench.engine import DESIGN_FILE
from unison_kv_tb.bench.host import Host
from unison_kv_tb.engine import Design
from unison_kv_tb.registers import protocol


class Identity(uvm_test):
    def build_phase(self) -> None:
        self.apb = ApbAgent("apb", self)

    async def run_phase(self) -> None:
        self.raise_objection()
        await pins.power_up()
        words = await Host(self.apb.sequencer, Design()).read_all(protocol.IDENTITY_REGISTERS)
        Path(DESIGN_FILE).write_bytes(pickle.dumps(protocol.identify(words)))
        self.drop_objection()


@cocotb.test()
async def identity(_: object) -> None:
    await uvm_root().run_test(Identity)
