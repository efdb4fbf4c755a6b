"""The project's targets, set against the figures of one run. Each takes the worst trace."""

from collections.abc import Mapping, Sequence
from typing import Any

from benchmark.cycles import Row


def targets(results: Mapping[str, Any]) -> list[Row]:
    rows = []
    if "latency" in results:
        rows += _cycle_targets(results)
    if "scaling" in results:
        least = min(_column(results["scaling"], "ratio"))
        rows.append(at_least("model's events/s, 4,096 slots / 64", least, 0.5))
    if "block_choice" in results:
        worst = max(_column(results["block_choice"], "worst_ms"))
        rows.append(at_most("the vLLM plug-in's choice of a block, ms", worst, 5))
    if "plan" in results:
        rows.append(at_most("plan, seconds", max(_column(results["plan"], "wall_s")), 30))
    if "curve" in results:
        most = max(_column(results["curve"], "ours_over_this"))
        rows.append(at_most("CPU time for a capacity curve, ours / kvcache-simulator's", most, 1))
    if "engines" in results:
        rows += _speed_targets(results)
    return rows


def _cycle_targets(results: Mapping[str, Any]) -> list[Row]:
    def standard(key: str, **where: object) -> list[float]:
        usual = {"ranker": "tree", "slots": 64, "policy": "unison", "trim": False}
        return _column(results["latency"], key, **usual | where)

    means, scan_means = standard("latency_mean"), standard("latency_mean", ranker="scan")
    gains = [slow / fast for fast, slow in zip(means, scan_means, strict=True)]
    small, large = _column(results["full_load"], "latency_mean", ranker="tree", policy="unison")
    return [
        *(
            at_most(
                f"cycles per event, {slots:,} slots, {policy}{' --trim' * trim}",
                max(standard("cycles_per_event", slots=slots, policy=policy, trim=trim)),
                bound,
            )
            for slots, bound in ((64, 12), (4096, 16))
            for policy, trim in (("unison", False), ("horizon", True))
        ),
        at_most("mean response time", max(standard("response_mean")), 12),
        at_most("tree's mean latency", max(means), 30),
        at_least("mean latency, scan / tree", min(gains), 6),
        at_most("tree's p99 latency", max(standard("latency_p99")), 100),
        at_most("tree's mean latency, 1,024 slots / 64", large / small, 2),
        at_most(
            "tree's mean latency, horizon", max(standard("latency_mean", policy="horizon")), 45
        ),
    ]


def _speed_targets(results: Mapping[str, Any]) -> list[Row]:
    rate = {row["engine"]: row["events_per_s"] for row in results["engines"]}
    model, native = _column(results["commands"], "cpu_s", length=1)
    rows = [
        at_least("model, events/s", rate["model"], 100_000),
        *(
            at_least(f"cocotb on {row['engine']}, this / the last release", row["speedup"], 2)
            for row in results["cocotb"]
            if "speedup" in row
        ),
        at_most("CPU time of a whole replay, native / model", native / model, 3),
    ]
    for engine in ("model", "native"):
        for key, name in (("cpu_s", "CPU time"), ("peak_mib", "memory")):
            short, long = _column(results["commands"], key, engine=engine)
            rows.append(at_most(f"{engine}: {name} at 10 times the length", long / short, 10))
    return rows


def _column(rows: Sequence[Row], key: str, **where: object) -> list[float]:
    return [row[key] for row in rows if where.items() <= row.items()]


def at_most(name: str, value: float, bound: int) -> Row:
    return {"figure": name, "value": value, "target": f"at most {bound:,}", "met": value <= bound}


def at_least(name: str, value: float, bound: float) -> Row:
    return {"figure": name, "value": value, "target": f"at least {bound:,}", "met": value >= bound}
