"""Runs the C driver against the Verilated RTL on a trace, and scores it against the model.

The driver is told of sessions only. It chooses the slots and the events itself.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from driver.copying import copy_pages
from unison_kv import readers
from unison_kv.command import command
from unison_kv.config import ENVELOPES, Config
from unison_kv.errors import MismatchError
from unison_kv.events import Commit, Decision, DecisionKind, Event, EventKind, Step
from unison_kv.hazard import fit_hazard
from unison_kv.host import Host, HostOptions
from unison_kv.paths import rtl_sources
from unison_kv.policies import make_policy
from unison_kv.scheduler import Scheduler
from unison_kv.scoring import compare
from unison_kv.timeline import build_timeline
from unison_kv.trace import Trace
from unison_kv_tb.engine import Counters, Design
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.scenarios import default_trace
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.build_cache import cached_build
from unison_kv_tb.toolchain.verilate import verilate

SW = Path(__file__).resolve().parents[2] / "sw"
DRIVER_SOURCES = (SW / "unison.c", SW / "unison_sessions.c", SW / "unison_fence.c")
HEADERS = tuple(sorted(SW.rglob("*.h")))
REPLAY = (SW / "test" / "replay.c", SW / "test" / "engine.c")
CHECKS = (SW / "test" / "checks.c", SW / "example.c")
C_FLAGS = ("-std=c99", "-O2", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")
RIVAL_SLOT = 0xFFFF  # As in machine.h.
SEQUENCES = 1 << 16
SECONDS = 1800


@dataclass(frozen=True)
class Run:
    style: str  # How replay.c drains decisions.
    slots: int
    envelope: str
    options: HostOptions
    must_see: tuple[str, ...]  # Tallies that show that the run reached what it is for.
    policy: str = "unison"
    trim: bool = False


RUNS = (
    Run("poll", 64, "edge-tight", HostOptions(32, online_hazard=True), ("commits", "releases")),
    Run("interrupt", 24, "workstation", HostOptions(32), ("interrupts", "releases"), "horizon"),
    Run(
        "backlog",
        64,
        "edge",
        HostOptions(32, completions=False),
        ("met_full", "stall_cycles", "releases", "trims"),
        trim=True,
    ),
    Run(
        "contended",
        5,
        "rack",
        HostOptions(32, pin=True, online_hazard=True),
        ("refusals", "commits", "reclaims"),
    ),
    Run(
        "fenced",
        64,
        "workstation",
        HostOptions(32),
        ("finished", "swap_in", "trims", "failures", "cancels", "lost"),
        "horizon",
        trim=True,
    ),
)


def c_compiler() -> str:
    return tools.find_tool(os.environ.get("CC", "cc"), "gcc")


def execute(
    program: Sequence[Path], *arguments: str | Path, driver: Sequence[Path] = DRIVER_SOURCES
) -> str:
    """Compile a program with the driver, as C, and run it on the simulated SoC."""
    machine = verilate(
        "machine",
        "unison",
        rtl_sources(),
        [SW / "test" / "machine.cpp", *HEADERS],
        parameters=Design(sideband=True).parameters,
    )
    sources = [*driver, *program]
    command = [c_compiler(), *C_FLAGS, "-shared", "-fPIC", "-o", "program.so"]

    def build(folder: Path) -> None:
        tools.run_tool([*command, f"-I{SW}", f"-I{SW}/test", *sources], seconds=SECONDS, cwd=folder)

    folder = cached_build("firmware", [*sources, *HEADERS, command], build)
    return tools.run_tool([machine, folder / "program.so", *arguments], seconds=SECONDS)


def plan(trace: Trace, run: Run, config: Config) -> tuple[str, list[Step], int]:
    """The script for replay.c, the model's steps, and how many calls should find no slot."""
    host = Host(trace, Scheduler(config, make_policy(run.policy)), run.options)
    mode = dict(protocol.start_writes(config, run.policy))[regs.MODE]
    lines = [f"{config.slots} {mode} {config.sram} {config.hbm} {_settings(config)}"]
    steps: list[Step] = []
    no_slot = 0
    for moment in build_timeline(trace, run.options.concurrency):
        time, session, turn, is_done = moment
        requests = trace.sessions[session].requests
        taken = list(host.steps([moment]))
        steps += taken
        no_slot += session not in host.slots.slot_of
        who = f"{session} {time % 2**64}"
        if not is_done:
            tokens = max(1, requests[turn].prompt + requests[turn].output)
            lines.append(f"request {who} {tokens} {turn} {run.options.pin:d}")
        elif run.options.completions and turn + 1 == len(requests):
            lines.append(f"complete {who}")
        else:
            gap = next((s.stimulus for s in taken if isinstance(s.stimulus, Event)), Event(0))
            lines.append(f"gap_start {who} {gap.estimate} {gap.dma_busy:d}")
        commits = [step.stimulus for step in taken if isinstance(step.stimulus, Commit)]
        lines += [f"commit {_settings(commit.config)}" for commit in commits]
    return "\n".join(lines), steps, no_slot


