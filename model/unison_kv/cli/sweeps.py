"""The flags that `compare` and `study` share."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from unison_kv.cli.options import read_options
from unison_kv.config import ENVELOPES
from unison_kv.errors import InputError
from unison_kv.evaluation.metrics import Costs
from unison_kv.files.output import refuse_overwriting
from unison_kv.readers import load_trace
from unison_kv.report import require_report_extra
from unison_kv.sweep import add_sweep_arguments
from unison_kv.trace import Trace

_COST_HELP = {
    "t_sram": "µs a token from SRAM",
    "t_hbm": "µs a token from HBM",
    "t_prefill": "µs a token of prefill",
    "load": "how many times denser arrivals are in the TTFT queue",
}


def comma_list(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--envelopes",
        type=comma_list,
        action="extend",
        metavar="A,B",
        help=f"memory sizes: SRAM+HBM in tokens, or of {', '.join(ENVELOPES)} (default: all six)",
    )
    parser.add_argument(
        "--merge", action="store_true", help="read all FILEs as one trace, not as one each"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, and no tables")
    parser.add_argument("--html", metavar="FILE", help="also write a report that works offline")
    costs = parser.add_argument_group("costs, for AMAT and TTFT")
    for cost in fields(Costs):
        costs.add_argument(
            f"--{cost.name.replace('_', '-')}",
            type=float,
            default=cost.default,
            metavar="X",
            help=f"{_COST_HELP[cost.name]} (default: %(default)g)",
        )
    add_sweep_arguments(parser)


def costs_from(args: argparse.Namespace) -> Costs:
    return Costs(*(getattr(args, cost.name) for cost in fields(Costs)))


def load_traces(args: argparse.Namespace) -> list[Trace]:
    groups = [args.inputs] if args.merge else args.inputs
    return [load_trace(paths, **read_options(args)) for paths in groups]


def check_outputs(
    args: argparse.Namespace, tables: Sequence[str | None], pictures: Sequence[str | None]
) -> None:
    """Find what would stop an output before the sweep, not after it."""
    outputs = [output for output in (*tables, *pictures) if output is not None]
    if outputs.count("-") + args.json > 1:
        raise InputError("only one output can go to standard output; give the others a file")
    refuse_overwriting(outputs, args.inputs)
    for output in outputs:
        path = Path(output).resolve()
        if output != "-" and path.is_dir():
            raise InputError("is a folder, so it cannot be written", output)
        folder = next(parent for parent in path.parents if parent.exists())
        if (
            output != "-"
            and not path.exists()
            and not (folder.is_dir() and os.access(folder, os.W_OK))
        ):
            raise InputError(f"cannot be written in {folder}", output)
    if any(picture is not None for picture in pictures):
        require_report_extra()
