"""Feeds the model with what the monitors saw, and compares every decision in order."""

from collections import deque
from typing import NamedTuple

from pyuvm import uvm_analysis_port, uvm_subscriber

from unison_kv.errors import MismatchError
from unison_kv.events import DESCRIPTORS, Commit, Decision, DecisionKind, Event
from unison_kv.policies import make_policy
from unison_kv.scheduler import Scheduler
from unison_kv.scoring.compare import Comparison, CoreFault, Mismatch, report
from unison_kv_tb.bench.apb import Transfer
from unison_kv_tb.bench.core_monitor import SEQUENCE_MODULUS, CoreMonitor, Finished, Start
from unison_kv_tb.bench.pins import Reset
from unison_kv_tb.bench.sideband import Descriptor, DescriptorOffer
from unison_kv_tb.engine import Outcome
from unison_kv_tb.registers import protocol, regs


class IncompleteTestError(AssertionError):
    """A test ended without the evidence that would let it pass."""


class Upcoming(NamedTuple):
    """The model is about to take this event."""

    model: Scheduler
    event: Event


class Scored(NamedTuple):
    decisions: list[Decision]


class Scoreboard(uvm_subscriber):
    core: CoreMonitor
    reproduce = ""

    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)
        self.compared = 0  # Decisions, over the whole test.
        self.outcomes: list[Outcome] = []  # Since the core was last enabled, as are these:
        self.stimuli: list[Event | Commit] = []
        self._start: Start | None = None
        self._due: deque[Descriptor] = deque()
        self._sent: deque[Descriptor] = deque()
        self._half_swap: DescriptorOffer | None = None  # It has left the port, and its other not.

    def write(self, item: Start | Commit | Finished | Transfer | DescriptorOffer | Reset) -> None:
        if isinstance(item, Transfer):
            self._check_counter(item)
        elif isinstance(item, Finished):
            self._score(*item)
        elif isinstance(item, Commit):
            self.stimuli.append(item)
            self.model.apply(item)
        elif isinstance(item, DescriptorOffer):
            self._take_descriptor(item)
        else:
            self._restart(item if isinstance(item, Start) else None)

    def _restart(self, start: Start | None) -> None:
        self._start = start
        self._due.clear()
        self._sent.clear()
        if start is None:
            self._half_swap = None
        else:
            self.model = Scheduler(start.config, make_policy(start.policy))
            self.outcomes, self.stimuli = [], []
            self._comparison = Comparison()
            self._counter_words: dict[int, int] = {}

    def _score(self, event: Event, outcome: Outcome, abandoned: bool) -> None:
        start, index = self._start, len(self.outcomes)
        assert start is not None
        if not abandoned:
            self.port.write(Upcoming(self.model, event))
        expected = self.model.step(event)
        if abandoned:
            expected = expected[: len(outcome.decisions)]
        self.stimuli.append(event)
        self.outcomes.append(outcome)
        if not self._comparison.add(event, expected, *outcome):
            mismatch = Mismatch(index, event, expected, outcome.decisions)
            raise MismatchError(
                report(mismatch, start.config, start.policy, self.stimuli, self.reproduce)
            )
        self.compared += len(expected)
        self._counter_words.clear()
        if not abandoned:
            self.port.write(Scored(expected))
        if regs.MODE_DESCRIPTOR_PORT.get(start.mode):
            sequence = index % SEQUENCE_MODULUS
            self._due += [Descriptor(*d, sequence) for d in expected if d.kind in DESCRIPTORS]
            self._match_descriptors()

    def _take_descriptor(self, offer: DescriptorOffer) -> None:
        began = self._half_swap or offer
        if (offer.descriptor.kind == DecisionKind.SWAP_IN and offer.taken) != bool(self._half_swap):
            raise CoreFault(f"cycle {offer.cycle}: half a swap left the descriptor port")
        opens_swap = offer.taken and offer.descriptor.kind == DecisionKind.SWAP_OUT
        self._half_swap = offer if opens_swap else None
        if self._start is not None and began.cycle <= self._start.cycle + 1:
            return  # It is from before the enable, which empties the port.
        if not offer.taken:
            raise CoreFault(f"cycle {offer.cycle}: {offer.descriptor} did not wait to be taken")
        self._sent.append(offer.descriptor)
        self._match_descriptors()

    def require_whole_swaps(self) -> None:
        """For when the DMA engine has taken all that the port had to offer."""
        if self._half_swap:
            raise CoreFault(f"{self._half_swap.descriptor} left the port without its swap_in")

    def _match_descriptors(self) -> None:
        while self._due and self._sent:
            due, sent = self._due.popleft(), self._sent.popleft()
            if due != sent:
                raise MismatchError(f"the descriptor port gave {sent}, not {due}")

    def _check_counter(self, transfer: Transfer) -> None:
        if transfer.write or transfer.error or self._start is None or not self.core.at_rest:
            return
        faults = []
        if transfer.address in (regs.SRAM_FREE, regs.HBM_FREE):
            tier = self.model.sram if transfer.address == regs.SRAM_FREE else self.model.hbm
            if transfer.data != tier.free:
                faults = [f"{tier.name.upper()}_FREE reads {transfer.data}, not {tier.free}"]
        elif transfer.address in protocol.COUNTER_REGISTERS:
            self._counter_words[transfer.address] = transfer.data
            if len(self._counter_words) == len(protocol.COUNTER_REGISTERS):
                faults = self._counter_faults(transfer.cycle - self._start.cycle)
        if faults:
            raise MismatchError("\n".join(faults))

    def _counter_faults(self, cycles_enabled: int) -> list[str]:
        counters = protocol.decode_counters(self._counter_words, 0)
        self._counter_words.clear()
        faults = self._comparison.counter_faults(counters)
        least = sum(max(1, outcome.cycles) for outcome in self.outcomes)
        most = cycles_enabled - counters.stall_cycles
        if not least <= counters.busy_cycles <= most:
            faults.append(f"BUSY_CYCLES reads {counters.busy_cycles}, not {least} to {most}")
        return faults

    def check_phase(self) -> None:
        core = self.core
        if core.enabled and core.closed != core.accepted:
            raise IncompleteTestError(f"{core.accepted - core.closed} events were never scored")
        if core.enabled and (self._due or self._sent):
            raise MismatchError(
                f"the descriptor port left out {list(self._due)} and added {list(self._sent)}"
            )
