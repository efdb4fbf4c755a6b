"""The timeline of a replay: tiers, evictions and moves, a row for each session."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from unison_kv.events import DecisionKind as Kind
from unison_kv.report import page
from unison_kv.report.canvas import (
    BLUE,
    GREEN,
    HBM_COLOUR,
    INK,
    RED,
    SRAM_COLOUR,
    drawing,
    label,
)
from unison_kv.report.residency import Residency

_TIERS = {"sram": SRAM_COLOUR, "hbm": HBM_COLOUR}
# Legend: the decisions, the marker, its edge and its face.
_MARKS = {
    "hit": ((Kind.HIT_SRAM, Kind.HIT_HBM), "o", INK, INK),
    "miss": ((Kind.MISS,), "o", INK, "white"),
    "evicted": ((Kind.EVICT,), "x", RED, RED),
    "trimmed": ((Kind.TRIM,), "|", RED, RED),
    "moved to SRAM": ((Kind.PROMOTE, Kind.SWAP_IN), "^", GREEN, GREEN),
    "moved to HBM": ((Kind.DEMOTE, Kind.SWAP_OUT), "v", BLUE, BLUE),
    "too large to keep": ((Kind.BYPASS,), "_", RED, RED),
}
_TICKS = 7
_BINS = 100


def timeline(residency: Residency, names: Sequence[str] | None, title: str) -> page.Figure:
    return page.Figure(
        _timeline_figure(residency, names, title),
        f"Requests {residency.first + 1:,} to {residency.end:,}, evenly spaced, and the sessions "
        "that made them. A bar shows the tier that held a session's KV cache.",
    )


@drawing
def _timeline_figure(
    figure: Figure, residency: Residency, names: Sequence[str] | None, title: str
) -> None:
    row_of = {session: row for row, session in enumerate(sorted(residency.sessions))}
    figure.set_figheight(1.4 + 0.16 * max(4, len(row_of)))
    axes = figure.subplots()
    left = residency.first - 0.5
    for stay in residency.stays:
        if stay.session in row_of:
            start = max(left, stay.start)
            bar = (row_of[stay.session] - 0.38, 0.76)
            axes.broken_barh([(start, stay.end - start)], bar, color=_TIERS[stay.tier], linewidth=0)
    handles: list[Artist] = [Patch(color=c, label=f"in {t.upper()}") for t, c in _TIERS.items()]
    for name, (kinds, marker, edge, face) in _MARKS.items():
        marks = [m for m in residency.marks if m.kind in kinds and m.session in row_of]
        if Kind.TRIM in kinds and not marks:
            continue
        handles += axes.plot(
            [mark.position for mark in marks],
            [row_of[mark.session] for mark in marks],
            marker,
            markeredgecolor=edge,
            markerfacecolor=face,
            markersize=3.5 if marker == "o" else 5.5,
            zorder=4 if marker == "o" else 3,
            label=name,
        )
    labels = [f"session {s}" if names is None else label(names[s]) for s in row_of]
    axes.set_yticks(range(len(row_of)), labels, fontsize=8)
    last = len(residency.times) - 1
    ticks = sorted({last * tick // (_TICKS - 1) for tick in range(_TICKS)})
    axes.set_xticks(
        [residency.first + tick for tick in ticks],
        [f"{residency.first + tick + 1:,}\n{residency.times[tick] / 1e6:,.6g} s" for tick in ticks],
    )
    axes.set(xlim=(left, residency.end), ylim=(len(row_of) - 0.4, -0.6), title=title)
    axes.set_xlabel("request, and its time")
    axes.grid(axis="x", visible=False)
    figure.legend(
        handles=handles, loc="outside lower center", ncols=len(handles), columnspacing=1.2
    )


@drawing
def outcome_figure(figure: Figure, outcomes: Sequence[Kind | None], shown: Residency) -> None:
    """Hits along the whole run, with the timeline's stretch marked."""
    figure.set_figheight(2.1)
    axes = figure.subplots()
    edges = np.unique(np.linspace(0, len(outcomes), _BINS + 1).astype(int))
    sram, hbm = (
        100 * np.add.reduceat([int(o == kind) for o in outcomes], edges[:-1]) / np.diff(edges)
        for kind in (Kind.HIT_SRAM, Kind.HIT_HBM)
    )
    axes.stairs(sram + hbm, edges, fill=True, color=HBM_COLOUR, label="HBM hits")
    axes.stairs(sram, edges, fill=True, color=SRAM_COLOUR, label="SRAM hits")
    axes.axvspan(shown.first, shown.end, fill=False, edgecolor=INK, label="the timeline below")
    axes.set(xlim=(0, len(outcomes)), ylim=(0, 100), xlabel="request", ylabel="% of requests")
    figure.legend(loc="outside upper center", ncols=3)
