"""Runs `unison-kv replay --port` against the Verilated ULX3S top. Arguments go to the command."""

import sys

from unison_kv import cli
from unison_kv.errors import UnisonError
from unison_kv_tb.board.simulated import SimulatedBoard


def main() -> int:
    try:
        with SimulatedBoard() as board:
            status = cli.main(["replay", *sys.argv[1:], "--port", board.device])
    except UnisonError as error:
        print(f"fpga-sim: {error}", file=sys.stderr)
        return error.exit_status
    print(f"simulated board: {board.bytes_on_line:,} bytes crossed the line", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
