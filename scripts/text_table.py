"""Rows of figures as an aligned table for the terminal."""

from collections.abc import Mapping, Sequence


def text_table(title: str, rows: Sequence[Mapping[str, object]]) -> str:
    """The first row's keys are the columns. Text is set left and numbers right."""
    columns = []
    for key, first in rows[0].items():
        cells = [key.replace("_", " "), *(_cell(row[key]) for row in rows)]
        pad = str.ljust if isinstance(first, str) else str.rjust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    lines = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
    return "\n".join([title, *lines, ""])


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, float):
        return f"{value:,.{0 if value >= 1000 else 2}f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
