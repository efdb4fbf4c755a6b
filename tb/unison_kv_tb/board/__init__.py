"""Runs the core on an FPGA board, over a serial port (docs/fpga.md)."""

from unison_kv_tb.board.engine import BoardEngine
from unison_kv_tb.board.link import DEFAULT_BAUD

__all__ = ["DEFAULT_BAUD", "BoardEngine"]
