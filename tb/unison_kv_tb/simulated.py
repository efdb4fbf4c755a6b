"""Chooses the engine that simulates a replay, on the shipped RTL or on a user's."""

from pathlib import Path
from typing import TYPE_CHECKING

from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine, Variant
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.rtl import Rtl

if TYPE_CHECKING:
    from unison_kv_tb.bench.engine import CocotbEngine


def simulated_engine(
    name: str, design: Design, waves: Path | None, rtl: Rtl
) -> "NativeEngine | CocotbEngine":
    """`name` is native, or a simulator of cocotb's.

    Where a wrapper has fixed a parameter, the engine's design is what the core says that it is.
    """
    engine: NativeEngine | CocotbEngine
    if name == "native":
        engine = NativeEngine(design, Variant(rtl), waves=waves)
    else:
        tools.require_modules(f"--engine {name}", "cocotb", "cocotb_bus", "pyuvm")
        from unison_kv_tb.bench import engine as bench

        engine = bench.CocotbEngine(design, name, waves, sources=rtl)
    if rtl.settable(design.top, design.parameters) != design.parameters:
        engine.design = engine.read_design()
    return engine
