"""Waivers: points that no test can hit, each with its reason (waivers.toml has the format)."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from unison_kv.errors import InputError
from unison_kv_tb.coverage.points import Point

WAIVER_FILE = Path(__file__).with_name("waivers.toml")


@dataclass(frozen=True)
class Waiver:
    file: str
    reason: str
    source: str = ""
    arm: str = ""
    signals: str = ""

    def matches(self, point: Point, sources: Mapping[str, Sequence[str]]) -> bool:
        if point.place != self.file:
            return False
        if point.kind == "toggle":
            return re.fullmatch(self.signals, point.label.rpartition(":")[0]) is not None
        text = sources[point.place][point.line - 1]
        return bool(self.source) and self.source in text and self.arm in ("", point.label)

    def __str__(self) -> str:
        return f"{self.file}: {self.signals or self.source}"


def read_waivers(path: Path = WAIVER_FILE) -> list[Waiver]:
    try:
        waivers = [Waiver(**entry) for entry in tomllib.loads(path.read_text()).get("waiver", [])]
        for waiver in waivers:
            re.compile(waiver.signals)
    except (tomllib.TOMLDecodeError, TypeError, re.error) as error:
        raise InputError(str(error), str(path)) from error
    for waiver in waivers:
        if not waiver.reason.strip() or bool(waiver.source) == bool(waiver.signals):
            raise InputError(f"'{waiver}' needs a reason, and source or signals", str(path))
    return waivers


def apply_waivers(
    waivers: Sequence[Waiver], points: Sequence[Point], sources: Mapping[str, Sequence[str]]
) -> dict[Waiver, int]:
    """Mark the missed points that a waiver names, and count them for each waiver."""
    counts = dict.fromkeys(waivers, 0)
    for point in points:
        if point.missed and (
            waiver := next((w for w in waivers if w.matches(point, sources)), None)
        ):
            point.waiver = waiver.reason
            counts[waiver] += 1
    return counts
