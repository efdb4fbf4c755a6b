"""The cocotb tests. Importing this fills TESTS."""

from importlib import import_module

from unison_kv_tb.bench.testing import TESTS

__all__ = ["MODULES", "TESTS"]

MODULES = [
    f"{__name__}.{group}_tests"
    for group in (
        *("registers", "directed", "control", "counters", "sideband", "random"),
        *("stream", "moves", "guards"),
    )
]

for _module in MODULES:
    import_module(_module)
