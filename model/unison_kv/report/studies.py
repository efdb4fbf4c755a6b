"""The report of `study`: each of the paper's claims beside our result, then the evidence."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unison_kv.evaluation.comparison import describe, method
from unison_kv.evaluation.experiment import Experiment
from unison_kv.evaluation.studies.hardware import TOP1_GATE
from unison_kv.evaluation.studies.policies import compare_all
from unison_kv.evaluation.studies.study import RULES, Study
from unison_kv.evaluation.tables import Record
from unison_kv.report import page
from unison_kv.report.canvas import GREY, INK, drawing, label, short_count
from unison_kv.report.comparison import trace_sections
from unison_kv.report.page import Block, Claims, Folded, Page, Section, Tiles

_LONGEST_OPEN_TABLE = 12


def studies_page(experiment: Experiment, studies: Mapping[str, Study]) -> Page:
    verdicts = Counter(claim.verdict for study in studies.values() for claim in study.claims)
    claims: list[Block] = [
        Tiles([(v, str(verdicts[v])) for v in ("holds", "weaker", "does not hold")]),
        Claims([(study.title, study.claims) for study in studies.values()]),
        RULES,
        "The paper's figures for hardware and for vLLM are not tested here: see "
        "docs/performance.md and docs/vllm.md.",
    ]
    sections = [Section("The claims", claims)]
    sections += [Section(study.title, _blocks(name, study)) for name, study in studies.items()]
    if "main" in studies:
        sections += trace_sections(compare_all(experiment))
    introduction = [
        'He, Li and Zeng, "UNISON", arXiv:2609.09643. Its traces are not public, so its figures '
        "and ours come from different traffic.",
        "; ".join(describe(workload, experiment) for workload in experiment.workloads) + ".",
        method(experiment),
    ]
    synthetic = any(workload.trace.synthetic for workload in experiment.workloads)
    return Page("The paper's evaluation, run again", introduction, sections, synthetic)


def _blocks(name: str, study: Study) -> list[Block]:
    blocks: list[Block] = [study.method]
    if name in _FIGURES:
        draw, caption = _FIGURES[name]
        blocks.append(page.Figure(draw(study), caption))
    return blocks + [Folded(t) if len(t.rows) > _LONGEST_OPEN_TABLE else t for t in study.tables]


def _lines(
    axes: Axes, rows: Sequence[Record], by: str, x: str, y: str, factor: int = 1
) -> list[str]:
    """A line for each run of rows with the same `by`; returns their labels."""
    labels = []
    for name, group in groupby(rows, lambda row: row[by]):
        points = [(row[x], factor * row[y]) for row in group if row[y] is not None]
        if points:
            axes.plot(*zip(*points, strict=True), marker="o")
            labels.append(label(str(name)))
    return labels


@drawing
def _capacity_figure(figure: Figure, study: Study) -> None:
    figure.set_figheight(4.8)
    grid = figure.subplots(2, 3, sharex="col", sharey=True)
    sweeps = {
        "HBM": ("hbm", "HBM tokens, with 10K of SRAM"),
        "SRAM": ("sram", "SRAM tokens, with 50K of HBM"),
        "split": ("sram", "SRAM tokens, of 60K in all"),
    }
    for row, table, sizes in zip(grid, study.tables, ("the paper's", "scaled"), strict=True):
        row[0].set_ylabel(f"at {sizes} sizes")
        for axes, (varied, (x, _)) in zip(row, sweeps.items(), strict=True):
            rows = [r for r in table.rows if r["varied"] == varied]
            policies = _lines(axes, rows, "policy", x, "hit_rate_gain", 100)
            axes.axhline(0, color=INK, linewidth=1)
            ticks = sorted({r[x] for r in rows})
            axes.set_xticks(ticks, [short_count(tick) for tick in ticks])
    for axes, (_, title) in zip(grid[-1], sweeps.values(), strict=True):
        axes.set_xlabel(title)
    lines = grid[0, 0].get_lines()[: len(policies)]
    figure.legend(lines, policies, loc="outside upper center", ncols=len(policies))


@drawing
def _attainment_figure(figure: Figure, study: Study) -> None:
    axes = figure.subplots()
    traces = _lines(axes, study.table("attainment").rows, "trace", "sessions", "attainment")
    figure.legend(axes.get_lines(), traces, loc="outside right upper")
    axes.axhline(0, color=INK, linewidth=1)
    axes.axhline(1, color=GREY, linestyle="--")
    axes.set(xlabel="sessions completed, n", ylabel="A(n)")


@drawing
def _format_figure(figure: Figure, study: Study) -> None:
    rows = [
        row
        for row in study.table("formats").rows
        if (row["divider"], row["penalty_form"]) == ("exact", "divide")
    ]
    axes = figure.subplots()
    for place, (bits, group) in enumerate(groupby(rows, lambda row: row["hazard_bits"])):
        wrong = {
            f"{row['gap_bits']} bits\nof {row['unit']}": 0
            if row["top1"] is None
            else 100 * (1 - row["top1"])
            for row in group
        }
        positions = [storage + (place - 1) / 4 for storage in range(len(wrong))]
        axes.bar(positions, list(wrong.values()), 0.23, label=str(bits))
        axes.set_xticks(range(len(wrong)), list(wrong))
    axes.axhline(100 * (1 - TOP1_GATE), color=INK, linestyle="--", linewidth=1)
    axes.set(xlabel="gap average", ylabel="other victim, %", ylim=(0.01, 100), yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(axis="x", visible=False)
    figure.legend(title="hazard bits", loc="outside right upper")


_FIGURES: dict[str, tuple[Callable[[Study], str], str]] = {
    "capacity": (_capacity_figure, "Hit rate in points over LRU; means over the traces."),
    "hazard-online": (_attainment_figure, "0 is LRU, and 1 is the table fitted offline."),
    "number-format": (
        _format_figure,
        "How often a format with the exact divider picks another victim. Dashed: the gate.",
    ),
}
