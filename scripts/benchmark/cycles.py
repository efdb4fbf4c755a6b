"""Cycle counts, all from the RTL on the native engine. They are the same on every machine."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from unison_kv.config import ENVELOPES, HAZARD_ONE, Config
from unison_kv.errors import MismatchError
from unison_kv.evaluation.standard import STANDARD_CONCURRENCY
from unison_kv.events import Commit, DecisionKind, Event, EventKind, Step
from unison_kv.hazard import fit_hazard
from unison_kv.host import HostOptions
from unison_kv.replay import replay
from unison_kv.scoring.compare import check
from unison_kv.synthetic import generate
from unison_kv.trace import Trace
from unison_kv_tb.engine import BACK_TO_BACK, Design
from unison_kv_tb.native import NativeEngine
from unison_kv_tb.registers.protocol import EventWriter

Row = dict[str, Any]

_CYCLES_PER_TRANSFER = 2
_READS_PER_DECISION = 2  # DECISION_PEEK and DECISION_POP.
_SESSIONS_PER_SLOT = 2


def workstation(trace: Trace, slots: int = 64, trim: bool = False) -> Config:
    sram, hbm = ENVELOPES["workstation"]
    return Config(slots, sram, hbm, hazard=fit_hazard(trace.sessions), trim=trim)


class _Watcher:
    """Follows how full the table gets, and the transfers that no driver could do without."""

    def __init__(self) -> None:
        self.writer = EventWriter()
        self.transfers = self.highest_slot = self.most_residents = 0
        self.residents: set[int] = set()

    def __call__(self, step: Step) -> None:
        assert isinstance(step.stimulus, Event)
        self.transfers += len(self.writer.writes(step.stimulus))
        self.transfers += _READS_PER_DECISION * len(step.decisions)
        self.highest_slot = max(self.highest_slot, step.stimulus.slot)
        for kind, slot, _ in step.decisions:
            if kind in (DecisionKind.PLACE_SRAM, DecisionKind.PLACE_HBM):
                self.residents.add(slot)
            elif kind == DecisionKind.EVICT:
                self.residents.discard(slot)
        self.most_residents = max(self.most_residents, len(self.residents))


def back_to_back(slots: int, ranker: str) -> Design:
    return Design(slots, ranker, **BACK_TO_BACK)


def measure(
    trace: Trace, config: Config, ranker: str, policy: str, lanes: int = STANDARD_CONCURRENCY
) -> Row:
    watcher = _Watcher()
    engine = NativeEngine(back_to_back(config.slots, ranker))
    result = replay(trace, config, policy, HostOptions(lanes), engine=engine, observers=[watcher])
    if result.mismatches:
        raise MismatchError(f"{trace.name}, {ranker}, {policy}: {result.report}")
    assert result.comparison is not None
    summary = result.summary()
    return {
        "trace": trace.name,
        "synthetic": trace.synthetic,
        "slots": config.slots,
        "ranker": ranker,
        "policy": policy,
        "trim": config.trim,
        "events": summary["events"],
        "timed_events": result.comparison.latencies.total(),
        **{f"latency_{key}": value for key, value in summary["latency_cycles"].items()},
        **{f"response_{key}": value for key, value in summary["response_cycles"].items()},
        "cycles_per_event": summary["cycles_per_event"],
        "stall_cycles": summary["stall_cycles"],
        "apb_per_event": watcher.transfers / summary["events"],
        "apb_per_event_with_polling": summary["apb_transfers_per_event"],
        "slots_used": watcher.highest_slot + 1,  # The host always takes the lowest unused slot.
        "most_residents": watcher.most_residents,
    }


def full_load(slots: int, ranker: str, policy: str) -> Row:
    """Lanes, memory and sessions all grow with the slots, so each size meets the same load.

    Sessions must grow too: latency is highest at the start, when every lane begins at once.
    """
    trace = generate("agents", seed=1, sessions=_SESSIONS_PER_SLOT * slots)
    config = Config(slots, 800 * slots, 4000 * slots, hazard=fit_hazard(trace.sessions))
    return measure(trace, config, ranker, policy, lanes=slots)


def commit_time(slots: int, ranker: str, policy: str) -> Row:
    """Cycles that a commit adds to a run whose table is full, from the pause until it is idle.

    The driver's transfers are back to back, so they count the cycles, to within one transfer.
    """
    config = Config(slots, sram=slots // 2, hbm=slots - slots // 2)
    requests = [Event(EventKind.REQUEST, slot, tokens=1, turn=slot % 256) for slot in range(slots)]
    engine = NativeEngine(back_to_back(slots, ranker))

    def cycles(commits: Iterable[Config]) -> int:
        check(engine, config, policy, [*requests, *map(Commit, commits)])
        return _CYCLES_PER_TRANSFER * engine.counters().apb_transfers

    without = cycles([])
    new_table = (HAZARD_ONE // 2,) * len(config.hazard)
    return {
        "slots": slots,
        "ranker": ranker,
        "policy": policy,
        "one_setting": cycles([replace(config, penalty=1)]) - without,
        "whole_hazard_table": cycles([replace(config, hazard=new_table)]) - without,
    }
