"""Figures of capacity, hazard and latency."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from unison_kv.config import HAZARD_ONE, LAST_TURN
from unison_kv.evaluation.comparison import Comparison
from unison_kv.report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    drawing,
    label,
    short_count,
)

HAZARD_CAPTION = (
    "The hazard table, which the SPEAR score reads: the chance that a request at this turn is its "
    "session's last."
)

_BOLD = {"linewidth": 2.2, "marker": "o", "zorder": 3}
_LINES: dict[str, dict[str, Any]] = {
    "unison": {"color": BLUE, **_BOLD},
    "horizon": {"color": RED, **_BOLD},
    "lru": {"color": INK, "linewidth": 1.6, "zorder": 2.5},
    "belady": {"color": GREY, "linewidth": 1.8, "linestyle": "--"},
    "spear": {"color": SKY, "linewidth": 1},
    "lru-release": {"color": INK, "linewidth": 1, "linestyle": ":"},
    "ttl": {"color": PINK, "linewidth": 1},
    "eta": {"color": ORANGE, "linewidth": 1},
    "cachescout": {"color": PINK, "linewidth": 1, "linestyle": "-."},
    "largest": {"color": GREEN, "linewidth": 1},
}
_OTHER_COLOURS = ("#6a3d9a", "#8c564b", "#7f7f00", "#17becf")
_METRICS = {"hit_rate": "Hit rate", "prefill_reduction": "Prefill reduction"}
_GAINS = {f"{key}_gain": f"{title},\npoints over LRU" for key, title in _METRICS.items()}
_TRIM_GAINS = {
    "prefill_reduction": "Token hit rate, %",
    "prefill_reduction_gain": "Token hit rate,\npoints over LRU",
}
_CAPACITY = "capacity, SRAM + HBM tokens"
_MOST_BINS = 80


@drawing
def capacity_figure(figure: Figure, comparison: Comparison, trace: str) -> None:
    figure.set_figheight(6)
    grid = figure.subplots(2, 2, sharex=True)
    policies = list(comparison.recipes)
    for (top, bottom), (metric, title) in zip(grid.T, _METRICS.items(), strict=True):
        _plot_policies(top, comparison, trace, metric, policies)
        _plot_policies(bottom, comparison, trace, f"{metric}_gain", policies)
        top.set(title=title, ylabel="%", ylim=(0, 100))
        bottom.set(ylabel="points over LRU", xlabel=_CAPACITY)
    _legend(figure, grid[0, 0], policies, "outside right upper", 1)


@drawing
def gain_figure(figure: Figure, comparison: Comparison) -> None:
    """The README's plot: the policies that the RTL has, between LRU and Bélády."""
    figure.set_figheight(5)
    workloads = comparison.experiment.workloads
    policies = [p for p in ("horizon", "unison", "lru", "belady") if p in comparison.recipes]
    grid = figure.subplots(2, len(workloads), sharex=True, sharey="row", squeeze=False)
    trim = comparison.experiment.config.trim
    for row, (key, title) in zip(grid, (_TRIM_GAINS if trim else _GAINS).items(), strict=True):
        row[0].set_ylabel(title)
        for axes, workload in zip(row, workloads, strict=True):
            _plot_policies(axes, comparison, workload.name, key, policies)
    for (top, bottom), workload in zip(grid.T, workloads, strict=True):
        top.set_title(label(workload.name) + (" (synthetic)" if workload.trace.synthetic else ""))
        bottom.set_xlabel(_CAPACITY)
    remarks = {"unison": " (the paper's policy)", "belady": " (offline)"}
    remarks["lru"] = " (trims tails, as engines do)" if trim else ""
    names = [name + remarks.get(name, "") for name in policies]
    _legend(figure, grid[0, 0], names, "outside upper center", len(names))


def _plot_policies(
    axes: Axes, comparison: Comparison, trace: str, key: str, policies: Sequence[str]
) -> None:
    totals = [max(1, sum(sizes)) for sizes in comparison.experiment.envelopes.values()]
    others = [policy for policy in policies if policy not in _LINES]
    for policy in policies:
        line = _LINES.get(policy) or {
            "color": _OTHER_COLOURS[others.index(policy) % len(_OTHER_COLOURS)],
            **_BOLD,
        }
        values = [100 * row[key] for row in comparison.select(trace=trace, policy=policy)]
        axes.plot(totals, values, **{"marker": "o" if len(totals) == 1 else "", **line})
    axes.set_xscale("log")
    axes.set_xticks(totals, [short_count(total) for total in totals])
    axes.minorticks_off()


def _legend(figure: Figure, axes: Axes, names: Sequence[str], place: Any, columns: int) -> None:
    figure.legend(axes.get_lines(), [label(name) for name in names], loc=place, ncols=columns)


@drawing
def hazard_figure(figure: Figure, tables: Mapping[str, Sequence[int]]) -> None:
    figure.set_figheight(2.5)
    axes = figure.subplots()
    for table in tables.values():
        axes.plot([100 * entry / HAZARD_ONE for entry in table], marker="o", clip_on=False)
    axes.set(xlabel=f"turn ({LAST_TURN} stands for all later ones)", ylabel="hazard, %")
    axes.set(xlim=(0, LAST_TURN), ylim=(0, max(1, axes.get_ylim()[1])))
    if len(tables) > 1:
        _legend(figure, axes, list(tables), "outside upper center", len(tables))


@drawing
def latency_figure(figure: Figure, latencies: Sequence[int]) -> None:
    low, high = min(latencies), max(latencies)
    width = math.ceil((high - low + 1) / _MOST_BINS)
    edges = [edge - 0.5 for edge in range(low, high + width + 1, width)]
    whole, tail = figure.subplots(1, 2)
    for axes, title in ((whole, "Decision latency"), (tail, "The same, on a log scale")):
        axes.hist(latencies, edges, color=BLUE, rwidth=0.9, log=axes is tail)
        axes.set(title=title, xlabel="cycles", ylabel="events", xlim=(0, edges[-1] + width))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    whole.yaxis.set_major_locator(MaxNLocator(integer=True))
    tail.set_ylim(bottom=0.5)
    tail.yaxis.set_major_formatter(lambda count, _: short_count(count))
    tail.minorticks_off()
