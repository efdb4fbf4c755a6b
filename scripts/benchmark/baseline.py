"""The cycle counts that CI holds the RTL to. They use synthetic loads, so every clone has them."""

from pathlib import Path

from benchmark import cycles
from unison_kv.config import Config
from unison_kv.files.output import write_json
from unison_kv.hazard import fit_hazard
from unison_kv.policies import RTL_POLICIES
from unison_kv.synthetic import generate
from unison_kv_tb.engine import RANKERS

BASELINE = Path(__file__).with_name("baseline.json")
GUARDED = ("latency_mean", "latency_p99", "latency_max", "cycles_per_event")


def guarded_counts(ranker: str, policy: str) -> dict[str, float]:
    trace = generate("agents", seed=1)
    row = cycles.measure(trace, Config(hazard=fit_hazard(trace.sessions)), ranker, policy)
    commit = cycles.commit_time(Config().slots, ranker, policy)["whole_hazard_table"]
    return {**{key: round(row[key], 2) for key in GUARDED}, "commit": commit}


def record() -> None:
    counts = {r: {policy: guarded_counts(r, policy) for policy in RTL_POLICIES} for r in RANKERS}
    write_json(BASELINE, counts)
