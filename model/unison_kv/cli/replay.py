"""`unison-kv replay`: a trace or an event file on the RTL, scored against the model."""

import argparse
import gc
import json
import shlex
import sys
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from unison_kv import readers
from unison_kv.cli import options, serve_options
from unison_kv.cli.options import read_options
from unison_kv.cli.replay_output import (
    file_observers,
    progress_observers,
    server_rows,
    summary_table,
)
from unison_kv.config import RANGES
from unison_kv.errors import InputError, MismatchError
from unison_kv.events import Step
from unison_kv.files.eventfile import EventFile
from unison_kv.files.output import refuse_overwriting
from unison_kv.policies import POLICIES, RTL_POLICIES, SERVER_POLICIES, make_policy
from unison_kv.replay import Replay, replay
from unison_kv.serve.answers import recorded_hit_rate
from unison_kv.shortage import ShortageWatch
from unison_kv.synthetic import SAMPLE_TRACE
from unison_kv.trace import Trace

if TYPE_CHECKING:
    from unison_kv_tb.engine import Design, Engine

# The last line is what else cocotb's runner knows. Asking it would slow every start.
ENGINES = (
    *("native", "verilator", "icarus", "model"),
    *("activehdl", "dsim", "questa", "questa-qisqrun", "riviera", "vcs", "xcelium"),
)

# Steps wait in batches, and at Python's default the collector walks each of them several times.
_GC_THRESHOLD = 20_000

# The flags that decide which events are sent.
_STREAM_FLAGS = (
    "format",
    "envelope",
    *RANGES,
    "concurrency",
    "pin",
    "no_completions",
    "hazard",
    *serve_options.SERVE_FLAGS,
)


class _Choice(NamedTuple):
    name: str
    ranker: str | None = None
    engine: "Engine | None" = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With no FILE, it replays the synthetic trace that ships with it."
    options.add_input_arguments(parser, nargs="*")
    group = parser.add_argument_group("what runs it")
    group.add_argument(
        "--engine",
        choices=ENGINES,
        metavar="NAME",
        help="native (the default) is the Verilated RTL behind a compiled APB driver; "
        "verilator, icarus, or any other simulator that cocotb's runner knows, runs the cocotb "
        "bench; model runs no RTL",
    )
    group.add_argument("--rtl", metavar="FILE", help="the file list of a modified or wrapped core")
    group.add_argument(
        "--top", metavar="MODULE", help="its top, if that is not plain from its ports"
    )
    group.add_argument("--ranker", choices=("tree", "scan"), help="the RTL's (default: tree)")
    group.add_argument(
        "--policy",
        metavar="NAME",
        help=f"{', '.join(POLICIES)} (default: an event file's own, else unison); "
        f"with --serve also {', '.join(SERVER_POLICIES)} (default: horizon); "
        f"all but {' and '.join(RTL_POLICIES)} run on the model",
    )
    group.add_argument("--port", metavar="DEVICE", help="run on the FPGA board at this serial port")
    group.add_argument("--baud", type=int, metavar="N", help="the speed of --port")
    group.add_argument("--limit", type=int, metavar="N", help="stop after N events")
    options.add_config_arguments(parser)
    options.add_host_arguments(parser)
    options.add_hazard_argument(parser)
    serve_options.add_serve_arguments(parser)
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object, not the table")
    group.add_argument("--events-out", metavar="FILE", help="write the events that were sent")
    group.add_argument("--decisions-out", metavar="FILE", help="write the decisions that came back")
    group.add_argument("--html", metavar="FILE", help="write a report with charts")
    group.add_argument("--waves", metavar="FILE", help="write the RTL's waves to this .fst file")
    group.add_argument("--no-progress", action="store_true", help="do not show progress")


def run(args: argparse.Namespace) -> int:
    _check_usage(args)
    served = serve_options.serve_options(args)
    gc.set_threshold(_GC_THRESHOLD)
    source = readers.load(args.inputs or [SAMPLE_TRACE], **read_options(args))
    recorded = source.policy if isinstance(source, EventFile) else None
    policy = args.policy or recorded or ("horizon" if args.serve else "unison")

    with ExitStack() as stack:
        setup, choice = _set_up(args, source, policy, stack)
        options.print_notes(setup.notes)
        steps: list[Step] = []
        watch = ShortageWatch(knows_sessions=isinstance(source, Trace))
        observers = [
            watch.add,
            *file_observers(args.events_out, args.decisions_out, setup.config, policy, stack),
            *([] if args.no_progress else progress_observers(source, args.limit, stack)),
            *([steps.append] if args.html else []),
        ]
        result = replay(
            setup.source,
            setup.config,
            policy,
            served or setup.host,
            engine=choice.engine,
            limit=args.limit,
            observers=observers,
        )
        if choice.engine is not None and result.counters is None:
            # The run is incomplete, so it leaves no files and no figures.
            raise MismatchError(_failure(args, choice, policy, result))

    shortages = result.notes if served else watch.shortage().notes(setup.config)
    options.print_notes(shortages)
    setup.notes.extend(shortages)
    summary = {
        "input": source.name,
        "synthetic": isinstance(source, Trace) and source.synthetic,
        "engine": choice.name,
        "ranker": choice.ranker,
        "policy": policy,
        **result.summary(),
        "config": asdict(setup.config),
        "notes": setup.notes,
    }
    if served and isinstance(source, Trace):
        summary["server"] = asdict(served)
        summary["recorded_token_hit_rate"] = recorded_hit_rate(source)
    if args.rtl:
        summary["rtl"] = args.rtl
    if args.port:
        summary["link_retries"] = getattr(choice.engine, "retries", 0)
    out = sys.stderr if "-" in (args.events_out, args.decisions_out, args.html) else sys.stdout
    print(json.dumps(summary) if args.json else summary_table(summary), file=out, flush=True)
    if result.mismatches:
        print(_failure(args, choice, policy, result), file=sys.stderr)
    if args.html:
        _write_html(args.html, setup, summary, steps, result)
    return MismatchError.exit_status if result.mismatches else 0


