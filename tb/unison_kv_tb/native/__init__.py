"""The native engine: the Verilated top module, driven at its APB pins from compiled code."""

from unison_kv_tb.native.build import Variant
from unison_kv_tb.native.engine import NativeEngine

__all__ = ["NativeEngine", "Variant"]
