"""The merged coverage against its goals, as text, JSON and lcov."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from unison_kv.files.output import write_json
from unison_kv_tb.coverage.points import Point
from unison_kv_tb.coverage.waivers import Waiver, apply_waivers

GOALS = {"line": 100, "branch": 100, "toggle": 95, "functional": 100}  # Percent.


class Score(NamedTuple):
    hit: int
    waived: int
    total: int

    @classmethod
    def of(cls, points: Iterable[Point], kind: str) -> "Score":
        chosen = [point for point in points if point.kind == kind]
        return cls(
            sum(p.hits > 0 for p in chosen), sum(bool(p.waiver) for p in chosen), len(chosen)
        )

    @property
    def percent(self) -> float:
        """After waivers, and rounded down, so that 100 means all. With no points it is 0."""
        return 10_000 * self.hit // max(1, self.total - self.waived) / 100


class Summary:
    def __init__(
        self, points: list[Point], rtl: Mapping[Path, str], waivers: Sequence[Waiver]
    ) -> None:
        self.points = points
        self.paths = {path.name: path for path in rtl}
        self.sources = {path.name: text.splitlines() for path, text in rtl.items()}
        self.waived = apply_waivers(waivers, points, self.sources)
        self.scores = {kind: Score.of(points, kind) for kind in GOALS}
        self.by_place: dict[str, list[Point]] = defaultdict(list)
        for point in points:
            self.by_place[point.place].append(point)

    def shortfalls(self) -> list[str]:
        """Why the sign-off fails; empty if it passes."""
        lines = []
        for kind, goal in GOALS.items():
            if self.scores[kind].percent < goal:
                lines.append(f"{kind} coverage is {self.scores[kind].percent}%, below {goal}%:")
                lines += [f"  {hole}" for hole in self.holes(kind)]
        lines += [
            f"remove or mend this waiver, which waives nothing: {waiver}"
            for waiver, count in self.waived.items()
            if not count
        ]
        lines += [
            f"no run built {name}, so its coverage is unknown"
            for name, text in self.sources.items()
            if name not in self.by_place and any(line.startswith("module ") for line in text)
        ]
        return lines

    def holes(self, kind: str) -> Iterator[str]:
        for place, points in self.by_place.items():
            missed = [point for point in points if point.kind == kind and point.missed]
            if kind == "toggle":
                yield from (f"{place}: {signal}" for signal in describe_bits(missed))
            elif kind == "functional":
                yield from (f"{place}: {point.label}" for point in missed)
            else:
                for point in missed:
                    text = self.sources[place][point.line - 1].strip()
                    yield f"{place}:{point.line} ({point.label}): {text}"

    def table(self) -> str:
        rows = [f"{'':<12}{'points':>8}{'hit':>8}{'waived':>8}{'covered':>9}{'goal':>6}"]
        for kind, score in self.scores.items():
            counts = f"{score.total:>8}{score.hit:>8}{score.waived:>8}"
            rows.append(f"{kind:<12}{counts}{score.percent:>8.2f}%{GOALS[kind]:>5}%")
        return "\n".join(rows)

    def write_json(self, path: Path) -> None:
        report = {
            "passed": not self.shortfalls(),
            **{
                kind: score._asdict()
                | {"percent": score.percent, "goal": GOALS[kind], "holes": list(self.holes(kind))}
                for kind, score in self.scores.items()
            },
            "waivers": [vars(waiver) | {"points": n} for waiver, n in self.waived.items()],
        }
        write_json(path, report)

    def write_lcov(self, path: Path) -> None:
        """Lines and branches, which is all that the format has, less the waived ones."""
        records = []
        for name, source in self.paths.items():
            points = [p for p in self.by_place.get(name, []) if p.kind != "toggle" and not p.waiver]
            lines, arms = line_hits(points), [p for p in points if p.kind == "branch"]
            records += [
                f"SF:{source}",
                *(f"BRDA:{arm.line},0,{number},{arm.hits}" for number, arm in enumerate(arms)),
                f"BRF:{len(arms)}",
                f"BRH:{sum(arm.hits > 0 for arm in arms)}",
                *(f"DA:{line},{hits}" for line, hits in sorted(lines.items())),
                f"LF:{len(lines)}",
                f"LH:{sum(hits > 0 for hits in lines.values())}",
                "end_of_record",
            ]
        path.write_text("\n".join(records) + "\n")


def line_hits(points: Iterable[Point]) -> dict[int, int]:
    """How often each line ran, by the busiest block or arm that includes it."""
    hits: dict[int, int] = defaultdict(int)
    for point in points:
        for line in point.span:
            hits[line] = max(hits[line], point.hits)
    return hits


def describe_bits(toggles: Iterable[Point]) -> list[str]:
    """Toggle points by signal, with runs of bits joined: free_o[31:24,7]."""
    bits: dict[str, set[int]] = defaultdict(set)
    for point in toggles:
        label = point.label.rpartition(":")[0]
        if indexed := re.fullmatch(r"(.*)\[(\d+)\]", label):
            bits[indexed[1]].add(int(indexed[2]))
        else:
            bits[label] = set()
    described = []
    for signal, indices in bits.items():
        tops = sorted((bit for bit in indices if bit + 1 not in indices), reverse=True)
        bottoms = sorted((bit for bit in indices if bit - 1 not in indices), reverse=True)
        runs = [f"{a}" if a == b else f"{a}:{b}" for a, b in zip(tops, bottoms, strict=True)]
        described.append(f"{signal}[{','.join(runs)}]" if runs else signal)
    return described
