"""The `unison-kv` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from unison_kv import __version__
from unison_kv.command import command

COMMANDS = {
    "replay": "replay a trace or an event file on the RTL, scored against the model",
    "plan": "how much KV cache your traffic needs, and how a server would fare",
    "compare": "compare policies and memory sizes on your traces",
    "inspect": "describe a trace",
    "convert": "write a trace as canonical CSV, without prompt text",
    "hazard": "fit a hazard table on a trace",
    "generate": "write a seeded synthetic trace",
    "verify": "run the cocotb regression on the shipped RTL, or on yours",
    "study": "run the paper's studies",
}


@command("unison-kv")
def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="unison-kv",
        description="A hardware KV-cache scheduler for LLM agents.",
        epilog="exit status: 0 all matched, 1 a mismatch, 2 bad input, 3 a tool missing or failed",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary)
        # Importing only the chosen command keeps start-up short.
        if words[:1] == [name]:
            module = import_module(f"unison_kv.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    status: int = arguments.run(arguments)
    return status