def _check_usage(args: argparse.Namespace) -> None:
    """What can be refused before any time is spent."""
    outputs = [args.events_out, args.decisions_out, args.html, args.waves]
    if "" in outputs:
        raise InputError("the name of an output file is empty")
    if outputs.count("-") + args.json > 1:
        raise InputError("only one of --json and the output files can have standard output")
    refuse_overwriting(outputs, [*(args.inputs or [SAMPLE_TRACE]), args.hazard or "-"])
    if args.port is not None and (args.engine or args.waves or args.rtl is not None):
        raise InputError("--port runs on a board, so it goes with no --engine, --rtl or --waves")
    if args.top and args.rtl is None:
        raise InputError("--top needs --rtl")
    if args.baud is not None and args.port is None:
        raise InputError("--baud needs --port")
    if args.engine == "model" and (args.waves or args.rtl is not None):
        raise InputError(f"{'--waves' if args.waves else '--rtl'} needs an RTL engine")
    if args.policy is not None:
        make_policy(args.policy, args.serve or args.policy in SERVER_POLICIES)
    if args.html:
        from unison_kv.report import require_report_extra

        require_report_extra()


def _set_up(
    args: argparse.Namespace, source: Trace | EventFile, policy: str, stack: ExitStack
) -> tuple[options.Setup, _Choice]:
    make_policy(policy, args.serve or isinstance(source, EventFile))
    setup = serve_options.prepare(args, source, policy)
    if policy not in RTL_POLICIES:
        if args.engine not in (None, "model") or args.port is not None or args.waves or args.rtl:
            raise InputError(f"the RTL lacks the policy {policy}; it runs only on --engine model")
        setup.notes.append(f"the RTL lacks the policy {policy}, so it runs on the model")
        if isinstance(source, EventFile):
            setup.notes.append("an event file has no tool names or roles for a policy to read")
        return setup, _Choice("model")
    if args.engine == "model":
        return setup, _Choice("model")
    if args.port is None:
        name = args.engine or "native"
        engine, design = _simulator(args, name, setup.config.slots)
    else:
        from unison_kv_tb.board import DEFAULT_BAUD, BoardEngine

        baud = DEFAULT_BAUD if args.baud is None else args.baud
        board = stack.enter_context(BoardEngine(args.port, baud))
        name, engine, design = "board", board, board.design

    # A board, or a user's wrapper, has the last word on the design.
    if args.ranker not in (None, design.ranker):
        raise InputError(f"the core's ranker is {design.ranker}, not {args.ranker}")
    chosen = args.slots is not None or (
        isinstance(source, EventFile) and "slots" in source.settings
    )
    if design.slots != setup.config.slots and not chosen:
        args.slots = design.slots
        setup = serve_options.prepare(args, source, policy)
    return setup, _Choice(name, design.ranker, engine)


def _simulator(args: argparse.Namespace, name: str, slots: int) -> tuple["Engine", "Design"]:
    from unison_kv_tb.engine import BACK_TO_BACK, Design
    from unison_kv_tb.simulated import simulated_engine
    from unison_kv_tb.toolchain.rtl import Rtl

    rtl = Rtl.of() if args.rtl is None else Rtl.read(Path(args.rtl), args.top or "")
    waves = Path(args.waves) if args.waves else None
    depths = BACK_TO_BACK if name == "native" else {}
    engine = simulated_engine(name, Design(slots, args.ranker or "tree", **depths), waves, rtl)
    return engine, engine.design


def _failure(args: argparse.Namespace, choice: _Choice, policy: str, result: Replay) -> str:
    """The report, and the command that stops at the first mismatch with waves."""
    first = result.comparison and result.comparison.first
    flags = {
        **{key: getattr(args, key) for key in _STREAM_FLAGS},
        "trim": args.trim,
        "no_trim": args.trim is False,
        "engine": args.engine,
        "rtl": args.rtl,
        "top": args.top,
        "ranker": choice.ranker,
        "policy": policy,
        "limit": first.event_index + 1 if first else args.limit,
        "waves": "mismatch.fst",
    }
    words = ["unison-kv", "replay", *args.inputs]
    for key, value in flags.items():
        if value is not None and value is not False:
            words += [f"--{key.replace('_', '-')}", *([] if value is True else [str(value)])]
    return f"{result.report}\nto reproduce it with waves:\n  {shlex.join(words)}"


def _write_html(
    path: str, setup: options.Setup, summary: dict[str, Any], steps: list[Step], result: Replay
) -> None:
    from unison_kv.report import write_replay_report

    source, comparison = setup.source, result.comparison
    failed = (
        [f"warning: {result.mismatches} mismatches with the model"] if result.mismatches else []
    )
    write_replay_report(
        path,
        name=source.name,
        steps=steps,
        config=setup.config,
        policy=summary["policy"],
        engine=summary["engine"],
        session_names=[s.name for s in source.sessions] if isinstance(source, Trace) else None,
        latencies=sorted(comparison.latencies.elements()) if comparison else None,
        synthetic=summary["synthetic"],
        notes=[*failed, *setup.notes],
        served=server_rows(summary) if "server" in summary else None,
    )
