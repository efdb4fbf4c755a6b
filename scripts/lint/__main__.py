"""Lints the RTL with Verilator -Wall, slang, Icarus and Verible. Any message is a failure."""

import argparse
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from unison_kv.command import command
from unison_kv.paths import RTL_DIR, rtl_sources
from unison_kv_tb.engine import Design
from unison_kv_tb.toolchain import checks, tools

CORE = rtl_sources()
BOARDS = rtl_sources(RTL_DIR / "fpga" / "boards.f")
EVERYTHING = [*CORE, *BOARDS, *checks.CHECKER_SOURCES]

# Every generate branch, and both ends of every range.
DESIGNS = [
    Design(),
    Design(ranker="scan", sideband=True),
    Design(slots=2, horizon=False, event_depth=2, decision_depth=2),
    Design(slots=5, ranker="scan", horizon=False),
    Design(slots=4096, sideband=True, event_depth=2048, decision_depth=2048),
    Design(slots=2, event_depth=2, decision_depth=2, moves=2),
    Design(slots=4096, ranker="scan", event_depth=2048, decision_depth=2048, moves=16),
]

Command = list[str | Path]

_NEIGHBOUR = "`timescale 1ns/1ps\nmodule neighbour;\nendmodule\n"
_VERILATOR_REPORT = re.compile(r"^- (V e r i l a t i o n|Verilator:) .*\n?", re.MULTILINE)


def elaborations(folder: Path) -> Iterator[Command]:
    """Arguments that Verilator and slang both take, after the name of the top module."""
    for design in DESIGNS:
        yield [design.top, *(f"-G{key}={value}" for key, value in design.parameters.items()), *CORE]
    yield ["unison_board", *CORE, *BOARDS]
    for top in dict.fromkeys(design.top for design in DESIGNS):
        binding = folder / f"{top}_binding.sv"
        binding.write_text(checks.binding(top, top))
        yield [top, f"-D{checks.ASSERTIONS_MACRO}", *CORE, *checks.CHECKER_SOURCES, binding]


def verilator_commands(program: str | Path, folder: Path) -> Iterator[Command]:
    """Each has a file with a timescale beside ours, as most users have."""
    neighbour = folder / "neighbour.sv"
    neighbour.write_text(_NEIGHBOUR)
    for arguments in elaborations(folder):
        yield [program, "--lint-only", "-Wall", "--assert", "--top-module", *arguments, neighbour]


def other_commands(folder: Path) -> Iterator[Command]:
    for arguments in elaborations(folder):
        yield [
            sys.executable,
            "-m",
            "lint.slang",
            "-Wextra",
            "-Wno-useless-cast",
            "--top",
            *arguments,
        ]
    # Icarus 11 makes a wire of a package name that is first used in a port connection.
    for design in DESIGNS:
        values = (f"-P{design.top}.{key}={value}" for key, value in design.parameters.items())
        yield [
            tools.icarus(),
            "-g2012",
            "-Wimplicit",
            "-o",
            os.devnull,
            "-s",
            design.top,
            *values,
            *CORE,
        ]
    yield [Path(sys.executable).parent / "verible-verilog-lint", *EVERYTHING]


@command("make lint")
def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m lint", description=__doc__)
    parser.add_argument(
        "--unpacked", type=Path, metavar="FOLDER", help="use only this unpacked Debian Verilator"
    )
    usr = (unpacked := parser.parse_args().unpacked) and unpacked.resolve() / "usr"
    with TemporaryDirectory() as name:
        folder, environment = Path(name), tools.simulator_environment()
        if usr:
            environment["VERILATOR_ROOT"] = str(usr / "share" / "verilator")
            commands = [*verilator_commands(usr / "bin" / "verilator_bin", folder)]
        else:
            commands = [*verilator_commands(tools.verilator(), folder), *other_commands(folder)]
        for words in commands:
            output = tools.run_tool(words, seconds=300, env=environment)
            if said := _VERILATOR_REPORT.sub("", output):
                print(f"{Path(words[0]).name} objects:\n{said}", file=sys.stderr)
                return 1
    print(f"{len(EVERYTHING)} RTL files are clean")
    return 0


if __name__ == "__main__":
    sys.exit(main())
