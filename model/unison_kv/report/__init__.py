"""Single-file HTML reports. This module imports without the `report` extra; the others need it."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from unison_kv.config import Config
from unison_kv.errors import ToolError
from unison_kv.events import Step

if TYPE_CHECKING:
    from unison_kv.evaluation.api import Evaluation
    from unison_kv.evaluation.comparison import Comparison
    from unison_kv.planning.result import Plan


def require_report_extra() -> None:
    if not (find_spec("matplotlib") and find_spec("jinja2")):
        raise ToolError('reports and plots need an extra: run pip install ".[report]" in a clone')


def write_report(results: "Comparison | Evaluation | Plan", path: str | Path) -> None:
    """Write one HTML file that works offline."""
    require_report_extra()
    from unison_kv.evaluation.comparison import Comparison
    from unison_kv.planning.result import Plan
    from unison_kv.report.comparison import comparison_page
    from unison_kv.report.plan import plan_page
    from unison_kv.report.studies import studies_page

    if isinstance(results, Comparison):
        comparison_page(results).write(path)
    elif isinstance(results, Plan):
        plan_page(results).write(path)
    else:
        studies_page(results.experiment, results.studies).write(path)


def write_replay_report(
    path: str | Path,
    *,
    name: str,
    steps: Sequence[Step],
    config: Config,
    policy: str,
    engine: str,
    session_names: Sequence[str] | None = None,
    latencies: Sequence[int] | None = None,
    synthetic: bool = False,
    notes: Sequence[str] = (),
    served: Mapping[str, str] | None = None,
) -> None:
    """`latencies` has the cycles of each event that counts for decision latency.

    A server's figures, `served`, take the place of the core's own hit rates.
    """
    require_report_extra()
    from unison_kv.report.page import Page
    from unison_kv.report.replay import replay_sections

    summary = (
        f"Policy {policy} on the {engine} engine, with {config.sram:,} tokens of SRAM, "
        f"{config.hbm:,} of HBM and {config.slots} slots."
    )
    introduction = [summary, *([f"Notes: {'; '.join(notes)}."] if notes else [])]
    sections = replay_sections(steps, config, session_names, latencies, served)
    Page(f"Replay of {name}", introduction, sections, synthetic).write(path)
