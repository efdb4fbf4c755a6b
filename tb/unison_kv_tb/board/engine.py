"""The Engine for a board. A round trip is slow, so each carries a FIFO's worth of events."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Self

from unison_kv.config import Config
from unison_kv.errors import InputError, ToolError
from unison_kv.events import Commit, Decision, DecisionKind, Event
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.board.frames import Transfer
from unison_kv_tb.board.link import DEFAULT_ATTEMPTS, DEFAULT_BAUD, DEFAULT_TIMEOUT, Link
from unison_kv_tb.engine import Counters, Design, Outcome
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.registers.field import Field

_TAKE_DECISION = [
    (regs.DECISION_PEEK, None),
    (regs.DECISION_CYCLES, None),
    (regs.DECISION_POP, None),
]
# EVENTS_DONE comes first, so the decisions that STATUS counts include all of the events done.
_READ_PROGRESS = [(regs.EVENTS_DONE, None), (regs.STATUS, None), (regs.CONTROL, None)]
_RUN = (regs.CONTROL, protocol.ENABLE)
# A round trip lasts thousands of cycles, so this is far more than any event or commit needs.
_IDLE_ROUNDS = 500
_KINDS = {kind.value: kind for kind in DecisionKind}


class BoardEngine:
    """Opens the port and asks the core what it is. Use it as a context manager."""

    def __init__(
        self,
        port: str,
        baud: int = DEFAULT_BAUD,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        attempts: int = DEFAULT_ATTEMPTS,
    ) -> None:
        self._link = Link(port, baud, timeout, attempts)
        self._counters: Counters | None = None
        try:
            self._identity = self._read(protocol.IDENTITY_REGISTERS)
            self.design = protocol.identify(self._identity)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._link.close()

    @property
    def retries(self) -> int:
        """Frames that had to be sent again."""
        return self._link.retries

    def run(
        self, config: Config, policy: str, stimuli: Iterable[Event | Commit]
    ) -> Iterator[Outcome]:
        if config.slots != self.design.slots:
            raise InputError(
                f"slots is {config.slots}, but the board was built with {self.design.slots}"
            )
        protocol.require_features(self._identity, config, policy)
        bursts = protocol.runs_back_to_back(self._identity)
        self._counters = None
        transfers_before = self._link.transfers
        self._link.transfer(protocol.start_writes(config, policy))
        stream = _Stream(self._link, self.design, bursts)
        for stimulus in stimuli:
            if isinstance(stimulus, Commit):
                yield from stream.finish()
                stream.commit(protocol.settings_writes(stimulus.config, config))
                config = stimulus.config
            else:
                yield from stream.add(stimulus)
        yield from stream.finish()
        stream.wait_for(regs.STATUS_IDLE)
        words = self._read(protocol.COUNTER_REGISTERS + protocol.RESPONSE_REGISTERS * bursts)
        stream.wait_for(regs.STATUS_IDLE)  # A reset just now would have zeroed the counters.
        self._counters = protocol.decode_counters(words, self._link.transfers - transfers_before)

    def counters(self) -> Counters:
        assert self._counters is not None, "run has not finished"
        return self._counters

    def _read(self, addresses: Sequence[int]) -> dict[int, int]:
        words = self._link.transfer([(address, None) for address in addresses])
        return dict(zip(addresses, words, strict=True))


class _Stream:
    """One run's events on their way to the core and back.

    Each round takes the decisions that the round before saw queued, pushes as many events as it
    saw room for, and reads the progress. So no transfer is ever refused.
    """

    def __init__(self, link: Link, design: Design, bursts: bool) -> None:
        self._link = link
        self._bursts = bursts
        self._design = design
        self._writer = protocol.EventWriter()
        self._unsent: deque[Event] = deque()
        self._open: deque[Outcome] = deque()  # Pushed, and perhaps short of decisions.
        self._closed = 0
        self._done = 0
        self._status = 0
        self._idle_rounds = 0

    def add(self, event: Event) -> Iterator[Outcome]:
        self._unsent.append(event)
        while len(self._unsent) >= self._design.event_depth:
            yield from self._round()

    def finish(self) -> Iterator[Outcome]:
        while self._unsent or self._open:
            yield from self._round()

    def commit(self, writes: Sequence[Transfer]) -> None:
        self.wait_for(regs.STATUS_PAUSED, [(regs.CONTROL, protocol.ENABLE | protocol.PAUSE)])
        self._exchange([*writes, _RUN])

    def wait_for(self, flag: Field, first: Sequence[Transfer] = ()) -> None:
        """Only for when every event is closed."""
        for rounds in count():
            self._exchange(() if rounds else first)
            if regs.STATUS_DECISIONS_QUEUED.get(self._status):
                raise CoreFault("the core gave a decision after its last event was done")
            if flag.get(self._status):
                return
            self._check_patience(rounds)

    def _round(self) -> Iterator[Outcome]:
        queued = regs.STATUS_DECISIONS_QUEUED.get(self._status)
        room = self._design.event_depth - regs.STATUS_EVENTS_QUEUED.get(self._status)
        finished = (self._done - self._closed) % (1 << regs.EVENTS_DONE_VALUE.width)
        if finished > len(self._open):
            raise CoreFault(f"EVENTS_DONE reads {self._done}, which is more than was sent")
        events = [self._unsent.popleft() for _ in range(min(room, len(self._unsent)))]
        pushes = [write for event in events for write in self._writer.writes(event)]
        if pushes and self._bursts:
            pushes = [(regs.CONTROL, protocol.ENABLE | protocol.HOLD), *pushes, _RUN]
        # Those writes to CONTROL would hide a reset since the last round, so it is read first.
        control, *words = self._exchange([(regs.CONTROL, None), *_TAKE_DECISION * queued, *pushes])
        self._check_enabled(control)
        for at in range(0, len(words), len(_TAKE_DECISION)):
            self._file(*words[at : at + len(_TAKE_DECISION)])
        self._open.extend(Outcome([], 0) for _ in events)

        self._idle_rounds = 0 if finished or queued else self._idle_rounds + 1
        self._check_patience(self._idle_rounds)
        for _ in range(finished):
            self._closed += 1
            yield self._open.popleft()

    def _exchange(self, transfers: Sequence[Transfer]) -> list[int]:
        *words, self._done, self._status, control = self._link.transfer(
            [*transfers, *_READ_PROGRESS]
        )
        self._check_enabled(control)
        return words

    def _check_enabled(self, control: int) -> None:
        if not control & protocol.ENABLE:
            raise ToolError(f"the board on {self._link.device} was reset during the run")

    def _file(self, peek: int, cycles: int, pop: int) -> None:
        """Add a decision to its event's outcome."""
        sequence, code = regs.DECISION_POP_SEQUENCE.get(pop), regs.DECISION_PEEK_KIND.get(peek)
        index = (sequence - self._closed) % (1 << regs.DECISION_POP_SEQUENCE.width)
        if index >= len(self._open) or code not in _KINDS:
            raise CoreFault(f"a decision of kind {code} for event {sequence} was not expected")
        decisions = self._open[index].decisions
        if len(decisions) > 1024 + self._design.slots:
            raise CoreFault(f"event {self._closed + index} gives decisions without end")
        slot, tokens = regs.DECISION_POP_SLOT.get(pop), regs.DECISION_PEEK_TOKENS.get(peek)
        decisions.append(Decision(_KINDS[code], slot, tokens))
        self._open[index] = Outcome(decisions, cycles)

    def _check_patience(self, rounds: int) -> None:
        if rounds > _IDLE_ROUNDS:
            raise CoreFault(
                f"the core hangs at event {self._closed}: STATUS reads 0x{self._status:08X}"
            )
