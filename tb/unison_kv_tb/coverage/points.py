"""Reads and merges the coverage that runs leave behind."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from unison_kv.errors import ToolError
from unison_kv_tb.regression.runs import FUNCTIONAL_COVERAGE_FILE, SOURCES_FILE
from unison_kv_tb.toolchain.simulator import CODE_COVERAGE_FILE

_RECORD = re.compile(r"C '(.*)' (\d+)")


@dataclass
class Point:
    kind: str  # line, branch, toggle or functional
    place: str  # A source file's name, or a cover point's.
    label: str  # A block or an arm, a signal's bit and its edge, or a bin.
    line: int = 0
    column: int = 0
    span: tuple[int, ...] = ()  # The lines that a block or an arm executes.
    hits: int = 0
    waiver: str = ""  # The reason, if it was not hit and need not be.

    @property
    def missed(self) -> bool:
        return not self.hits and not self.waiver


def merge_runs(folders: Iterable[Path]) -> list[Point]:
    """A point of the source is one point, whichever instances and designs have it."""
    merged: dict[tuple[object, ...], Point] = {}
    for folder in folders:
        for point in (*_code_points(folder), *_functional_points(folder)):
            key = (point.kind, point.place, point.line, point.column, point.label)
            if merged.setdefault(key, point) is not point:
                merged[key].hits += point.hits
    return list(merged.values())


def simulated_sources(folders: Iterable[Path]) -> dict[Path, str]:
    """The text of the RTL that these runs simulated."""
    versions = {(folder / SOURCES_FILE).read_text() for folder in folders}
    if len(versions) != 1:
        raise ToolError("the RTL changed between the runs, so their coverage cannot be merged")
    return {Path(name): text for name, text in json.loads(versions.pop()).items()}


def _code_points(folder: Path) -> Iterator[Point]:
    path = folder / CODE_COVERAGE_FILE
    for record in _RECORD.finditer(path.read_text() if path.exists() else ""):
        fields = dict(field.split("\x02") for field in record[1].split("\x01") if field)
        yield Point(
            fields["t"],
            Path(fields["f"]).name,
            fields["o"],
            int(fields["l"]),
            int(fields["n"]),
            tuple(_lines(fields.get("S", ""))),
            int(record[2]),
        )


def _lines(ranges: str) -> Iterator[int]:
    for first, last in re.findall(r"(\d+)(?:-(\d+))?", ranges):
        yield from range(int(first), int(last or first) + 1)


def _functional_points(folder: Path) -> Iterator[Point]:
    path = folder / FUNCTIONAL_COVERAGE_FILE
    for name, bins in json.loads(path.read_text() if path.exists() else "{}").items():
        for label, hits in bins.items():
            yield Point("functional", name, label, hits=hits)
