"""The `unison-kv` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from unison_kv import __version__
from unison_kv.errors import InputError, UnisonError

COMMANDS = {
    "replay": "replay a trace or an event file on the RTL, scored against the model",
    "compare": "compare policies and memory sizes on your traces",
    "inspect": "describe a trace",
    "convert": "write a trace as canonical CSV, without prompt text",
    "hazard": "fit a hazard table on a trace",
    "generate": "write a seeded synthetic trace",
    "study": "run the paper's studies",
}

_INTERRUPTED = 130
_BROKEN_PIPE = 141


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
        command = commands.add_parser(name, help=summary, description=summary)
        # Importing only the chosen command keeps start-up short.
        if words[:1] == [name]:
            module = import_module(f"unison_kv.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except UnisonError as error:
        print(f"unison-kv: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("unison-kv: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output at exit and would complain about the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except OSError as error:
        print(
            f"unison-kv: {InputError(error.strerror or str(error), error.filename)}",
            file=sys.stderr,
        )
        return InputError.exit_status
