"""Feeds the compiled driver in batches, one ahead, so that simulating overlaps with scoring."""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path

from unison_kv.config import Config
from unison_kv.errors import InputError, ToolError
from unison_kv.events import Commit, Decision, DecisionKind, Event
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.engine import Counters, Design, Outcome
from unison_kv_tb.native.build import Variant, build_simulator
from unison_kv_tb.native.process import Reply, Simulator, start_simulator
from unison_kv_tb.native.wire import ACCESS, EVENT, Op
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.toolchain.verilate import WAVE_FORMATS

_BATCH = 128  # Commands. More only keeps more steps alive for the garbage collector to walk.
_FINISH = ACCESS.pack(Op.FINISH, 0, 0)

# A faulty core may return any 4-bit code, and the comparison must see it.
_KINDS = [next((kind for kind in DecisionKind if kind == code), code) for code in range(16)]

_new_decision: Callable[[Iterable[object]], Decision] = partial(tuple.__new__, Decision)
_new_outcome: Callable[[Iterable[object]], Outcome] = partial(tuple.__new__, Outcome)


class NativeEngine:
    """An Engine. Each `run` starts a simulator from reset; the first may have to build it."""

    def __init__(
        self,
        design: Design,
        variant: Variant | None = None,
        *,
        waves: Path | None = None,
        plusargs: Sequence[str] = (),
    ) -> None:
        self.design = design
        self._variant = variant or Variant()
        self._wave_format = waves.suffix[1:] if waves else None
        if self._wave_format not in (None, *WAVE_FORMATS):
            raise InputError("the name of a wave file must end in .fst or .vcd", str(waves))
        self._waves = waves
        self._plusargs = plusargs
        self._program: Path | None = None
        self._counters: Counters | None = None

    def build(self) -> Path:
        if self._program is None:
            self._program = build_simulator(self.design, self._variant, self._wave_format)
        return self._program

    def run(
        self, config: Config, policy: str, stimuli: Iterable[Event | Commit]
    ) -> Iterator[Outcome]:
        if config.slots != self.design.slots:
            raise InputError(f"slots is {config.slots}, but the core has {self.design.slots}")
        self._counters = None
        program = self.build()
        if self._waves:
            # Verilator says nothing when it cannot open the file.
            self._waves.parent.mkdir(parents=True, exist_ok=True)
            self._waves.write_bytes(b"")
        with start_simulator(program, [str(self._waves or ""), *self._plusargs]) as simulator:
            self._identify(simulator)
            simulator.send(_writes(protocol.start_writes(config, policy)))
            finished = 0
            for batch in _batches(config, stimuli):
                reply = simulator.receive()
                simulator.send(batch)
                yield from _outcomes(reply)
                finished += len(reply.outcomes) // 2
                _raise_fault(reply, f"at event {finished}")
            reply = simulator.receive()
            _raise_fault(reply, "after its last event")
            words = dict(zip(protocol.COUNTER_REGISTERS, reply.reads, strict=True))
            self._counters = protocol.decode_counters(words, reply.transfers)

    def counters(self) -> Counters:
        if self._counters is None:
            raise RuntimeError("the counters are known only when a run has finished")
        return self._counters

    def _identify(self, simulator: Simulator) -> None:
        simulator.send(_reads(protocol.IDENTITY_REGISTERS))
        reply = simulator.receive()
        _raise_fault(reply, "after reset")
        found = protocol.identify(dict(zip(protocol.IDENTITY_REGISTERS, reply.reads, strict=True)))
        if found != self.design:
            raise ToolError(f"the build should be {self.design}, but reads back as {found}")


def _batches(config: Config, stimuli: Iterable[Event | Commit]) -> Iterator[list[bytes]]:
    """Each batch finishes its events. The last has none: it reads the counters."""
    pack_event = partial(EVENT.pack, Op.EVENT.value)
    batch: list[bytes] = []
    for stimulus in stimuli:
        if isinstance(stimulus, Commit):
            batch += [
                _FINISH,
                *_writes([(regs.CONTROL, protocol.ENABLE | protocol.PAUSE)]),
                ACCESS.pack(Op.AWAIT, regs.STATUS_PAUSED.mask, 0),
                *_writes(protocol.settings_writes(stimulus.config, config)),
                *_writes([(regs.CONTROL, protocol.ENABLE)]),
            ]
            config = stimulus.config
        else:
            try:
                batch.append(pack_event(*stimulus))
            except struct.error:
                raise InputError(f"a field is out of range in {stimulus}") from None
        if len(batch) >= _BATCH:
            yield [*batch, _FINISH]
            batch = []
    yield [*batch, _FINISH]
    yield [ACCESS.pack(Op.AWAIT, regs.STATUS_IDLE.mask, 0), *_reads(protocol.COUNTER_REGISTERS)]


def _writes(writes: Iterable[protocol.Write]) -> list[bytes]:
    return [ACCESS.pack(Op.WRITE, address, value) for address, value in writes]


def _reads(addresses: Iterable[int]) -> list[bytes]:
    return [ACCESS.pack(Op.READ, address, 0) for address in addresses]


def _outcomes(reply: Reply) -> Iterator[Outcome]:
    """The hottest Python of a replay, so it is written to run no bytecode for each event."""
    words = reply.decisions
    kinds = map(_KINDS.__getitem__, words[::3])
    decisions = list(map(_new_decision, zip(kinds, words[1::3], words[2::3], strict=True)))
    ends = list(accumulate(reply.outcomes[::2]))
    lists = map(decisions.__getitem__, map(slice, [0, *ends], ends))
    return map(_new_outcome, zip(lists, reply.outcomes[1::2], strict=True))


def _raise_fault(reply: Reply, when: str) -> None:
    if reply.fault:
        raise CoreFault(f"the core failed {when}: {reply.fault}")
