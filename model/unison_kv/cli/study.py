"""`unison-kv study`: the paper's studies, with each of its claims beside our result."""

import argparse
import json

from unison_kv.cli import options
from unison_kv.cli.sweeps import add_shared_arguments, check_outputs, costs_from, load_traces
from unison_kv.evaluation.api import Evaluation, study
from unison_kv.evaluation.standard import STANDARD_CONCURRENCY, standard_traces
from unison_kv.evaluation.studies import STUDIES
from unison_kv.evaluation.studies.policies import compare_all
from unison_kv.files.output import open_output
from unison_kv.paths import real_traces_dir
from unison_kv.report import write_report
from unison_kv.sweep import sweep_options
from unison_kv.trace import Trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Without FILE, the studies run on the three standard traces in $UNISON_KV_TRACES, "
        "or on synthetic ones where those are absent."
    )
    names = ("all", *STUDIES)
    parser.add_argument("name", choices=names, metavar="NAME", help=", ".join(names))
    options.add_input_arguments(parser, nargs="*")
    parser.add_argument(
        "--concurrency",
        type=int,
        default=STANDARD_CONCURRENCY,
        metavar="K",
        help="run K sessions at once (default: %(default)s)",
    )
    parser.add_argument(
        "--all-formats",
        action="store_true",
        help="replay every number format for its drift, not only those next to the RTL's",
    )
    parser.add_argument("--trim", action="store_true", help="evict tails, which the paper does not")
    parser.add_argument("--plot", metavar="FILE", help="also write the gains over LRU as SVG")
    add_shared_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, [], [args.html, args.plot])
    costs, sweep = costs_from(args), sweep_options(args)
    traces = load_traces(args) if args.inputs else _standard_traces()
    options.print_notes(f"{trace.name}: {note}" for trace in traces for note in trace.notes)
    evaluation = study(
        args.name,
        traces,
        args.envelopes,
        concurrency=args.concurrency,
        all_formats=args.all_formats,
        costs=costs,
        sweep=sweep,
        trim=args.trim,
    )
    if args.html is not None:
        write_report(evaluation, args.html)
    if args.plot is not None:
        _write_plot(evaluation, args.plot)
    if args.json:
        print(json.dumps(evaluation.to_json(), indent=2))
    elif "-" not in (args.html, args.plot):
        print(evaluation)
    return 0


def _standard_traces() -> list[Trace]:
    traces = standard_traces()
    if traces[0].synthetic:
        options.print_notes(
            [
                f"the standard traces are not in {real_traces_dir()} (set UNISON_KV_TRACES), "
                "so these results are from synthetic ones"
            ]
        )
    return traces


def _write_plot(evaluation: Evaluation, path: str) -> None:
    from unison_kv.report.figures import gain_figure

    svg = gain_figure(compare_all(evaluation.experiment))
    with open_output(path) as output:
        output.write(svg)
