"""The report of `compare`: the answer first, then the evidence for each trace."""

from unison_kv.evaluation import comparison as columns
from unison_kv.evaluation.advice import Advice
from unison_kv.evaluation.comparison import Comparison, describe, method
from unison_kv.evaluation.experiment import Workload
from unison_kv.evaluation.tables import Column, Table
from unison_kv.hazard import fit_hazard
from unison_kv.host import run_trace
from unison_kv.report.canvas import label
from unison_kv.report.figures import HAZARD_CAPTION, capacity_figure, hazard_figure
from unison_kv.report.page import Answers, Block, Figure, Folded, Page, Section
from unison_kv.report.residency import first_shown, follow_residency
from unison_kv.report.timeline import timeline

_CELL_COLUMNS = (
    Column("envelope", "envelope"),
    columns.POLICY,
    columns.HIT_RATE,
    columns.PREFILL_REDUCTION,
    columns.SRAM_HIT_SHARE,
    Column("amat_us", "AMAT, ms", "ms"),
    Column("ttft_p50_us", "TTFT p50, ms", "ms"),
    Column("ttft_p99_us", "TTFT p99, ms", "ms"),
    columns.PREFETCH_ACCURACY,
    columns.TOKENS_MOVED,
)


def comparison_page(comparison: Comparison) -> Page:
    experiment = comparison.experiment
    answers: list[Block] = [Answers(a.trace, a.sentences()) for a in comparison.advice()]
    sections = [
        Section(
            "Which policy, and how much memory", [*answers, comparison.summary_table(), columns.KEY]
        ),
        *trace_sections(comparison),
    ]
    synthetic = any(workload.trace.synthetic for workload in experiment.workloads)
    introduction = [method(experiment), *(f"{note}." for note in comparison.notes)]
    return Page("Policies and memory sizes compared", introduction, sections, synthetic)


def trace_sections(comparison: Comparison) -> list[Section]:
    advice = {item.trace: item for item in comparison.advice()}
    return [
        Section(workload.name, _trace_blocks(comparison, workload, advice.get(workload.name)))
        for workload in comparison.experiment.workloads
    ]


def _trace_blocks(comparison: Comparison, workload: Workload, advice: Advice | None) -> list[Block]:
    name, experiment = workload.name, comparison.experiment
    hazard = workload.hazard
    if experiment.host.online_hazard and experiment.host.completions:
        hazard = fit_hazard(workload.trace.sessions)  # What it has learnt by the end.
    every_cell = Table("cells", "Every metric", _CELL_COLUMNS, comparison.select(trace=name))
    return [
        f"{describe(workload, experiment)}.",
        Figure(
            capacity_figure(comparison, name),
            "Each policy against capacity, and below, its gain over LRU. "
            "belady sees the future but not sizes, so another policy can pass it.",
        ),
        *map(Folded, (*comparison.grid_tables(name), comparison.summary_table(name), every_cell)),
        *_timelines(comparison, workload, advice),
        Figure(hazard_figure({name: hazard}), HAZARD_CAPTION),
    ]


def _timelines(comparison: Comparison, workload: Workload, advice: Advice | None) -> list[Figure]:
    """The advised policies and LRU over the same requests, at the size with the most gain."""
    experiment, trace = comparison.experiment, workload.trace
    advised = [gain.policy for gain in (advice.best, advice.best_in_rtl) if gain] if advice else []
    envelope = advice.most_gain.envelope if advice else next(iter(experiment.envelopes))
    names = [session.name for session in trace.sessions]
    figures = []
    for name in dict.fromkeys((*(advised or comparison.recipes), "lru")):
        cell = experiment.cell(workload, envelope, comparison.recipes.get(name, name))
        steps = run_trace(trace, cell.config, cell.policy.make(), cell.host)
        residency = follow_residency(steps, first_shown(trace.request_count))
        figures.append(timeline(residency, names, f"{label(name)} at {envelope}"))
    return figures
