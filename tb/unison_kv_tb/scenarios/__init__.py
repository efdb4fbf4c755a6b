"""Directed scenarios, one or more for each scheduling rule, as data for any engine.

Their decisions are worked out from the rules and written down, so they check the model too.
"""

from pathlib import Path

from unison_kv import synthetic
from unison_kv.paths import real_traces_dir
from unison_kv_tb.scenarios import events, horizon, score, spear, tide, trim
from unison_kv_tb.scenarios.notation import Scenario

__all__ = ["SCENARIOS", "Scenario", "default_trace"]

SCENARIOS: tuple[Scenario, ...] = (
    *events.SCENARIOS,
    *score.SCENARIOS,
    *spear.SCENARIOS,
    *tide.SCENARIOS,
    *horizon.SCENARIOS,
    *trim.SPEAR_SCENARIOS,
    *trim.HORIZON_SCENARIOS,
)


def default_trace() -> Path:
    real = real_traces_dir() / "swebench-miniswe" / "requests.csv.xz"
    return real if real.exists() else synthetic.SAMPLE_TRACE
