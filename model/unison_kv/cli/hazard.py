"""`unison-kv hazard`: fit a hazard table on one trace, to use on others."""

import argparse

from unison_kv.cli.options import (
    add_input_arguments,
    add_output_argument,
    print_notes,
    read_options,
    trace_notes,
)
from unison_kv.files.hazardfile import write_hazard_file
from unison_kv.files.output import refuse_overwriting
from unison_kv.hazard import fit_hazard
from unison_kv.readers import load_trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_output_argument(parser)


def run(args: argparse.Namespace) -> int:
    refuse_overwriting([args.output], args.inputs)
    trace = load_trace(args.inputs, **read_options(args))
    write_hazard_file(
        args.output,
        fit_hazard(trace.sessions),
        sessions=len(trace.sessions),
        requests=trace.request_count,
        synthetic=trace.synthetic,
    )
    print_notes(trace_notes(trace))
    return 0
