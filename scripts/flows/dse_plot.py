"""The design-space plot: one panel for each figure, against the number of slots."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

_PANELS = {
    "ecp5_luts": "ECP5 LUT4s",
    "cycles_per_event": "Cycles per event",
    "ecp5_mhz": "ECP5 Fmax, MHz",
    "million_events_per_s": "Million events a second",
}
_LOGARITHMIC = {"cycles_per_event", "million_events_per_s"}


def plot(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    sizes = sorted({row["slots"] for row in rows})
    for axes, (key, title) in zip(figure.subplots(1, len(_PANELS)), _PANELS.items(), strict=True):
        for name, group in groupby(rows, lambda row: row["ranker"]):
            slots, values = zip(*((row["slots"], row[key]) for row in group), strict=True)
            axes.plot(slots, values, marker="o", label=name)
        axes.set(title=title, xlabel="slots", xscale="log")
        axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
        axes.tick_params(axis="x", which="minor", bottom=False)
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
        if key in _LOGARITHMIC:
            axes.set_yscale("log")
        else:
            axes.set_ylim(bottom=0)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "dse"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
