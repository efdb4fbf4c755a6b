"""Runs the cocotb regression, on the shipped RTL or on yours."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from unison_kv.command import command
from unison_kv.errors import InputError
from unison_kv_tb.regression.runs import DEFAULT_SEED
from unison_kv_tb.toolchain import tools

_LIBRARIES = (
    *("cocotb", "cocotb_bus", "cocotb_coverage", "cocotbext.apb", "cocotbext.axi"),
    *("peakrdl_pyuvm", "pyuvm", "systemrdl"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rtl", metavar="FILE", help="the file list of a modified or wrapped core (default: ours)"
    )
    parser.add_argument(
        "--top", metavar="MODULE", help="its top (default: the outermost module with our ports)"
    )
    parser.add_argument(
        "--sim",
        metavar="NAME",
        help="verilator, icarus, or any that cocotb's runner knows, such as questa, vcs or xcelium "
        "(default: the first two)",
    )
    parser.add_argument("--run", dest="only_run", metavar="NAME", help="only this run")
    parser.add_argument("--test", default="", help="a test, a group of tests, or a pattern")
    parser.add_argument("--seed", type=int, default=DEFAULT_SEED, metavar="N")
    parser.add_argument(
        "--events", type=int, metavar="N", help="of each random test (default: each run's own)"
    )
    parser.add_argument("--waves", action="store_true", help="write waves for each run")
    parser.add_argument("--list", action="store_true", help="name the tests, and run none")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="simulators at a time (default: one for each core)"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("build/sim"), metavar="FOLDER", help="default: build/sim"
    )


def run(args: argparse.Namespace) -> int:
    if args.top and args.rtl is None:
        raise InputError("--top needs --rtl")
    for name in ("jobs", "events"):
        if (count := getattr(args, name)) is not None and count < 1:
            raise InputError(f"--{name} must be at least 1")
    tools.require_modules("the regression", *_LIBRARIES)
    from unison_kv_tb.regression.runner import verify

    return verify(args)


@command("make sim")
def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="make sim", description=__doc__)
    add_arguments(parser)
    return run(parser.parse_args(argv))