def _settings(config: Config) -> str:
    values = (config.penalty, config.gap_init, config.bandwidth, config.max_steps, *config.hazard)
    return " ".join(map(str, values))


def parse(output: str) -> tuple[dict[int, list[tuple[Decision, int]]], Counter[str]]:
    """Each decision and its session, by the index of the driver's event; and the tallies."""
    by_event: dict[int, list[tuple[Decision, int]]] = defaultdict(list)
    tallies: Counter[str] = Counter()
    number = 0
    for label, *fields in map(str.split, output.splitlines()):
        if label == "tally":
            tallies[fields[0]] += int(fields[1])
        if label != "decision":
            continue
        sequence, kind, slot, tokens, session = map(int, fields)
        number += (sequence - number) % SEQUENCES
        if slot == RIVAL_SLOT:
            tallies["rival_events"] += 1
        else:
            decision = Decision(DecisionKind(kind), slot, tokens)
            by_event[number - tallies["rival_events"]].append((decision, session))
    return by_event, tallies


def replay(trace: Trace, run: Run, driver: Sequence[Path] = DRIVER_SOURCES) -> Counter[str]:
    """The tallies of one run, or MismatchError."""
    config = Config(run.slots, *ENVELOPES[run.envelope], trim=run.trim)
    if not run.options.online_hazard:
        config = replace(config, hazard=fit_hazard(trace.sessions))
    script, steps, no_slot = plan(trace, run, config)
    with tempfile.NamedTemporaryFile("w") as file:
        print(script, file=file, flush=True)
        output = execute(REPLAY, run.style, file.name, driver=driver)
    by_event, tallies = parse(output)
    if run.style == "fenced":
        tallies.update(copy_pages(output, config))

    comparison = compare.Comparison()
    owner: dict[int, int | None] = {}
    for event, expected, session, _ in steps:
        if isinstance(event, Commit):
            tallies["commits"] += 1
            continue
        if event.kind == EventKind.REQUEST:
            owner[event.slot] = session
        actual = by_event.pop(comparison.events, [])
        comparison.add(event, expected, [decision for decision, _ in actual])
        if comparison.first:
            stimuli = (step.stimulus for step in steps)
            raise MismatchError(compare.report(comparison.first, config, run.policy, stimuli))
        if any(named != owner[decision.slot] for decision, named in actual):
            raise MismatchError(f"event {comparison.events - 1} names a wrong session: {actual}")
        tallies["trims"] += sum(decision.kind == DecisionKind.TRIM for decision in expected)
        tallies["releases"] += event.kind == EventKind.RELEASE
        tallies["reclaims"] += event.kind == EventKind.RECLAIM

    # The driver does not read DECISION_CYCLES, so the latency sums stay 0 on both sides.
    tallies["events_done"] -= tallies["rival_events"]
    faults = comparison.counter_faults(Counters._make(tallies[name] for name in Counters._fields))
    if by_event:
        faults.append(f"there are decisions for {len(by_event)} events that the model lacks")
    if tallies["no_slot"] != no_slot:
        faults.append(f"{tallies['no_slot']} calls found no slot, against the model's {no_slot}")
    if tallies["bus_errors"] != tallies["refusals"]:
        faults.append(f"{tallies['bus_errors']} PSLVERRs, of which {tallies['refusals']} retried")
    if tallies["failures"] != tallies["failed"]:
        faults.append(f"the fence counts {tallies['failures']} of {tallies['failed']} failures")
    faults += [f"the run saw no {name}" for name in run.must_see if not tallies[name]]
    if faults:
        raise MismatchError("\n".join(faults))
    tallies["decisions"] = comparison.decisions
    return tallies


@command("make driver-test")
def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", nargs="?", default=default_trace())
    trace = readers.load_trace(parser.parse_args().trace)
    print(f"{trace.name}{' (synthetic)' * trace.synthetic}: {trace.request_count:,} requests")
    for run in RUNS:
        tallies = replay(trace, run)
        seen = ", ".join(f"{name} {tallies[name]:,}" for name in run.must_see)
        print(f"{run.style:<10} {tallies['decisions']:>7,} decisions match the model; {seen}")
    print(execute(CHECKS), end="")
    return 0


if __name__ == "__main__":
    sys.exit(main())
