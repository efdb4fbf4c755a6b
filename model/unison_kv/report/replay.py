"""The sections of the report on one replay."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from unison_kv.config import Config
from unison_kv.events import Commit, Step
from unison_kv.report.figures import HAZARD_CAPTION, hazard_figure, latency_figure
from unison_kv.report.page import Block, Figure, Section, Tiles
from unison_kv.report.residency import first_shown, follow_residency
from unison_kv.report.timeline import outcome_figure, timeline
from unison_kv.tally import Tally


def replay_sections(
    steps: Sequence[Step],
    config: Config,
    session_names: Sequence[str] | None,
    latencies: Sequence[int] | None,
    served: Mapping[str, str] | None = None,
) -> list[Section]:
    return [
        Section("Outcome", [_counts(Tally.of(steps), served)]),
        Section("Timeline", _timeline(steps, session_names)),
        Section("Latency", _latency(latencies)),
        Section("Hazard", [_hazard(steps, config)]),
    ]


def _counts(tally: Tally, served: Mapping[str, str] | None) -> Tiles:
    counts = {
        "sessions": tally.sessions,
        "requests": tally.requests,
        "SRAM hits": tally.sram_hits,
        "HBM hits": tally.hbm_hits,
        "misses": tally.misses,
        "evictions": tally.evictions,
        **({"trims": tally.trims} if tally.trims else {}),
        "tokens moved": tally.tokens_moved,
    }
    rates = {"hit rate": tally.hit_rate, "prefill reduction": tally.prefill_reduction}
    figures = served or {name: f"{rate:.1%}" for name, rate in rates.items()}
    return Tiles([*figures.items(), *((name, f"{count:,}") for name, count in counts.items())])


def _timeline(steps: Sequence[Step], names: Sequence[str] | None) -> list[Block]:
    requests = [step for step in steps if step.prompt is not None]
    if not requests:
        return ["The run had no requests."]
    residency = follow_residency(steps, first_shown(len(requests)))
    blocks: list[Block] = [timeline(residency, names, "")]
    if len(residency.times) < len(requests):
        outcomes = [step.decisions[0].kind if step.decisions else None for step in requests]
        blocks.insert(0, Figure(outcome_figure(outcomes, residency), "Hits along the whole run."))
    return blocks


def _latency(latencies: Sequence[int] | None) -> list[Block]:
    if latencies is None:
        return ["The model counts no cycles. Replay on an RTL engine for latency histograms."]
    if not len(latencies):
        return ["No event evicted or moved anything, so there is no decision latency to show."]
    p50, p99, most = np.percentile(latencies, [50, 99, 100], method="inverted_cdf")
    cycles = {"mean": f"{fmean(latencies):.1f}", "p50": p50, "p99": p99, "max": most}
    return [
        Tiles([(name, f"{value} cycles") for name, value in cycles.items()]),
        Figure(
            latency_figure(latencies),
            f"From the RTL, over the {len(latencies):,} events that evicted, trimmed or moved a "
            "session: cycles from the start of the event to its last decision.",
        ),
    ]


def _hazard(steps: Sequence[Step], config: Config) -> Figure:
    commits = [step.stimulus.config for step in steps if isinstance(step.stimulus, Commit)]
    tables = {"at the start": config.hazard}
    if commits and commits[-1].hazard != config.hazard:
        tables["after the last commit"] = commits[-1].hazard
    return Figure(hazard_figure(tables), HAZARD_CAPTION)
