"""`unison-kv convert`: any trace as canonical CSV, which has no place for prompt text."""

import argparse
from dataclasses import replace

from unison_kv.cli.options import (
    add_input_arguments,
    add_output_argument,
    print_notes,
    read_options,
    trace_notes,
)
from unison_kv.files.output import refuse_overwriting
from unison_kv.files.tracefile import SYNTHETIC_PREFIX, write_trace
from unison_kv.readers import load_trace
from unison_kv.trace import Session, Trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_output_argument(parser)
    parser.add_argument(
        "--anonymize",
        action="store_true",
        help="replace session ids with numbers; times, counts, tools and roles stay",
    )


def run(args: argparse.Namespace) -> int:
    refuse_overwriting([args.output], args.inputs)
    trace = load_trace(args.inputs, **read_options(args))
    write_trace(args.output, _anonymized(trace) if args.anonymize else trace)
    size = f"sessions {len(trace.sessions):,}, requests {trace.request_count:,}"
    print_notes([*trace_notes(trace), f"converted from {trace.format}: {size}"])
    return 0


def _anonymized(trace: Trace) -> Trace:
    sessions = [
        Session(
            f"{SYNTHETIC_PREFIX if name.startswith(SYNTHETIC_PREFIX) else ''}s{index}", requests
        )
        for index, (name, requests) in enumerate(trace.sessions)
    ]
    return replace(trace, sessions=sessions)
