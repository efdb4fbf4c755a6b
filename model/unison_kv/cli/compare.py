"""`unison-kv compare`: which policy, how much memory, and the gain over LRU."""

import argparse
import csv
import json
from dataclasses import asdict

from unison_kv.cli import options
from unison_kv.cli.sweeps import (
    add_shared_arguments,
    check_outputs,
    comma_list,
    costs_from,
    load_traces,
)
from unison_kv.config import Config
from unison_kv.errors import InputError
from unison_kv.evaluation.api import compare
from unison_kv.evaluation.comparison import Comparison
from unison_kv.files.delimited import as_cell
from unison_kv.files.output import open_output
from unison_kv.policies import POLICIES
from unison_kv.report import write_report
from unison_kv.sweep import sweep_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_arguments(parser)
    parser.add_argument(
        "--policies",
        "--policy",
        type=comma_list,
        action="extend",
        metavar="A,B",
        help=f"of {', '.join(POLICIES)} (default: all)",
    )
    parser.add_argument(
        "--csv",
        nargs="?",
        const="-",
        metavar="FILE",
        help="write a row for each trace, envelope and policy (default: to standard output)",
    )
    add_shared_arguments(parser)
    options.add_config_arguments(parser)
    options.add_host_arguments(parser)
    options.add_hazard_argument(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, [args.csv], [args.html])
    envelopes, costs, sweep = _envelopes(args), costs_from(args), sweep_options(args)
    traces = load_traces(args)
    setups = [options.prepare(args, trace) for trace in traces]
    for trace, setup in zip(traces, setups, strict=True):
        options.print_notes(
            setup.notes if len(traces) == 1 else (f"{trace.name}: {n}" for n in setup.notes)
        )
    if len(traces) > 1 and all(len(trace.sessions) == 1 for trace in traces):
        options.print_notes(["each file has one session, so none compete; --merge joins them"])

    is_fitted = args.hazard in (None, "fit")
    comparison = compare(
        traces,
        args.policies,
        envelopes,
        config=Config(**options.config_settings(args)) if is_fitted else setups[0].config,
        host=setups[0].host,
        fit_hazard=is_fitted,
        costs=costs,
        sweep=sweep,
    )
    options.print_notes(comparison.notes)
    if args.csv is not None:
        _write_csv(comparison, args.csv)
    if args.html is not None:
        write_report(comparison, args.html)
    if args.json:
        print(json.dumps(comparison.to_json(), indent=2))
    elif "-" not in (args.csv, args.html):
        print(comparison)
    return 0


def _envelopes(args: argparse.Namespace) -> list[str] | None:
    """--envelope, or --sram and --hbm, name one size, as they do for `replay`."""
    settings = options.config_settings(args)
    if "sram" not in settings and "hbm" not in settings:
        return None if args.envelopes is None else list(args.envelopes)
    if args.envelopes is not None:
        raise InputError("give --envelopes, or one size by --envelope, --sram and --hbm, not both")
    config = Config(**settings)
    return [args.envelope or f"{config.sram}+{config.hbm}"]


def _write_csv(comparison: Comparison, path: str) -> None:
    costs = asdict(comparison.experiment.costs)
    rows = [row | costs for row in comparison.rows]
    with open_output(path) as output:
        writer = csv.writer(output, lineterminator="\n")
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(as_cell(v) if isinstance(v, str) else v for v in row.values())
