"""The named workloads. docs/traces.md says which figures are published and which are assumed."""

from dataclasses import replace

from unison_kv.synthetic.workload import Action, Spread, Workload

# Fitted to the public mini-swe-agent run of SWE-bench Verified.
_SWE_BENCH = Workload(
    "batch coding agents, like mini-swe-agent on SWE-bench",
    sessions=500,
    turns=Spread(36, 66),
    first_prompt=Spread(1650, 2400),
    output=Spread(105, 680),
    actions=(
        Action("main", "python", 23, Spread(0.8, 6), Spread(70, 500)),
        Action("main", "cat", 22, Spread(2, 10), Spread(170, 1100)),
        Action("main", "sed", 19, Spread(1.1, 7), Spread(110, 650)),
        Action("main", "grep", 18, Spread(1.1, 8), Spread(70, 500)),
        Action("main", "nl", 12, Spread(0.8, 6), Spread(250, 950)),
        Action("main", "ls", 6, Spread(1.1, 5), Spread(70, 500)),
    ),
)

# Sessions, mean turns and tool times (mean, deviation) are GAIATrace's. The rest is assumed.
_GAIA = Workload(
    "research agents with roles and web, document and code tools, like those run on GAIA",
    sessions=165,
    turns=Spread.of_mean(5406 / 165, 24),
    first_prompt=Spread(1500, 3000),
    output=Spread(150, 600),
    actions=(
        Action("planner", "delegate", 15, Spread(0.05, 0.2), Spread(100, 300)),
        Action("web", "search", 30, Spread.of_mean(1.85, 1.23), Spread(500, 1200)),
        Action("web", "scrape", 25, Spread.of_mean(3.70, 15.5), Spread(700, 3000)),
        Action("document", "extract", 12, Spread.of_mean(13.8, 10.6), Spread(700, 3000)),
        Action("coder", "python", 18, Spread.of_mean(1.88, 2.82), Spread(80, 500)),
    ),
)

# Fitted to the public kv-cache-tester recordings of people working with Claude Code.
_INTERACTIVE = Workload(
    "people working with a coding agent, with pauses of minutes to hours",
    sessions=773,
    turns=Spread(39, 150),
    first_prompt=Spread(35_000, 120_000),
    output=Spread(216, 900),
    actions=(
        Action("main", "tool_use", 95, Spread(8.5, 80), Spread(280, 2300)),
        Action("main", "user", 5, Spread(210, 3000), Spread(280, 2300)),
    ),
    first_token_s=2.0,
    token_s=0.017,
    context_limit=260_000,
)

_SAMPLE = replace(
    _GAIA.with_gap_median(4),
    summary="short agent sessions that suit the default memory sizes; the shipped sample",
    sessions=150,
    turns=Spread(12, 24),
    first_prompt=Spread(900, 1600),
    output=Spread(80, 250),
    context_limit=24_000,
    start_every_s=8,
)


def _family(base: Workload, title: str, sessions: int, mean_turns: float) -> Workload:
    turns = Spread.of_mean(mean_turns, 0.55 * mean_turns)
    return replace(base, summary=f"after the paper's {title}", sessions=sessions, turns=turns)


# The paper gives 1,415 sessions and 33,596 turns in all, 128 sessions for GAIA/Gemma4 and the
# three GAIA gap medians. How the remaining sessions and the turns divide is assumed.
_PAPER = {
    "swe-qwen3": _family(_SWE_BENCH, "SWE/Qwen3", 319, 36),
    "swe-devstral": _family(_SWE_BENCH, "SWE/Devstral", 319, 30),
    "swe-gemma4": _family(_SWE_BENCH, "SWE/Gemma4", 319, 22),
    "gaia-qwen3": _family(_GAIA.with_gap_median(3.7), "GAIA/Qwen3", 165, 16),
    "gaia-devstral": _family(_GAIA.with_gap_median(4.4), "GAIA/Devstral", 165, 12),
    "gaia-gemma4": _family(_GAIA.with_gap_median(7.2), "GAIA/Gemma4", 128, 7),
}

PAPER_FAMILIES = tuple(_PAPER)
PRESETS = {
    "agents": _SAMPLE,
    "swe-bench": _SWE_BENCH,
    "gaia": _GAIA,
    "interactive": _INTERACTIVE,
    **_PAPER,
}
