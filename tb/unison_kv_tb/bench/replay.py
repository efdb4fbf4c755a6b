"""The simulator's half of CocotbEngine: plays its job, and sends back what the monitors saw."""

import gc
import os
import pickle
from multiprocessing.connection import Connection
from pathlib import Path
from time import monotonic

import cocotb
from pyuvm import ConfigDB, uvm_root, uvm_subscriber, uvm_test

from unison_kv_tb.bench import pins
from unison_kv_tb.bench.core_monitor import Finished
from unison_kv_tb.bench.engine import JOB_FILE, PIPE_FILE
from unison_kv_tb.bench.env import Env
from unison_kv_tb.bench.host import Host
from unison_kv_tb.engine import Outcome
from unison_kv_tb.registers import protocol

ENGINE = Connection(os.open(PIPE_FILE, os.O_WRONLY), readable=False)
_BATCH_SECONDS = 0.1
_GC_THRESHOLD = 20_000  # Each wait of a task makes several short-lived objects.


class OutcomeSender(uvm_subscriber):
    """It sends a batch at a time, since waking the engine costs as much as simulating an event."""

    def build_phase(self) -> None:
        self._batch: list[Outcome] = []
        self._sent_at = monotonic()

    def write(self, item: object) -> None:
        if isinstance(item, Finished):
            self._batch.append(item.outcome)
            if monotonic() - self._sent_at > _BATCH_SECONDS:
                self.flush()

    def flush(self) -> None:
        ENGINE.send(self._batch)
        self._batch, self._sent_at = [], monotonic()


class Replay(uvm_test):
    def build_phase(self) -> None:
        self.design, self.config, self.policy, self.stimuli = pickle.loads(
            Path(JOB_FILE).read_bytes()
        )
        ConfigDB().set(None, "*", "design", self.design)
        self.env = Env("env", self)
        self.sender = OutcomeSender("sender", self)

    def connect_phase(self) -> None:
        self.env.core.port.connect(self.sender.analysis_export)

    async def run_phase(self) -> None:
        self.raise_objection()
        host = Host(self.env.apb.sequencer, self.design)
        await pins.power_up()
        identity = await host.identify()
        protocol.require_features(identity, self.config, self.policy)
        bursts = protocol.runs_back_to_back(identity)
        await host.enable(self.config, self.policy)
        gc.freeze()  # Else each collection walks the whole job.
        gc.set_threshold(_GC_THRESHOLD)
        try:
            await (host.play_back_to_back if bursts else host.play)(self.stimuli)
            counters = await host.counters(protocol.RESPONSE_REGISTERS * bursts)
        finally:
            self.sender.flush()
        ENGINE.send(counters._replace(apb_transfers=self.env.core.transfers))
        self.drop_objection()


@cocotb.test()
async def replay(_: object) -> None:
    await uvm_root().run_test(Replay)
