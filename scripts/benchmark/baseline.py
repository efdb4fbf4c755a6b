"""The cycle counts that CI holds the RTL to. They use synthetic loads, so every clone has them."""

import json
from itertools import product
from pathlib import Path

from benchmark import cycles
from unison_kv.config import Config
from unison_kv.errors import MismatchError
from unison_kv.files.output import write_json
from unison_kv.hazard import fit_hazard
from unison_kv.policies import RTL_POLICIES
from unison_kv.scoring.compare import check
from unison_kv.synthetic import generate
from unison_kv_tb.engine import RANKERS, Design
from unison_kv_tb.native import NativeEngine
from unison_kv_tb.scenarios.stimulus import random_stream

BASELINE = Path(__file__).with_name("baseline.json")
GUARDED = ("latency_mean", "latency_p99", "latency_max", "response_mean", "cycles_per_event")
# With a deep event FIFO the engine sends bursts, in which the stages overlap.
EXACT_DESIGNS = {
    "tree": Design(5),
    "tree-bursts": Design(5, event_depth=32),
    "large-tree-bursts": Design(256, event_depth=32),
    "scan": Design(5, "scan"),
}
_EXACT = ("busy_cycles", "latency_sum", "response_sum")


def guarded_counts(ranker: str, policy: str) -> dict[str, float]:
    trace = generate("agents", seed=1)
    config = Config(hazard=fit_hazard(trace.sessions))
    row = cycles.measure(trace, config, ranker, policy)
    commit = cycles.commit_time(config.slots, ranker, policy)["whole_hazard_table"]
    return {**{key: round(row[key], 2) for key in GUARDED}, "commit": commit}


def exact_cycles(engine: NativeEngine) -> dict[str, int]:
    """Random streams take the rare paths, on which a lost cycle would not move a trace's mean."""
    runs = []
    for seed, policy, trim in product(range(4), RTL_POLICIES, (False, True)):
        config, stimuli = random_stream(seed, engine.design.slots, 300, policy, trim)
        check(engine, config, policy, stimuli)
        runs.append(engine.counters()._asdict())
    return {key: sum(run[key] or 0 for run in runs) for key in _EXACT}


def require_exact_cycles(engine: NativeEngine) -> None:
    name = next(name for name, design in EXACT_DESIGNS.items() if design == engine.design)
    recorded = json.loads(BASELINE.read_text())["random_streams"][name]
    if (counted := exact_cycles(engine)) != recorded:
        raise MismatchError(
            f"the random streams take {counted}, not {recorded}; "
            "if the change is meant, run: make bench ARGS=--record"
        )


def record() -> None:
    counts = {
        ranker: {policy: guarded_counts(ranker, policy) for policy in RTL_POLICIES}
        for ranker in RANKERS
    }
    exact = {name: exact_cycles(NativeEngine(design)) for name, design in EXACT_DESIGNS.items()}
    write_json(BASELINE, {**counts, "random_streams": exact})
