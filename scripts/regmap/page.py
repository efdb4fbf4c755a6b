"""Renders the register map as one short Markdown page."""

from systemrdl.node import AddrmapNode, FieldNode, RegNode

WRITE_RULES = """\
Access is R (read), W (write) or W1C (write 1 to clear). A write at the wrong time gets PSLVERR
and changes nothing:

- *enabled*: only while `CONTROL.enable` is 1.
- *disabled*: only while `CONTROL.enable` is 0.
- *paused*: only while `CONTROL.enable` is 0 or `STATUS.paused` is 1.

A reset value of – depends on the instance's parameters, or belongs to a write-only field.
Only [`unison_stream`](stream.md) has the registers from 0x200 up.
[programming.md](programming.md) gives the sequences that use these registers."""


def render(top: AddrmapNode, notice: str) -> str:
    registers = top.registers()
    lines = [f"<!-- {notice} -->", "", "# Registers", "", _description(top), "", WRITE_RULES, ""]
    lines += _table(
        ["Offset", "Register", "Bits", "Access", "Write when", "Reset", "Description"],
        [_summary(register) for register in registers],
    )
    for register in filter(_has_section, registers):
        lines += [f"## {register.inst_name}", "", _description(register), ""]
        lines += _table(
            ["Bits", "Field", "Access", "Reset", "Description"],
            [_field_row(field) for field in register.fields()],
        )
    return "\n".join(lines)


def _has_section(register: RegNode) -> bool:
    return len(register.fields()) > 1


def _summary(register: RegNode) -> list[str]:
    offset, name = f"0x{register.raw_absolute_address:03X}", register.inst_name
    if register.array_dimensions:
        offset += f" + {register.array_stride}n"
        name += f"[{register.array_dimensions[0]}]"
    access = "R" * register.has_sw_readable + "W" * register.has_sw_writable
    when = register.get_property("write_when") or ("always" if register.has_sw_writable else "")
    if _has_section(register):
        first_sentence = _description(register).split(". ")[0].rstrip(".") + "."
        return [offset, f"[{name}](#{name.lower()})", "", access, when, "", first_sentence]
    (field,) = register.fields()
    return [offset, name, _bits(field), access, when, _reset(field), _description(register)]


def _field_row(field: FieldNode) -> list[str]:
    access = "R" * field.is_sw_readable + "W" * field.is_sw_writable
    if field.get_property("woclr"):
        access = "R, W1C"
    description = _description(field)
    if codes := field.get_property("encode"):
        description += " " + ", ".join(f"{code.value} `{code.name}`" for code in codes) + "."
    return [_bits(field), field.inst_name, access, _reset(field), description.strip()]


def _bits(field: FieldNode) -> str:
    return str(field.lsb) if field.width == 1 else f"{field.msb}:{field.lsb}"


def _reset(field: FieldNode) -> str:
    value = field.get_property("reset")
    if not isinstance(value, int) or not field.is_sw_readable:
        return "–"
    is_signature = field.width == 32 and not (field.is_sw_writable or field.is_hw_writable)
    return f"0x{value:08X}" if is_signature else str(value)


def _description(node: AddrmapNode | RegNode | FieldNode) -> str:
    return " ".join((node.get_property("desc") or "").split())


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    return [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)] + [""]
