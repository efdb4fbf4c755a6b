"""Derives every other statement of the register map from rtl/unison.rdl."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from systemrdl.compiler import RDLCompiler
from systemrdl.node import AddrmapNode

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "Generated from rtl/unison.rdl by `make regs`. Do not edit."


def load_map() -> AddrmapNode:
    compiler = RDLCompiler()
    compiler.compile_file(str(ROOT / "rtl" / "unison.rdl"))
    return compiler.elaborate().top


def python_constants(top: AddrmapNode) -> str:
    lines = [f'"""Register offsets and fields. {NOTICE}"""', ""]
    lines += ["from unison_kv_tb.field import Field"]
    for register in top.registers():
        name = register.inst_name
        lines += ["", f"{name} = 0x{register.raw_absolute_address:03X}"]
        if register.array_dimensions:
            lines.append(f"{name}_STRIDE = {register.array_stride}")
        for field in register.fields():
            lines.append(f"{name}_{field.inst_name.upper()} = Field({field.lsb}, {field.width})")
            if field.is_sw_readable and not field.is_hw_writable and not field.is_sw_writable:
                constant = field.get_property("reset")
                lines.append(f"{name}_{field.inst_name.upper()}_RESET = 0x{constant:X}")
    return "\n".join(lines) + "\n"


OUTPUTS: dict[str, Callable[[AddrmapNode], str]] = {
    "tb/unison_kv_tb/regs.py": python_constants,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if an output is stale")
    check = parser.parse_args().check
    top = load_map()
    stale = []
    for name, render in OUTPUTS.items():
        path, text = ROOT / name, render(top)
        if not path.exists() or path.read_text() != text:
            stale.append(name)
            if not check:
                path.write_text(text)
    if check and stale:
        print(f"stale, so run `make regs`: {', '.join(stale)}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
