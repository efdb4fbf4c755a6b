"""A paged memory that obeys decisions, and objects when one loses data. It needs no simulator."""

from unison_kv_tb.memory.kv import DataLossError, Move, PagedMemory

__all__ = ["DataLossError", "Move", "PagedMemory"]
