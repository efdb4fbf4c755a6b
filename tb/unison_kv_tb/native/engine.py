"""Feeds the compiled driver in batches, one ahead, so that simulating overlaps with scoring."""

import struct
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import partial
from itertools import accumulate, chain
from pathlib import Path

from unison_kv.config import Config
from unison_kv.errors import InputError, ToolError
from unison_kv.events import Commit, Decision, DecisionKind, Event
from unison_kv.scoring.compare import CoreFault, percentile_99
from unison_kv_tb.engine import Counters, Design, Outcome
from unison_kv_tb.native.build import Variant, build_simulator
from unison_kv_tb.native.process import Reply, Simulator, start_simulator
from unison_kv_tb.native.wire import ACCESS, EVENT, Op
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.toolchain.verilate import WAVE_FORMATS

_BATCH = 256  # Events. More only keeps more steps alive for the garbage collector to walk.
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

    def with_plusargs(self, *plusargs: str) -> "NativeEngine":
        """The same build, with these after its own."""
        self.build()
        other = copy(self)
        other._plusargs = [*self._plusargs, *plusargs]
        return other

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
            identity = self._identify(simulator)
            protocol.require_features(identity, config, policy)
            burst = self.design.event_depth if protocol.runs_back_to_back(identity) else 0
            last_reads = protocol.COUNTER_REGISTERS + protocol.RESPONSE_REGISTERS * bool(burst)
            idle = ACCESS.pack(Op.AWAIT, regs.STATUS_IDLE.mask, 0)
            simulator.send(_writes(protocol.start_writes(config, policy)))
            finished, responses = 0, Counter[int]()
            for batch in chain(_batches(config, stimuli, burst), [[idle, *_reads(last_reads)]]):
                reply = simulator.receive()
                simulator.send(batch)
                yield from _outcomes(reply)
                finished += len(reply.outcomes) // 3
                responses.update(filter(None, reply.outcomes[2::3]))
                _raise_fault(reply, f"at event {finished}")
            reply = simulator.receive()
            _raise_fault(reply, "after its last event")
            words = dict(zip(last_reads, reply.reads, strict=True))
            self._counters = protocol.decode_counters(words, reply.transfers)
            if burst:
                self._counters = _with_responses(self._counters, responses)

    def counters(self) -> Counters:
        if self._counters is None:
            raise RuntimeError("the counters are known only when a run has finished")
        return self._counters

    def read_design(self) -> Design:
        """What the core's registers say that it is."""
        with start_simulator(self.build(), ["", *self._plusargs]) as simulator:
            return protocol.identify(_identity(simulator))

    def _identify(self, simulator: Simulator) -> dict[int, int]:
        words = _identity(simulator)
        if (found := protocol.identify(words)) != self.design:
            raise ToolError(f"the build should be {self.design}, but reads back as {found}")
        return words


def _identity(simulator: Simulator) -> dict[int, int]:
    simulator.send(_reads(protocol.IDENTITY_REGISTERS))
    reply = simulator.receive()
    _raise_fault(reply, "after reset")
    return dict(zip(protocol.IDENTITY_REGISTERS, reply.reads, strict=True))


def _batches(
    config: Config, stimuli: Iterable[Event | Commit], burst: int
) -> Iterator[list[bytes]]:
    """Each batch finishes its events. With a `burst`, so many are queued before any starts."""
    pack_event = partial(EVENT.pack, Op.EVENT.value)
    opening = [ACCESS.pack(Op.HOLD, 0, 0)] if burst else []
    most = min(burst or _BATCH, _BATCH)
    events: list[bytes] = []
    for stimulus in stimuli:
        if isinstance(stimulus, Commit):
            yield [
                *(*opening, *events, _FINISH),
                *_writes([(regs.CONTROL, protocol.ENABLE | protocol.PAUSE)]),
                ACCESS.pack(Op.AWAIT, regs.STATUS_PAUSED.mask, 0),
                *_writes(protocol.settings_writes(stimulus.config, config)),
                *_writes([(regs.CONTROL, protocol.ENABLE)]),
            ]
            config, events = stimulus.config, []
            continue
        try:
            events.append(pack_event(*stimulus))
        except struct.error:
            raise InputError(f"a field is out of range in {stimulus}") from None
        if len(events) == most:
            yield [*opening, *events, _FINISH]
            events = []
    yield [*opening, *events, _FINISH]


def _with_responses(counters: Counters, responses: Counter[int]) -> Counters:
    each = (sum(cycles * n for cycles, n in responses.items()), max(responses, default=0))
    counted = (counters.response_sum, counters.response_max)
    if counted != each:
        raise CoreFault(f"RESPONSE_SUM and _MAX read {counted}, but the decisions give {each}")
    return counters._replace(response_p99=percentile_99(responses))


def _writes(writes: Iterable[protocol.Write]) -> list[bytes]:
    return [ACCESS.pack(Op.WRITE, address, value) for address, value in writes]


def _reads(addresses: Iterable[int]) -> list[bytes]:
    return [ACCESS.pack(Op.READ, address, 0) for address in addresses]


def _outcomes(reply: Reply) -> Iterator[Outcome]:
    """The hottest Python of a replay, so it is written to run no bytecode for each event."""
    words = reply.decisions
    kinds = map(_KINDS.__getitem__, words[::3])
    decisions = list(map(_new_decision, zip(kinds, words[1::3], words[2::3], strict=True)))
    ends = list(accumulate(reply.outcomes[::3]))
    lists = map(decisions.__getitem__, map(slice, [0, *ends], ends))
    return map(_new_outcome, zip(lists, reply.outcomes[1::3], strict=True))


def _raise_fault(reply: Reply, when: str) -> None:
    if reply.fault:
        raise CoreFault(f"the core failed {when}: {reply.fault}")
