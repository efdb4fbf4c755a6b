"""The coverage report as one HTML page that needs no other file."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape

from unison_kv_tb.coverage.points import Point
from unison_kv_tb.coverage.summary import GOALS, Score, Summary, describe_bits, line_hits

_CODE_KINDS = ("line", "branch", "toggle")

_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em auto; max-width: 78em; padding: 0 1em; }
table { border-collapse: collapse; margin: .5em 0; }
th, td { padding: .15em .8em; text-align: left; vertical-align: top; }
th { border-bottom: 1px solid #888; }
summary { cursor: pointer; }
.source td { font: 13px/1.35 ui-monospace, monospace; padding: 0 .6em; white-space: pre; }
.source td:nth-child(-n+2) { color: #666; text-align: right; }
.source td:last-child { font-family: system-ui, sans-serif; min-width: 20em; white-space: normal; }
.hit { background: #e6f4e6; } .waived { background: #fff3cd; } .missed { background: #fbd5d5; }
"""


def render(summary: Summary, runs: Sequence[str]) -> str:
    shortfalls = summary.shortfalls()
    verdict = escape("\n".join(shortfalls)) if shortfalls else "Every goal is met."
    totals = [
        _row([kind, score.total, score.hit, score.waived, f"{score.percent}%", f"{GOALS[kind]}%"])
        for kind, score in summary.scores.items()
    ]
    files = [name for name in summary.sources if name in summary.by_place]
    waivers = [_row([waiver, count, waiver.reason]) for waiver, count in summary.waived.items()]
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
            f"<title>unison-kv coverage</title><style>{_STYLE}</style>",
            "<h1>unison-kv coverage</h1>",
            f'<pre class="{"missed" if shortfalls else "hit"}">{verdict}</pre>',
            _table(["", "points", "hit", "waived", "covered", "goal"], totals),
            f"<p>Merged over {escape(', '.join(runs))}. Only Verilator counts code.</p>",
            "<h2>By file</h2>",
            _table(["", *_CODE_KINDS], [_file_row(summary, name) for name in files]),
            "<h2>Functional coverage</h2>",
            *(
                _cover_point(name, points)
                for name, points in summary.by_place.items()
                if name not in summary.sources
            ),
            "<h2>Waivers</h2>",
            _table(["what", "points", "reason"], waivers),
            "<h2>Annotated source</h2>",
            '<p><span class="hit">Covered</span>, <span class="waived">waived</span>, '
            '<span class="missed">missed</span>. The second column counts executions.</p>',
            *(_source(name, summary.sources[name], summary.by_place[name]) for name in files),
            "</html>\n",
        ]
    )


def _row(cells: Iterable[object], style: str = "") -> str:
    return f'<tr class="{style}">{"".join(f"<td>{escape(str(cell))}" for cell in cells)}'


def _table(headings: Iterable[str], rows: Iterable[str], style: str = "") -> str:
    head = "".join(f"<th>{escape(heading)}" for heading in headings)
    return "\n".join([f'<table class="{style}"><tr>{head}', *rows, "</table>"])


def _style(points: Sequence[Point]) -> str:
    if any(point.missed for point in points):
        return "missed"
    return "waived" if any(point.waiver for point in points) else "hit"


def _file_row(summary: Summary, name: str) -> str:
    scores = [Score.of(summary.by_place[name], kind) for kind in _CODE_KINDS]
    cells = "".join(f"<td>{score.hit} of {score.total - score.waived}" for score in scores)
    return f'<tr><td><a href="#{escape(name)}">{escape(name)}</a>{cells}'


def _cover_point(name: str, points: Sequence[Point]) -> str:
    score = Score.of(points, "functional")
    bins = _table(["bin", "hits"], [_row([p.label, p.hits], _style([p])) for p in points])
    title = f'<span class="{_style(points)}">{score.hit} of {score.total}</span> {escape(name)}'
    return f"<details><summary>{title}</summary>{bins}</details>"


def _source(name: str, lines: Sequence[str], points: Sequence[Point]) -> str:
    counts = line_hits(points)
    on_line: dict[int, list[Point]] = defaultdict(list)
    for point in points:
        on_line[point.line].append(point)
    rows = []
    for number, text in enumerate(lines, 1):
        here = on_line[number]
        style = _style(here) if here or counts.get(number) else ""
        rows.append(_row([number, counts.get(number, ""), text, _note(here)], style))
    return f'<h3 id="{escape(name)}">{escape(name)}</h3>\n{_table([], rows, "source")}'


def _note(points: Sequence[Point]) -> str:
    missed = [point for point in points if point.missed]
    names = [point.label for point in missed if point.kind != "toggle"]
    names += describe_bits(point for point in missed if point.kind == "toggle")
    reasons = dict.fromkeys(point.waiver for point in points if point.waiver)
    return " ".join([*([f"Missed: {', '.join(names)}."] if names else []), *reasons])
