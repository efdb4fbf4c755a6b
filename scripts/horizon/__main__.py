"""Set horizon beside unison and lru-release, where it was tuned and where it was not.

Prints the tables of docs/horizon.md. Exits 1 if the standard grid misses a target.
"""

import argparse
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from operator import sub
from statistics import fmean
from typing import Any, NamedTuple

from unison_kv.command import command
from unison_kv.config import ENVELOPES, Config
from unison_kv.evaluation.experiment import Experiment
from unison_kv.evaluation.metrics import Costs
from unison_kv.evaluation.tables import Column, Record, Table
from unison_kv.host import HostOptions
from unison_kv.paths import real_traces_dir
from unison_kv.readers import load_trace
from unison_kv.sweep import SweepOptions, add_sweep_arguments, sweep_options
from unison_kv.synthetic import PRESETS, generate
from unison_kv.trace import Trace

STANDARD_TRACES = ("swebench-miniswe", "swerebench-claudecode", "interactive-claudecode")
STANDARD_GRID = "standard grid"
MEAN = "mean"
WORST = "worst cell against lru-release"
NO_TIDE = "no TIDE"
CONTENDERS: dict[str, tuple[str, dict[str, int]]] = {
    "lru-release": ("lru-release", {}),
    "unison": ("unison", {}),
    "horizon": ("horizon", {}),
    NO_TIDE: ("horizon", {"max_steps": 0}),
}
METRICS = {"hit_rate": "hit rate", "prefill_reduction": "prefill", "sram_hit_share": "SRAM share"}
LANES = HostOptions(concurrency=32)

GRID_TARGETS = {"hit_rate": 0.56, "prefill_reduction": 0.49}
PREFILL_ALLOWANCE = 0.005


class Setting(NamedTuple):
    title: str
    traces: Sequence[Trace]
    host: HostOptions = LANES
    ablates_tide: bool = False


def settings() -> Iterator[Setting]:
    folder = real_traces_dir()
    if folder.is_dir():
        traces = [
            replace(load_trace(folder / name / "requests.csv.xz"), name=name)
            for name in STANDARD_TRACES
        ]
        yield Setting(STANDARD_GRID, traces, ablates_tide=True)
        yield Setting("tuning half", [half(trace, 0) for trace in traces])
        yield Setting("held-out half", [half(trace, 1) for trace in traces])
        yield Setting("--concurrency 16", traces, HostOptions(16))
        yield Setting("--concurrency 48", traces, HostOptions(48))
        yield Setting("--no-completions", traces, replace(LANES, completions=False))
        yield Setting("--pin", traces, replace(LANES, pin=True))

        chat = load_trace(folder / "mooncake-conversation" / "native.jsonl.xz")
        whole = [replace(chat, name="mooncake")]
        yield Setting("Mooncake", whole, HostOptions(), ablates_tide=True)
        yield Setting("Mooncake, held-out half", [half(whole[0], 1)], HostOptions())
        yield Setting("Mooncake, --no-completions", whole, HostOptions(completions=False))
        yield Setting("Mooncake, --concurrency 32", whole)
    else:
        print(f"note: no real traces in {folder}; set UNISON_KV_TRACES", file=sys.stderr)
    yield Setting("synthetic presets, seed 1", [generate(preset, 1) for preset in PRESETS])


def half(trace: Trace, parity: int) -> Trace:
    return replace(trace, sessions=trace.sessions[parity::2])


def measure(setting: Setting, sweep: SweepOptions) -> dict[str, Record]:
    """By trace, each "contender metric" as a mean over the envelopes.

    "worst metric" is horizon's least lead over lru-release in any one envelope.
    """
    experiment = Experiment(setting.traces, ENVELOPES, Config(), setting.host, Costs(), sweep)
    contenders = {n: c for n, c in CONTENDERS.items() if setting.ablates_tide or n != NO_TIDE}
    cells = {
        (workload.name, envelope, name): experiment.cell(workload, envelope, policy, **changes)
        for workload, envelope in experiment.grid
        for name, (policy, changes) in contenders.items()
    }
    results = experiment.run(setting.title, cells)

    def summary(traces: Sequence[str]) -> Record:
        def values(name: str, metric: str) -> list[float]:
            places = product(traces, ENVELOPES, [name])
            return [getattr(results[place].metrics, metric) for place in places]

        means = {f"{n} {m}": fmean(values(n, m)) for n, m in product(contenders, METRICS)}
        return means | {
            f"worst {m}": min(map(sub, values("horizon", m), values("lru-release", m)))
            for m in GRID_TARGETS
        }

    names = [workload.name for workload in experiment.workloads]
    rows = {name: summary([name]) for name in names}
    return rows | {MEAN: summary(names)} if len(names) > 1 else rows


def shortfalls(row: Record) -> list[str]:
    """The targets for one trace that horizon misses."""
    missed = [
        f"hit rate not above {rival}'s"
        for rival in ("lru-release", "unison")
        if row["horizon hit_rate"] <= row[f"{rival} hit_rate"]
    ]
    if row["horizon prefill_reduction"] < row["lru-release prefill_reduction"] - PREFILL_ALLOWANCE:
        missed.append("prefill too far below lru-release's")
    if row["horizon sram_hit_share"] <= row.get(f"{NO_TIDE} sram_hit_share", -1):
        missed.append("TIDE does not raise the SRAM share")
    return missed


def missed_targets(grid: Mapping[str, Record]) -> list[str]:
    missed = [f"{trace}: {miss}" for trace, row in grid.items() for miss in shortfalls(row)]
    return missed + [
        f"{MEAN}: {METRICS[metric]} below {target:.1%}"
        for metric, target in GRID_TARGETS.items()
        if grid[MEAN][f"horizon {metric}"] < target
    ]


def tabulate(setting: Setting, rows: Mapping[str, Record]) -> Table:
    metrics = list(METRICS)[: 3 if setting.ablates_tide else 2]
    names = [name for name in CONTENDERS if setting.ablates_tide or name != NO_TIDE]
    records: list[dict[str, Any]] = [
        {name: " / ".join(f"{100 * row[f'{name} {m}']:.2f}" for m in metrics) for name in names}
        | {WORST: " / ".join(f"{100 * row[f'worst {m}']:+z.2f}" for m in GRID_TARGETS)}
        | {"trace": trace, "shortfalls": "; ".join(shortfalls(row))}
        for trace, row in rows.items()
    ]
    title = f"{setting.title}: {' / '.join(METRICS[metric] for metric in metrics)}, in percent"
    columns = [Column(key, key) for key in ("trace", *names, WORST, "shortfalls")]
    return Table(setting.title, title, columns, records)


@command("make horizon")
def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sweep_arguments(parser)
    missed = []
    sweep = sweep_options(parser.parse_args(argv))
    for setting in settings():
        rows = measure(setting, sweep)
        print(tabulate(setting, rows), end="\n\n", flush=True)
        if setting.title == STANDARD_GRID:
            missed = missed_targets(rows)
    for miss in missed:
        print(f"missed on the {STANDARD_GRID}, {miss}", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
