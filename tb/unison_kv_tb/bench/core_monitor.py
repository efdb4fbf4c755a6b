"""Turns what the pin monitors saw into the core's story: starts, commits and finished events.

It never hears what a test meant to send, and it has no model of the core's timing. It learns that
an event is finished as software would, from STATUS, EVENTS_DONE and the sequence numbers.
"""

from collections import deque
from typing import NamedTuple

from pyuvm import uvm_analysis_port, uvm_subscriber

from unison_kv.config import TIME_MODULUS, Config
from unison_kv.events import Commit, Decision, DecisionKind, Event
from unison_kv.policies import RTL_POLICIES
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench.apb import Transfer
from unison_kv_tb.bench.pins import Reset
from unison_kv_tb.bench.settings import Settings
from unison_kv_tb.bench.sideband import PortEvent
from unison_kv_tb.engine import Design, Outcome
from unison_kv_tb.registers import protocol, regs

SEQUENCE_MODULUS = 1 << regs.DECISION_POP_SEQUENCE.width
_MOST_TIDE_DECISIONS = 2 * 255
_KINDS = {int(kind): kind for kind in DecisionKind}


class Start(NamedTuple):
    cycle: int
    config: Config
    policy: str
    mode: int


class Finished(NamedTuple):
    event: Event
    outcome: Outcome
    abandoned: bool = False  # By a disable or a reset, so its last decisions may be missing.


