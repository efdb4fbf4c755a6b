"""The report of `plan`: the answer, the curves around the knee, and what was assumed."""

from collections.abc import Callable
from typing import Any

import matplotlib.figure
from matplotlib.ticker import FuncFormatter, LogLocator

from unison_kv.planning import wording
from unison_kv.planning.result import Plan
from unison_kv.report.canvas import GREEN, GREY, INK, RED, drawing
from unison_kv.report.page import Answers, Block, Figure, Folded, Page, Section

_COLOURS = (INK, RED, GREEN)
_PANELS: dict[str, Callable[[dict[str, Any]], float]] = {
    "Token hit rate, %": lambda row: 100 * row["token_hit_rate"],
    "Output tokens a second": lambda row: row["output_tokens_per_s"],
    "Mean TTFT, s": lambda row: row["ttft_s"]["mean"],
    "p99 TTFT, s": lambda row: row["ttft_s"]["p99"],
}


def plan_page(plan: Plan) -> Page:
    question = plan.question
    pool = question.deployment.show(question.pool.tokens)
    caption = f"Each setup against the pool's size, without offload. This pool has {pool}."
    notes = [*plan.notes, *question.trace.notes]
    assumed: list[Block] = [Answers("Criteria, memory and costs", wording.method(question))]
    sections = [
        Section("The answer", [Answers("How much KV", [plan.answer()]), plan.table()]),
        Section(
            "Around the knee",
            [Figure(_curves(plan), caption), plan.knee_table(), Folded(plan.curve_table())],
        ),
        Section("What is assumed", assumed + ([Answers("Notes", notes)] if notes else [])),
    ]
    return Page("KV cache plan", [wording.subject(question)], sections, question.trace.synthetic)


@drawing
def _curves(figure: matplotlib.figure.Figure, plan: Plan) -> None:
    figure.set_figheight(6)
    grid = figure.subplots(2, 2, sharex=True)
    rows = plan.curve + [row for row in plan.rows if not row["offload"]]
    rows.sort(key=lambda row: row["kv_gib"])
    for axes, (title, value) in zip(grid.flat, _PANELS.items(), strict=True):
        for name, colour in zip(plan.needed_gib, _COLOURS, strict=False):
            own = [row for row in rows if row["name"] == name]
            sizes, values = [row["kv_gib"] for row in own], [value(row) for row in own]
            axes.plot(sizes, values, color=colour, marker="o", label=name, clip_on=False)
        axes.axvline(plan.rows[0]["kv_gib"], color=GREY, linestyle="--", label="this pool")
        axes.set(title=title, xscale="log", ylim=(0, 100 if "%" in title else None))
        is_wide = rows[-1]["kv_gib"] > 20 * rows[0]["kv_gib"]
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if is_wide else (1, 1.5, 2, 3, 5, 7)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda gib, _: f"{gib:,g}"))
        axes.minorticks_off()
    for axes in grid[1]:
        axes.set_xlabel("KV pool, GiB")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
