"""Directed scenarios, one or more for each scheduling rule, as data for any engine.

Their decisions are worked out from the rules and written down, so they check the model too.
"""

from unison_kv_tb.scenarios import events, horizon, score, spear, tide, trim
from unison_kv_tb.scenarios.notation import Scenario

__all__ = ["SCENARIOS", "Scenario"]

SCENARIOS: tuple[Scenario, ...] = (
    *events.SCENARIOS,
    *score.SCENARIOS,
    *spear.SCENARIOS,
    *tide.SCENARIOS,
    *horizon.SCENARIOS,
    *trim.SPEAR_SCENARIOS,
)
