"""Sizes in bytes, to and from text."""

import re
from decimal import Decimal

from unison_kv.errors import InputError

MIB, GIB = 2**20, 2**30

_SIZE = re.compile(r"(\d{1,15}(?:\.\d{0,15})?|\.\d{1,15}) ?(?:([kmgt])(i?)b?|b)", re.IGNORECASE)


def parse_size(size: int | str, what: str) -> int:
    """Bytes, from a number of them or from text such as 40GiB or 1.5 TB."""
    if not isinstance(size, str):
        if not 0 <= size < 2**63:
            raise InputError(f"{what} is {size}, but must be a size in bytes")
        return int(size)
    if size.strip() == "0":
        return 0
    found = _SIZE.fullmatch(size.strip())
    if not found:
        raise InputError(f"{what} is {size!r}, but must be a size with a unit, such as 40GiB")
    number, prefix, binary = found.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    return int(Decimal(number) * (1024 if binary else 1000) ** power)


def round_gib(gib: float) -> float:
    """To two digits."""
    return float(f"{gib:.2g}")


def show_size(size: float) -> str:
    if size < MIB:
        return f"{size:,.0f} bytes"
    value, unit = (size / GIB, "GiB") if size >= GIB else (size / MIB, "MiB")
    return f"{value:,.{0 if value >= 100 else 1}f} {unit}"
