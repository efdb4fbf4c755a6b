"""Derives every other statement of the register map from rtl/unison.rdl."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from peakrdl_cheader.c_standards import CStandard
from peakrdl_cheader.exporter import CHeaderExporter
from peakrdl_ipxact.exporter import IPXACTExporter
from systemrdl.compiler import RDLCompiler
from systemrdl.node import AddrmapNode

from regmap import page

ROOT = Path(__file__).resolve().parents[2]
NOTICE = "Generated from rtl/unison.rdl by `make regs`. Do not edit."


def load_map(source: Path = ROOT / "rtl" / "unison.rdl") -> AddrmapNode:
    compiler = RDLCompiler()
    compiler.compile_file(str(source))
    return compiler.elaborate().top


def python_constants(top: AddrmapNode) -> str:
    lines = [f'"""Register offsets and fields. {NOTICE}"""', ""]
    lines += ["from unison_kv_tb.registers.field import Field"]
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


def c_header(top: AddrmapNode) -> str:
    # The later standards make PeakRDL include <assert.h>, which freestanding C lacks.
    text = _exported(
        "unison_regs.h", lambda path: CHeaderExporter().export(top, path, std=CStandard.gnu99)
    )
    # PeakRDL leaves out the encodings, so they go in before the struct.
    head, marker, tail = text.partition("// addrmap")
    return f"// {NOTICE}\n{head}{_c_enums(top)}{marker}{tail.rstrip()}\n"


def _c_enums(top: AddrmapNode) -> str:
    lines = []
    for field in (field for register in top.registers() for field in register.fields()):
        if codes := field.get_property("encode"):
            prefix = f"UNISON_{codes.type_name.removesuffix('_kind').upper()}"
            lines.append(f"enum unison_{codes.type_name} {{")
            lines += [f"    {prefix}_{code.name.upper()} = {code.value}," for code in codes]
            lines += ["};", ""]
    return "\n".join(lines) + "\n"


def ip_xact(top: AddrmapNode) -> str:
    major, minor = (top.find_by_path(f"VERSION.{part}") for part in ("major", "minor"))
    assert major is not None and minor is not None
    version = f"{major.get_property('reset')}.{minor.get_property('reset')}"
    exporter = IPXACTExporter(vendor="unison-kv", library="ip", version=version)
    text = _exported("unison.xml", lambda path: exporter.export(top, path))
    declaration, _, body = text.partition("\n")
    return f"{declaration}\n<!--{NOTICE}-->\n{body}"


def _exported(name: str, export: Callable[[str], None]) -> str:
    """What an exporter writes, since PeakRDL's only write to files."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        export(str(path))
        return path.read_text()


OUTPUTS: dict[str, Callable[[AddrmapNode], str]] = {
    "tb/unison_kv_tb/registers/regs.py": python_constants,
    "sw/unison_regs.h": c_header,
    "rtl/unison.xml": ip_xact,
    "docs/registers.md": lambda top: page.render(top, NOTICE),
}


def stale_outputs(top: AddrmapNode) -> dict[str, str]:
    """The right text of each output that does not hold it."""
    texts = {name: render(top) for name, render in OUTPUTS.items()}
    return {
        name: text
        for name, text in texts.items()
        if not (ROOT / name).exists() or (ROOT / name).read_text(encoding="utf-8") != text
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if an output is stale")
    check = parser.parse_args().check
    stale = stale_outputs(load_map())
    if check and stale:
        print(f"stale, so run `make regs`: {', '.join(stale)}", file=sys.stderr)
        return 1
    for name, text in stale.items():
        (ROOT / name).write_text(text, encoding="utf-8")
        print(f"wrote {name}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
