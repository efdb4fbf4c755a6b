"""`unison-kv verify`: the cocotb regression, on the shipped RTL or on a user's."""

from unison_kv_tb.regression.command import add_arguments, run

__all__ = ["add_arguments", "run"]
