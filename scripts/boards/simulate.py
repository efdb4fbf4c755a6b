"""Runs `unison-kv replay --port` against the Verilated ULX3S top. Arguments go to the command."""

import sys

from unison_kv import cli
from unison_kv.command import command
from unison_kv_tb.board.simulated import SimulatedBoard


@command("make fpga-sim")
def main() -> int:
    with SimulatedBoard() as board:
        status = cli.main(["replay", *sys.argv[1:], "--port", board.device])
    print(f"simulated board: {board.bytes_on_line:,} bytes crossed the line", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
