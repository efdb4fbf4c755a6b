"""Functional coverage, on cocotb-coverage. It is sampled from the monitors, never from a test."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from cocotb_coverage.coverage import CoverCross, CoverPoint, coverage_db
from pyuvm import uvm_subscriber

from unison_kv.config import MAX_U32
from unison_kv.events import DESCRIPTORS, DecisionKind, EventKind
from unison_kv.policies import RTL_POLICIES
from unison_kv_tb.bench.apb import Transfer
from unison_kv_tb.bench.core_monitor import CoreMonitor, Start
from unison_kv_tb.bench.event_facts import Facts, Observation
from unison_kv_tb.bench.pins import Reset
from unison_kv_tb.bench.register_checker import REFUSALS
from unison_kv_tb.bench.register_map import registers
from unison_kv_tb.bench.scoreboard import Scored, Upcoming
from unison_kv_tb.bench.sideband import DescriptorOffer, PortEvent
from unison_kv_tb.bench.stream.agent import Report, Taken
from unison_kv_tb.engine import RANKERS
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.regression.runs import FUNCTIONAL_COVERAGE_FILE

_REGISTERS = registers("unison_stream")
_SIDES = ("below", "at", "above")
_BIT = ("0", "1")
_KINDS = (*(kind.name.lower() for kind in EventKind), "unknown")
_CAUSES = ("decision", "refused", "error", "paused")  # In the order of IRQ_STATE's bits.


def covergroup(
    group: str, points: dict[str, Sequence[str]], crosses: Sequence[str] = ()
) -> Callable[[Facts], None]:
    """A function that samples these points, and crosses of them written as "a x b".

    A sample is slow, so each combination of values is taken once in a run, and hits count those.
    """

    def sample(facts: Facts) -> None:
        pass

    items = [
        CoverPoint(f"{group}.{name}", xf=_reader(name), bins=list(bins))
        for name, bins in points.items()
    ]
    items += [
        CoverCross(f"{group}.{cross}", items=[f"{group}.{name}" for name in cross.split(" x ")])
        for cross in crosses
    ]
    for item in reversed(items):
        sample = item(sample)
    seen: set[tuple[str | None, ...]] = set()

    def sample_if_new(facts: Facts) -> None:
        values = tuple(map(facts.get, points))
        if values not in seen:
            seen.add(values)
            sample(facts)

    return sample_if_new


def _reader(point: str) -> Callable[[Facts], str | None]:
    return lambda facts: facts.get(point)


_CORE = {"ranker": RANKERS, "policy": RTL_POLICIES}

sample_event = covergroup(
    "event",
    {
        "kind": _KINDS,
        "slot_state": ("out_of_range", "unused", "live", "pinned", "in_gap", "done"),
        "error": ("no_tokens", "first_slot_too_high", "no_resident", "all_pinned"),
        "gap": (
            *("0", "ordinary", "clock_wrapped", "longest", "saturated"),
            *("half_the_clock", "went_back"),
        ),
    },
    ["kind x slot_state"],
)
sample_request = covergroup(
    "request",
    {
        **_CORE,
        "found": ("miss", "hit_sram", "hit_hbm"),
        "placed": ("place_sram", "place_hbm", "bypass"),
        "pin": _BIT,
        "victims": ("0", "1", "2_to_16", "over_16"),
        "fit": ("exact", "loose"),
        "bypass": ("too_large", "pinned_out"),
        "tokens": ("1", "largest"),
        "turn": _SIDES,
        "survival_floor": _SIDES,
    },
    ["found x placed x pin", "victims x ranker x policy", "found x fit", "found x bypass"],
)
sample_eviction = covergroup(
    "eviction",
    {
        **_CORE,
        "slots": ("2", "5", "64", "256"),
        "kind": ("request", "reclaim"),
        "victim": ("done", "tied", "ahead_by_1", "clear"),
        "victim_score": ("0", "top_bit"),
    },
    ["slots x ranker x policy", "victim x kind x ranker", "victim_score x ranker"],
)
sample_horizon = covergroup(
    "horizon",
    {
        "ranker": RANKERS,
        "kind": ("request", "reclaim"),
        "candidate": ("latest", "earliest", "largest"),
        "wait": ("ahead", "overdue", "saturated"),
        "size": ("small", "ordinary", "saturated"),
    },
    ["candidate x ranker", "wait x kind", "size x kind"],
)
sample_tide = covergroup(
    "tide",
    {
        **_CORE,
        "tide_step": ("promote", "swap_in", "evict"),
        "tide_stop": (
            *("dma_busy", "off", "max_steps", "no_promotee", "promotion_budget", "sram_pinned"),
            *("no_gain", "swap_budget", "sram_overflow", "hbm_overflow"),
        ),
        "estimate": ("given", "own"),
        "budget": ("left", "used_up", "over_33_bits"),
    },
    ["tide_step x ranker x policy", "tide_stop x ranker x policy", "estimate x policy"],
)
sample_start = covergroup(
    "start", {"sram": ("0", "some", "largest"), "hbm": ("0", "some", "largest")}, ["sram x hbm"]
)
sample_control = covergroup(
    "control",
    {
        **_CORE,
        "action": ("pause", "commit", "disable", "reset"),
        "traffic": ("at_rest", "events_open"),
    },
    ["action x traffic x ranker"],
)
sample_entry = covergroup(
    "entry",
    {"source": ("bus", "bus_own_time", "port"), "dma_busy_pin": _BIT, "after": ("bus", "port")},
    ["source x dma_busy_pin", "source x after"],
)
sample_descriptor = covergroup(
    "descriptor",
    {"kind": [kind.name.lower() for kind in sorted(DESCRIPTORS)], "stalled": _BIT},
    ["kind x stalled"],
)
sample_stream = covergroup(
    "stream",
    {
        "kind": ("end", *(kind.name.lower() for kind in DecisionKind)),
        "stalled": _BIT,
        "lost": ("hit_sram", "hit_hbm", "place_sram", "place_hbm"),
        "restart": ("cut", "fresh"),
        "report": ("done", "failed"),
    },
    ["kind x stalled"],
)
sample_register = covergroup(
    "register",
    {
        "read": list({r.name: r for r in _REGISTERS.values() if r.readable}),
        "written": list({r.name: r for r in _REGISTERS.values() if r.writable}),
        "refusal": REFUSALS,
    },
)
sample_fifos = covergroup(
    "fifo",
    {"events": ("empty", "some", "full"), "decisions": ("empty", "some", "full")},
    ["events x decisions"],
)
sample_interrupt = covergroup("interrupt", {"cause": _CAUSES, "irq": _BIT}, ["cause x irq"])


def bin_hits() -> dict[str, dict[str, int]]:
    """The hits so far, by cover point or cross, and by bin."""
    return {
        name: {
            label if isinstance(label, str) else " x ".join(label): hits
            for label, hits in item.detailed_coverage.items()
        }
        for name, item in coverage_db.items()
        if isinstance(item, CoverPoint | CoverCross)
    }


def save_coverage() -> None:
    Path(FUNCTIONAL_COVERAGE_FILE).write_text(json.dumps(bin_hits()))


def _level(value: int, most: int, names: tuple[str, str, str]) -> str:
    return names[(value > 0) + (value == most)]


class Coverage(uvm_subscriber):
    core: CoreMonitor
    sampling = True

    def build_phase(self) -> None:
        self._context: Facts = {}
        self._last_source = ""

    def write(self, item: Any) -> None:
        if not self.sampling:
            return
        if isinstance(item, Upcoming):
            self._observation = Observation(*item)
        elif isinstance(item, Scored):
            self._event(self._observation.facts(item.decisions) | self._context)
        elif isinstance(item, Start):
            self._start(item)
        elif isinstance(item, Reset):
            self._control("reset")
        elif isinstance(item, PortEvent):
            self._entry("port", item.event.dma_busy)
        elif isinstance(item, DescriptorOffer):
            kind = DecisionKind(item.descriptor.kind).name.lower()
            sample_descriptor({"kind": kind, "stalled": _BIT[item.waited > 0]})
        elif isinstance(item, Taken):
            self._beat(item)
        elif isinstance(item, Report):
            sample_stream({"report": "failed" if item.failed else "done"})
        elif type(item) is tuple:
            self._transfer(*item)

    @staticmethod
    def _beat(taken: Taken) -> None:
        beat = taken.beat
        kind = DecisionKind(beat.kind).name.lower() if beat.kind else "end"
        restart = "cut" if beat.cut else "fresh" * beat.fresh
        stalled, lost = _BIT[taken.waited > 0], kind * beat.lost
        sample_stream({"kind": kind, "stalled": stalled, "lost": lost, "restart": restart})

    def _start(self, start: Start) -> None:
        design, names = self.core.design, ("0", "some", "largest")
        self._context = {
            "ranker": design.ranker,
            "slots": str(design.slots),
            "policy": start.policy,
        }
        sram, hbm = start.config.sram, start.config.hbm
        sample_start({"sram": _level(sram, MAX_U32, names), "hbm": _level(hbm, MAX_U32, names)})

    @staticmethod
    def _event(facts: Facts) -> None:
        sample_event(facts)
        if "found" in facts:
            sample_request(facts)
        if "victim" in facts:
            sample_eviction(facts)
        if "wait" in facts:
            sample_horizon(facts)
        if "tide_stop" in facts:
            sample_tide(facts)

    def _control(self, action: str) -> None:
        core = self.core
        if core.enabled:
            traffic = "events_open" if core.accepted > core.done else "at_rest"
            sample_control(self._context | {"action": action, "traffic": traffic})

    def _entry(self, source: str, dma_busy: bool) -> None:
        sample_entry({"source": source, "dma_busy_pin": _BIT[dma_busy], "after": self._last_source})
        self._last_source = source.partition("_")[0]

    def _transfer(self, transfer: Transfer, refusal: str | None) -> None:
        core, address, word = self.core, transfer.address, transfer.data
        if refusal:
            sample_register({"refusal": refusal})
            return
        access = "written" if transfer.write else "read"
        sample_register({access: _REGISTERS[address].name})
        if address == regs.EVENT_PUSH:
            own_time = regs.MODE_OWN_TIME.get(core.settings[regs.MODE])
            self._entry("bus_own_time" if own_time else "bus", transfer.dma_busy)
        elif address == regs.CONTROL and transfer.write:
            if not word & protocol.ENABLE:
                self._control("disable")
            elif word & protocol.PAUSE:
                self._control("pause")
            elif core.paused:
                self._control("commit")
        elif address == regs.STATUS:
            design, names = core.design, ("empty", "some", "full")
            events = _level(regs.STATUS_EVENTS_QUEUED.get(word), design.event_depth, names)
            decisions = _level(regs.STATUS_DECISIONS_QUEUED.get(word), design.decision_depth, names)
            sample_fifos({"events": events, "decisions": decisions})
        elif address == regs.IRQ_STATE and not transfer.write:
            # Only a cause that is alone in being enabled shows that it can raise the pin.
            active = word & core.settings[regs.IRQ_ENABLE] if transfer.irq else word
            if active.bit_count() == 1:
                cause = _CAUSES[active.bit_length() - 1]
                sample_interrupt({"cause": cause, "irq": _BIT[transfer.irq]})
