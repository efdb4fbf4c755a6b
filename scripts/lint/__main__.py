"""Lints the RTL with Verilator -Wall, Icarus and Verible. Any message is a failure."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from unison_kv.errors import ToolError
from unison_kv.paths import RTL_DIR, rtl_sources
from unison_kv_tb.engine import Design
from unison_kv_tb.toolchain import tools

CORE = rtl_sources()
BOARDS = rtl_sources(RTL_DIR / "fpga" / "boards.f")

# Every generate branch, and both ends of every range.
DESIGNS = [
    Design(),
    Design(ranker="scan", sideband=True),
    Design(slots=2, horizon=False, event_depth=2, decision_depth=2),
    Design(slots=5, ranker="scan", horizon=False),
    Design(slots=4096, sideband=True, event_depth=2048, decision_depth=2048),
]


def commands() -> Iterator[list[str | Path]]:
    verilator: list[str | Path] = [tools.verilator(), "--lint-only", "--quiet", "-Wall"]
    # Icarus 11 makes a wire of a package name that is first used in a port connection.
    icarus: list[str | Path] = [tools.icarus(), "-g2012", "-Wimplicit", "-o", os.devnull]
    for design in DESIGNS:
        values = [f"{name}={value}" for name, value in design.parameters.items()]
        yield [*verilator, "--top-module", "unison", *(f"-G{value}" for value in values), *CORE]
        yield [*icarus, "-s", "unison", *(f"-Punison.{value}" for value in values), *CORE]
    yield [*verilator, "--top-module", "unison_board", *CORE, *BOARDS]
    yield [Path(sys.executable).parent / "verible-verilog-lint", *CORE, *BOARDS]


def main() -> int:
    try:
        for command in commands():
            if said := tools.run_tool(command, seconds=120, env=tools.simulator_environment()):
                raise ToolError(f"{Path(command[0]).name} objects:\n{said}")
    except ToolError as error:
        print(error, file=sys.stderr)
        return 1
    print(f"{len(CORE) + len(BOARDS)} RTL files are clean")
    return 0


if __name__ == "__main__":
    sys.exit(main())