class CoreMonitor(uvm_subscriber):
    design: Design

    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)
        self.transfers = 0
        self._power_up()

    def _power_up(self) -> None:
        self.settings = Settings(self.design.slots)
        self.enabled = self.pausing = self.holding = False
        self._mode = 0  # As it was at the last enable.
        self._forget_events()

    def _forget_events(self) -> None:
        self.accepted = 0  # Events that entered.
        self._first_entries: dict[str, int] = {}  # The cycle of the bus's first, and the port's.
        self.done = 0  # Those known to have given all their decisions.
        self.closed = 0  # Those whose decisions have all been read too.
        self.paused = self._idle = False
        self.peeked = 0  # DECISION_PEEK, until that decision is popped.
        self.claimed = False
        self._open: deque[Event] = deque()
        self._commits: deque[tuple[int, Commit]] = deque()
        self._entry_cycles: deque[int] = deque(maxlen=4)
        self._decisions: list[Decision] = []
        self._cycles_read = self._cycles = 0

    @property
    def at_rest(self) -> bool:
        """The core is known to be idle or paused, with every decision read."""
        return (self._idle or self.paused) and self.closed == self.done

    def accepted_before(self, cycle: int) -> int:
        """The port may have taken events since a read sampled its data."""
        return self.accepted - sum(entry >= cycle for entry in self._entry_cycles)

    def mixed_clocks_before(self, cycle: int) -> bool:
        both_used = sum(entry < cycle for entry in self._first_entries.values()) == 2
        return both_used and not regs.MODE_OWN_TIME.get(self._mode)

    def write(self, item: Transfer | PortEvent | Reset) -> None:
        if isinstance(item, Reset):
            self._abandon()
            self._power_up()
        elif isinstance(item, PortEvent):
            event = item.event._replace(time=self.settings.timer(item.cycle))
            self._enter(event._replace(dma_busy=self._on_entry(event.dma_busy)), item.cycle, "port")
        else:
            self.transfers += 1
            if not item.error:
                (self._written if item.write else self._read)(item)

    def _written(self, transfer: Transfer) -> None:
        if transfer.address == regs.CONTROL:
            self._control(transfer)
        elif transfer.address == regs.EVENT_PUSH:
            self._enter(self._pushed_event(transfer), transfer.cycle, "bus")
        else:
            self.settings.write(transfer.address, transfer.data)

    def _control(self, transfer: Transfer) -> None:
        enable, pause = bool(transfer.data & protocol.ENABLE), bool(transfer.data & protocol.PAUSE)
        if enable and not self.enabled:
            self._abandon()
            self._forget_events()
            self.settings.start_timer(transfer.cycle)
            mode = self.settings[regs.MODE]
            self._mode = mode
            self._config = self.settings.config()
            policy = RTL_POLICIES[regs.MODE_POLICY.get(mode)]
            self.port.write(Start(transfer.cycle, self._config, policy, mode))
        elif self.enabled and not enable:
            self.settings.stop_timer(transfer.cycle)
        elif enable and self.pausing and not pause:
            config = self.settings.config()
            assert self.paused or config == self._config, "read STATUS.paused before a commit"
            if self.paused:
                self._config = config
                self._commits.append((self.done, Commit(config)))
                self._close(self.closed)
        self.paused &= enable and pause
        self._idle = False
        self.enabled, self.pausing = enable, pause
        self.holding = bool(transfer.data & protocol.HOLD)

    def _pushed_event(self, push: Transfer) -> Event:
        settings, word = self.settings, push.data
        time = settings[regs.EVENT_TIME_HI] << 32 | settings[regs.EVENT_TIME_LO]
        if regs.MODE_OWN_TIME.get(settings[regs.MODE]):
            time = settings.timer(push.cycle)
        return Event(
            regs.EVENT_PUSH_KIND.get(word),
            regs.EVENT_PUSH_SLOT.get(word),
            time % TIME_MODULUS,
            regs.EVENT_TOKENS_VALUE.get(settings[regs.EVENT_TOKENS]),
            regs.EVENT_PUSH_TURN.get(word),
            bool(regs.EVENT_PUSH_PIN.get(word)),
            settings[regs.EVENT_ESTIMATE],
            bool(regs.EVENT_PUSH_DMA_BUSY.get(word)) or self._on_entry(push.dma_busy),
        )

    def _on_entry(self, dma_busy_pin: bool) -> bool:
        return dma_busy_pin and not regs.MODE_LATE_BUSY.get(self._mode)

    def _enter(self, event: Event, cycle: int, source: str) -> None:
        self._first_entries.setdefault(source, cycle)
        self._open.append(event)
        self._entry_cycles.append(cycle)
        self.accepted += 1
        self._idle = False

    def _read(self, transfer: Transfer) -> None:
        address, word = transfer.address, transfer.data
        if address == regs.STATUS:
            self._status(word, transfer.cycle - 1)
        elif address == regs.EVENTS_DONE:
            if word > self.accepted:
                raise CoreFault(f"EVENTS_DONE is {word}, but only {self.accepted} events entered")
            self.done = max(self.done, word)
        elif address == regs.DECISION_PEEK:
            self.peeked = word
            if not word:
                self._close(self.done)
        elif address == regs.DECISION_CLAIM and word:
            self.peeked, self.claimed = word, True
        elif address == regs.DECISION_CYCLES:
            self._cycles_read = word
        elif address == regs.DECISION_POP:
            self._popped(word)

    def _status(self, word: int, cycle: int) -> None:
        started = self.accepted_before(cycle) - regs.STATUS_EVENTS_QUEUED.get(word)
        self.paused = bool(regs.STATUS_PAUSED.get(word))
        idle = bool(regs.STATUS_IDLE.get(word))
        self._idle = idle and started == self.accepted
        self.done = max(self.done, started if idle or self.paused else started - 1)
        if not regs.STATUS_DECISIONS_QUEUED.get(word):
            self._close(self.done)

    def _popped(self, word: int) -> None:
        if not self.peeked:
            raise CoreFault("DECISION_POP gave a decision that DECISION_PEEK had not shown")
        code, sequence = (
            regs.DECISION_PEEK_KIND.get(self.peeked),
            regs.DECISION_POP_SEQUENCE.get(word),
        )
        decision = Decision(
            _KINDS.get(code, code),  # type: ignore[arg-type]  # A bad code must reach the report.
            regs.DECISION_POP_SLOT.get(word),
            regs.DECISION_PEEK_TOKENS.get(self.peeked),
        )
        index = self.closed + (sequence - self.closed) % SEQUENCE_MODULUS
        if index >= self.accepted:
            raise CoreFault(
                f"{decision} has sequence number {sequence}, but {self.accepted} events have "
                f"entered and {self.closed} are over"
            )
        self._close(index)
        self.done = max(self.done, index)
        self._decisions.append(decision)
        self._cycles, self.peeked, self.claimed = self._cycles_read, 0, False
        if len(self._decisions) > max(self.design.slots + 2, _MOST_TIDE_DECISIONS):
            raise CoreFault(f"event {index} gives decisions without end")

    def _close(self, count: int) -> None:
        """All decisions of the first `count` events are in hand."""
        while True:
            while self._commits and self._commits[0][0] == self.closed:
                self.port.write(self._commits.popleft()[1])
            if self.closed >= count:
                return
            outcome = Outcome(self._decisions, self._cycles)
            self._decisions, self._cycles = [], 0
            self.closed += 1
            event = self._open.popleft()
            if regs.MODE_LATE_BUSY.get(self._mode) and not outcome.decisions:
                # No pin shows when the core sampled dma_busy_i. Tests of this mode check that.
                event = event._replace(dma_busy=True)
            self.port.write(Finished(event, outcome))

    def _abandon(self) -> None:
        if self._decisions:
            self.port.write(Finished(self._open[0], Outcome(self._decisions, 0), abandoned=True))
