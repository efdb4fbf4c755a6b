"""Checks every transfer of every test against the register map: its verdict and its read data.

Where the answer depends on how far the core has got, it checks what the core has already shown.
"""

from pyuvm import uvm_analysis_port, uvm_subscriber

from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench.apb import ALL_STROBES, Transfer
from unison_kv_tb.bench.core_monitor import CoreMonitor
from unison_kv_tb.bench.register_map import Register, registers
from unison_kv_tb.registers import protocol, regs

# Why a transfer gets PSLVERR.
REFUSALS = (
    *("unaligned", "hole", "write_only", "read_only", "strobe_low", "enabled", "not_paused"),
    *("bandwidth_0", "feature_left_out", "disabled", "fifo_full", "fifo_empty"),
)

_OF_A_DECISION = (
    *(regs.DECISION_CLAIM, regs.DECISION_PEEK, regs.DECISION_CYCLES, regs.DECISION_RESPONSE),
)


class RegisterChecker(uvm_subscriber):
    """It must get each transfer before the CoreMonitor does, to see the state before it."""

    core: CoreMonitor

    def build_phase(self) -> None:
        self.port = uvm_analysis_port("port", self)
        self._registers = registers(self.core.design.top)

    def write(self, transfer: Transfer) -> None:
        register = self._registers.get(transfer.address)
        refusal = self._refusal(transfer, register)
        if bool(refusal) != transfer.error:
            raise self._fault(transfer, f"should get PSLVERR ({refusal})" if refusal else "failed")
        if not transfer.write:
            expected = 0 if refusal or not register else self._read_data(transfer, register)
            if transfer.data != expected:
                raise self._fault(transfer, f"gave 0x{transfer.data:X}, not 0x{expected:X}")
        self.port.write((transfer, refusal))

    def _fault(self, transfer: Transfer, what: str) -> CoreFault:
        register = self._registers.get(transfer.address)
        target = register.name if register else f"0x{transfer.address:03X}"
        access = f"write of 0x{transfer.data:X} to" if transfer.write else "read of"
        return CoreFault(f"cycle {transfer.cycle}: the {access} {target} {what}")

    def _refusal(self, transfer: Transfer, register: Register | None) -> str | None:
        if register is None:
            return "unaligned" if transfer.address % 4 else "hole"
        if transfer.write:
            return self._write_refusal(transfer, register)
        if not register.readable:
            return "write_only"
        if transfer.address == regs.DECISION_POP and not self.core.peeked and transfer.error:
            return "fifo_empty"  # The monitor objects if one that it has not seen is popped.
        return None

    def _write_refusal(self, transfer: Transfer, register: Register) -> str | None:
        core = self.core
        if not register.writable:
            return "read_only"
        if transfer.strobes != ALL_STROBES:
            return "strobe_low"
        if register.write_when == "disabled" and core.enabled:
            return "enabled"
        if register.write_when == "enabled" and not core.enabled:
            return "disabled"
        if transfer.address == regs.BANDWIDTH and not transfer.data:
            return "bandwidth_0"
        if register.write_when == "paused" and core.enabled and not core.paused:
            return "not_paused" if transfer.error or not core.pausing else None
        if transfer.address == regs.MODE and transfer.data & self._modes_left_out():
            return "feature_left_out"
        if transfer.address == regs.EVENT_PUSH:
            may_be_full = core.accepted - core.done >= core.design.event_depth
            return "fifo_full" if may_be_full and (core.paused or transfer.error) else None
        return None

    def _modes_left_out(self) -> int:
        design = self.core.design
        ports = regs.MODE_EVENT_PORT.mask | regs.MODE_DESCRIPTOR_PORT.mask
        return (0 if design.horizon else regs.MODE_POLICY.mask) | (0 if design.sideband else ports)

    def _read_data(self, transfer: Transfer, register: Register) -> int:
        core, address, word = self.core, transfer.address, transfer.data
        sampled = transfer.cycle - 1
        if address == regs.CONTROL:
            held = core.holding * protocol.HOLD
            return core.enabled * protocol.ENABLE | core.pausing * protocol.PAUSE | held
        if register.stored:
            return core.settings[address] & register.mask if register.writable else register.reset
        if address in (regs.TIMER_LO, regs.TIMER_HI):
            return core.settings.timer(sampled) >> (address - regs.TIMER_LO) * 8 & register.mask
        if address == regs.EVENTS_ACCEPTED:
            return core.accepted_before(sampled)
        if address == regs.WARNINGS:
            return core.mixed_clocks_before(sampled)
        if address == regs.STATUS:
            self._check_status(transfer)
        elif address == regs.IRQ_STATE:
            self._check_interrupt(transfer)
        elif (address in _OF_A_DECISION and core.at_rest) or (
            address == regs.DECISION_CLAIM and core.claimed
        ):
            return 0
        elif address in (regs.DECISION_PEEK, regs.DECISION_CLAIM) and core.peeked:
            return core.peeked
        return word & register.mask

    def _check_status(self, transfer: Transfer) -> None:
        core, word = self.core, transfer.data
        idle, paused = regs.STATUS_IDLE.get(word), regs.STATUS_PAUSED.get(word)
        events = regs.STATUS_EVENTS_QUEUED.get(word)
        decisions = regs.STATUS_DECISIONS_QUEUED.get(word)
        unfinished = core.accepted_before(transfer.cycle - 1) - core.done
        broken_rules = {
            "idle with work to do": idle and (events or core.pausing or not core.enabled),
            "paused unasked": paused and not (core.pausing and core.enabled),
            "no longer paused": core.paused and not paused,
            "took an event while paused": core.paused and events != unfinished,
            "too many events": events > min(unfinished, core.design.event_depth),
            "too many decisions": decisions > (0 if core.at_rest else core.design.decision_depth),
            "lost a decision": core.peeked and not decisions,
        }
        for rule, broken in broken_rules.items():
            if broken:
                raise self._fault(transfer, f"gave 0x{word:X}: {rule}")

    def _check_interrupt(self, transfer: Transfer) -> None:
        core, word = self.core, transfer.data
        decision, paused = regs.IRQ_STATE_DECISION.get(word), regs.IRQ_STATE_PAUSED.get(word)
        broken_rules = {
            "irq_o disagrees": transfer.irq != bool(word & core.settings[regs.IRQ_ENABLE]),
            "decision is wrong": (
                core.at_rest or core.claimed if decision else core.peeked and not core.claimed
            ),
            "paused is wrong": not (core.pausing and core.enabled) if paused else core.paused,
        }
        for rule, broken in broken_rules.items():
            if broken:
                raise self._fault(transfer, f"gave 0x{word:X}: {rule}")
