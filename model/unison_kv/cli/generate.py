"""`unison-kv generate`: a seeded synthetic trace, as canonical CSV."""

import argparse

from unison_kv.cli.options import SYNTHETIC_NOTE, add_output_argument, print_notes
from unison_kv.files.tracefile import write_sessions
from unison_kv.synthetic import PRESETS, generate_sessions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "presets, all synthetic:\n" + "\n".join(
        f"  {name:<14} {workload.sessions} sessions: {workload.summary}"
        for name, workload in PRESETS.items()
    )
    parser.add_argument(
        "preset",
        nargs="?",
        default="agents",
        choices=PRESETS,
        metavar="PRESET",
        help="one of those below (default: agents)",
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="(default: 1)")
    parser.add_argument("--sessions", type=int, metavar="N", help="(default: the preset's)")
    add_output_argument(parser)


def run(args: argparse.Namespace) -> int:
    write_sessions(args.output, generate_sessions(args.preset, args.seed, args.sessions))
    print_notes([SYNTHETIC_NOTE])
    return 0
