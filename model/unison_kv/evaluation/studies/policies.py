"""The studies of what is ranked: whole policies, SPEAR and TIDE apart, and SPEAR's signals."""

from statistics import fmean

from unison_kv.evaluation import comparison as columns
from unison_kv.evaluation.cell import Recipe
from unison_kv.evaluation.comparison import Comparison
from unison_kv.evaluation.experiment import Experiment, named_recipe
from unison_kv.evaluation.studies.study import Claim, Study, claim_of_all, judge_bound, judge_gain
from unison_kv.evaluation.studies.variation import Variant, Variation
from unison_kv.evaluation.tables import Column, Table, show
from unison_kv.evaluation.variants.components import LruWithTide
from unison_kv.evaluation.variants.signals import ThreeSignals
from unison_kv.policies import POLICIES

_PAPERS_BASELINES = ("lru", "ttl", "eta", "cachescout")


def compare_all(experiment: Experiment) -> Comparison:
    return Comparison.run(experiment, {name: named_recipe(name) for name in POLICIES})


def main(experiment: Experiment) -> Study:
    comparison = compare_all(experiment)
    traces = [workload.name for workload in experiment.workloads]
    by_trace = [{"trace": t, **comparison.mean(name, t)} for t in traces for name in POLICIES]
    return Study(
        "Policies",
        "Every policy on every trace and envelope. The claims are about unison, the paper's "
        "policy. ttl, eta and cachescout are our readings of its short descriptions. "
        + columns.KEY,
        [
            comparison.summary_table(),
            Table("by_trace", "By trace", (columns.TRACE, *columns.SUMMARY_COLUMNS), by_trace),
        ],
        _main_claims(comparison, traces),
    )


def _main_claims(comparison: Comparison, traces: list[str]) -> list[Claim]:
    ours, lru, ttl, eta = map(comparison.mean, ("unison", "lru", "ttl", "eta"))

    def leads(trace: str) -> bool:
        hit_rate = comparison.mean("unison", trace)["hit_rate"]
        return all(hit_rate > comparison.mean(b, trace)["hit_rate"] for b in _PAPERS_BASELINES)

    return [
        Claim(
            "The Bélády ratio is far above LRU's",
            "0.93 (LRU 0.63, TTL 0.64, ETA 0.80)",
            f"{ours['belady_ratio']:.2f} (LRU {lru['belady_ratio']:.2f}, "
            f"TTL {ttl['belady_ratio']:.2f}, ETA {eta['belady_ratio']:.2f})",
            judge_gain(ours["belady_ratio"] - lru["belady_ratio"], 0.93 - 0.63),
        ),
        claim_of_all(
            "The hit rate beats LRU, TTL, ETA and CacheScout on every trace",
            "6 of 6 traces",
            map(leads, traces),
            "traces",
        ),
        Claim(
            "AMAT is below LRU's",
            "-34.8%",
            f"{ours['amat_ratio'] - 1:+.1%}",
            judge_gain(1 - ours["amat_ratio"], 0.348),
        ),
        Claim(
            "More prefill is saved than by LRU",
            "66.6% against 55.7%",
            f"{ours['prefill_reduction']:.1%} against {lru['prefill_reduction']:.1%}",
            judge_gain(ours["prefill_reduction_gain"], 0.666 - 0.557),
        ),
        Claim(
            "The median TTFT is below LRU's",
            "0.64 of it",
            f"{ours['ttft_p50_ratio']:.2f} of it",
            judge_gain(1 - ours["ttft_p50_ratio"], 1 - 0.64),
        ),
    ]


def components(experiment: Experiment) -> Study:
    variants: dict[str, Variant] = {
        "LRU": "lru",
        "LRU + TIDE": Recipe.of(LruWithTide),
        "SPEAR": "spear",
        "SPEAR + TIDE": "unison",
    }
    runs = Variation(experiment, "components", variants)
    means = {name: runs.mean(name, "LRU") for name in variants}
    both, without_spear = means["SPEAR + TIDE"], means["LRU + TIDE"]["prefetch_accuracy"]
    alone = (means["SPEAR"], means["LRU + TIDE"])
    wins = [all(both[key] > one[key] for one in alone) for key in ("hit_rate", "prefill_reduction")]
    wins.append(all(both["amat_ratio"] < one["amat_ratio"] for one in alone))
    shown = (
        Column("variant", "variant"),
        *columns.GAIN_COLUMNS,
        columns.SRAM_HIT_SHARE,
        columns.AMAT_RATIO,
        columns.PREFETCH_ACCURACY,
        columns.TOKENS_MOVED,
    )
    rows = [{"variant": name, **mean} for name, mean in means.items()]
    return Study(
        "Components",
        "LRU or SPEAR, each with TIDE on and off. Prefetch accuracy is the share of TIDE's "
        "promotions whose session's next request is an SRAM hit.",
        [Table("means", "Means over the grid", shown, rows)],
        [
            claim_of_all(
                "SPEAR and TIDE together beat either alone",
                "they do",
                wins,
                "metrics (hit rate, prefill reduction, AMAT)",
            ),
            Claim(
                "Without SPEAR, TIDE's promotions are almost never used",
                "prefetch accuracy 1.1%",
                f"{show(without_spear, 'percent')}%, "
                f"and {show(both['prefetch_accuracy'], 'percent')}% with SPEAR",
                "not tested" if without_spear is None else judge_bound(without_spear, 0.011),
            ),
        ],
    )


def signals(experiment: Experiment) -> Study:
    variants: dict[str, Variant] = {
        "nothing": Recipe.of(ThreeSignals),
        "hazard": Recipe.of(ThreeSignals, False, True, True),
        "gap average": Recipe.of(ThreeSignals, True, False, True),
        "elapsed idle": "unison",
    }
    runs = Variation(experiment, "signals", variants)
    impact = {
        name: fmean(abs(row["hit_rate_gain"]) for row in runs.rows(name, "nothing"))
        for name in variants
    }
    rows = [{"left_out": n, **runs.mean(n, "nothing"), "impact": impact[n]} for n in variants]
    shown = (
        Column("left_out", "left out"),
        columns.HIT_RATE,
        Column("hit_rate_gain", "change", "points"),
        Column("impact", "mean |change|", "percent"),
        columns.PREFILL_REDUCTION,
        Column("prefill_reduction_gain", "change", "points"),
        Column("amat_ratio", "AMAT ratio", "ratio"),
    )
    idle = impact["elapsed idle"]
    is_least = idle < min(impact["hazard"], impact["gap average"])
    return Study(
        "Signals",
        "The SPEAR score plus the time that a session has now been idle, with each of the three "
        "signals left out in turn. Without idle time it is unison.",
        [Table("means", "Means over the grid, against all three signals", shown, rows)],
        [
            Claim(
                "Elapsed idle time matters least",
                "1.55 points of hit rate",
                f"{100 * idle:.2f} points (hazard {100 * impact['hazard']:.2f}, "
                f"gap average {100 * impact['gap average']:.2f})",
                judge_bound(idle, 0.0155) if is_least else "does not hold",
            )
        ],
    )
