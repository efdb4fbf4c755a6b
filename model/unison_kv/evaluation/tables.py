"""Tables of results, stated once for the terminal, JSON and the HTML report."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Any, Literal, NamedTuple

from unison_kv.files.values import printable

Record = Mapping[str, Any]
Style = Literal[
    "text", "count", "number", "percent", "points", "fine points", "ratio", "fine", "ms"
]

TEXT_WIDTH = 100

# The factor and the format of each numeric style.
_STYLES: dict[Style, tuple[float, str]] = {
    "count": (1, ",.0f"),
    "number": (1, ",.2f"),
    "percent": (100, ".1f"),
    "points": (100, "+z.1f"),
    "fine points": (100, "z.3f"),
    "ratio": (1, "z.3f"),
    "fine": (1, ".4f"),
    "ms": (1e-3, ",.1f"),
}


class Column(NamedTuple):
    key: str
    heading: str
    style: Style = "text"

    def show(self, record: Record) -> str:
        return show(record[self.key], self.style)


@dataclass(frozen=True)
class Table:
    name: str  # Its key in JSON.
    title: str
    columns: Sequence[Column]
    rows: Sequence[Record]

    def __str__(self) -> str:
        lines = [[printable(column.heading) for column in self.columns]]
        lines += [[column.show(row) for column in self.columns] for row in self.rows]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        aligned = (
            "  ".join(
                cell.ljust(width) if column.style == "text" else cell.rjust(width)
                for cell, width, column in zip(line, widths, self.columns, strict=True)
            ).rstrip()
            for line in lines
        )
        return "\n".join([printable(self.title), *aligned])


def text_table(title: str, rows: Sequence[Record]) -> str:
    """A table whose columns are the first row's keys, each styled by its values."""
    columns = [Column(key, key.replace("_", " "), _style_of(key, rows)) for key in rows[0]]
    return f"{Table(title, title, columns, rows)}\n"


def _style_of(key: str, rows: Sequence[Record]) -> Style:
    values = [row[key] for row in rows if row[key] is not None]
    if not all(isinstance(value, int | float) for value in values):
        return "text"
    return "number" if any(isinstance(v, float) and v < 1000 for v in values) else "count"


def show(value: Any, style: Style) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if style == "text":
        return printable(str(value))
    factor, pattern = _STYLES[style]
    return format(value * factor, pattern)


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        TEXT_WIDTH,
        initial_indent=indent,
        subsequent_indent=" " * len(indent),
        break_on_hyphens=False,
    )


def mean_ratio(ratios: Iterable[float]) -> float:
    """The geometric mean, leaving out ratios of or over 0."""
    positive = [value for value in ratios if value > 0]
    return geometric_mean(positive) if positive else 0.0
