"""Builds the top module with the APB driver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from unison_kv.paths import rtl_sources
from unison_kv_tb.engine import Design
from unison_kv_tb.native import wire
from unison_kv_tb.toolchain.rtl import Rtl
from unison_kv_tb.toolchain.verilate import verilate

DRIVER = Path(__file__).with_name("driver.cpp")


@dataclass(frozen=True)
class Variant:
    """A departure from the shipped RTL: a mutant, a structural variant or a netlist."""

    sources: Sequence[Path] | Rtl | None = None  # In compile order; by default those of unison.f.
    parameters: Mapping[str, int] = field(default_factory=dict)  # Beyond those of Design.
    netlist: bool = False  # The top module has no parameters left; they are still read back.
    verilator_flags: Sequence[str] = ()
    optimisation: str = "-O1"  # -O0 builds sooner, which pays for a short run.


def build_simulator(design: Design, variant: Variant, waves: str | None = None) -> Path:
    return verilate(
        f"native-{design.ranker}{design.slots}",
        "unison",
        variant.sources or rtl_sources(),
        [DRIVER],
        parameters={} if variant.netlist else {**design.parameters, **variant.parameters},
        headers={"wire.h": wire.header()},
        verilator_flags=variant.verilator_flags,
        optimisation=variant.optimisation,
        waves=waves,
    )
