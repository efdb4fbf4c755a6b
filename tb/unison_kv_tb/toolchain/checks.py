"""What a checked build has beyond its RTL: assertions, the port checker and a hostile memory."""

import re
from pathlib import Path

from unison_kv.paths import RTL_DIR, rtl_sources

ASSERTIONS_MACRO = "UNISON_ASSERTIONS"
CHECKER_SOURCES = rtl_sources(RTL_DIR / "checker" / "checker.f")
HOSTILE_RAM = Path(__file__).with_name("hostile_ram.sv")
CHECKER_ROOT = "bench_checker"

# What the flip-flops hold at power-on, as Verilator's plusargs: zeros, ones, and then noise.
POWER_ON = (
    *((f"+verilator+rand+reset+{fill}",) for fill in (0, 1)),
    *(("+verilator+rand+reset+2", f"+verilator+seed+{seed}") for seed in range(1, 7)),
)

# The bench withdraws events from `unison` on purpose.
_PARAMETERS = {"unison": "#(.EVENT_MAY_WITHDRAW(1))"}


def with_checker(sources: list[Path]) -> list[Path]:
    names = {path.name for path in sources}
    return [*sources, *(path for path in CHECKER_SOURCES if path.name not in names)]


def with_hostile_ram(sources: list[Path]) -> list[Path]:
    """A user's own memory stays: it is part of what they want tested."""
    shipped = (RTL_DIR / "unison_ram.sv").read_bytes()
    return [HOSTILE_RAM if path.read_bytes() == shipped else path for path in sources]


def checker_ports(top: str) -> list[str]:
    """The declarations, such as `[3:0] pstrb_i`."""
    text = (RTL_DIR / "checker" / f"{top}_checker.sv").read_text()
    declared = re.findall(r"^ *input logic ([^,\n]+)", text, re.MULTILINE)
    return [" ".join(declaration.split()) for declaration in declared]


def binding(top: str, name: str) -> str:
    """Puts the checker of a shipped top on the module of this name."""
    return f"bind {name} {top}_checker {_PARAMETERS.get(top, '')} {CHECKER_ROOT} (.*);\n"


def second_root(top: str, name: str) -> str:
    """The same for Icarus, which has no `bind`."""
    ports = (declaration.split()[-1] for declaration in checker_ports(top))
    wires = ", ".join(f".{port}({name}.{port})" for port in ports)
    return (
        f"module {CHECKER_ROOT}; {top}_checker {_PARAMETERS.get(top, '')} u ({wires}); endmodule\n"
    )
