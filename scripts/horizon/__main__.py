"""Set horizon beside LRU, with and without trim, where it was tuned and where it was not.

Exits 1 if it falls short on the standard grid.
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
from unison_kv.evaluation.standard import STANDARD_TRACES
from unison_kv.evaluation.tables import Column, Record, Table
from unison_kv.host import HostOptions
from unison_kv.paths import real_traces_dir
from unison_kv.readers import load_trace
from unison_kv.sweep import SweepOptions, add_sweep_arguments, sweep_options
from unison_kv.synthetic import PRESETS, generate
from unison_kv.trace import Trace

STANDARD_GRID = "standard grid"
MEAN = "mean"
NO_TIDE = "no TIDE"
MODES = {"trim": True, "whole": False}
METRICS = {
    "hit_rate": "hit rate",
    "prefill_reduction": "token hit rate",
    "sram_hit_share": "SRAM share",
}
LANES = HostOptions(concurrency=32)

WHOLE_FLOORS = {"hit_rate": 0.56, "prefill_reduction": 0.49}
TRIM_FLOORS = {"prefill_reduction": 0.52}
PREFILL_ALLOWANCE = 0.005


class Setting(NamedTuple):
    title: str
    traces: Sequence[Trace]
    host: HostOptions = LANES
    in_full: bool = False  # With more contenders, and the SRAM share.


def settings() -> Iterator[Setting]:
    folder = real_traces_dir()
    if folder.is_dir():
        traces = [
            replace(load_trace(folder / name / "requests.csv.xz"), name=name)
            for name in STANDARD_TRACES
        ]
        yield Setting(STANDARD_GRID, traces, in_full=True)
        yield Setting("even sessions", [half(trace, 0) for trace in traces])
        yield Setting("odd sessions", [half(trace, 1) for trace in traces])
        yield Setting("--concurrency 16", traces, HostOptions(16))
        yield Setting("--concurrency 48", traces, HostOptions(48))
        yield Setting("--no-completions", traces, replace(LANES, completions=False))
        yield Setting("--pin", traces, replace(LANES, pin=True))

        chat = load_trace(folder / "mooncake-conversation" / "native.jsonl.xz")
        whole = [replace(chat, name="mooncake")]
        yield Setting("Mooncake", whole, HostOptions(), in_full=True)
        yield Setting("Mooncake, odd sessions", [half(whole[0], 1)], HostOptions())
        yield Setting("Mooncake, --no-completions", whole, HostOptions(completions=False))
        yield Setting("Mooncake, --concurrency 32", whole)
    else:
        print(f"note: no real traces in {folder}; set UNISON_KV_TRACES", file=sys.stderr)
    yield Setting("synthetic presets, seed 1", [generate(preset, 1) for preset in PRESETS])


def half(trace: Trace, parity: int) -> Trace:
    return replace(trace, sessions=trace.sessions[parity::2])


def measure(setting: Setting, trim: bool, sweep: SweepOptions) -> dict[str, Record]:
    """By trace, each "contender metric" as a mean over the envelopes.

    "worst metric" is horizon's least lead over the baseline in any one envelope.
    """
    config, names = Config(trim=trim), contenders(setting, trim)
    experiment = Experiment(setting.traces, ENVELOPES, config, setting.host, Costs(), sweep)
    cells = {
        (workload.name, envelope, name): (
            experiment.cell(workload, envelope, "horizon", max_steps=0)
            if name == NO_TIDE
            else experiment.cell(workload, envelope, name)
        )
        for workload, envelope in experiment.grid
        for name in names
    }
    results = experiment.run(setting.title, cells)

    def summary(traces: Sequence[str]) -> Record:
        def values(name: str, metric: str) -> list[float]:
            places = product(traces, ENVELOPES, [name])
            return [getattr(results[place].metrics, metric) for place in places]

        means = {f"{n} {m}": fmean(values(n, m)) for n, m in product(names, METRICS)}
        return means | {
            f"worst {m}": min(map(sub, values("horizon", m), values(names[0], m))) for m in METRICS
        }

    traces = [workload.name for workload in experiment.workloads]
    rows = {name: summary([name]) for name in traces}
    return rows | {MEAN: summary(traces)} if len(traces) > 1 else rows


def contenders(setting: Setting, trim: bool) -> list[str]:
    """The baseline comes first."""
    if trim:
        return ["lru", "horizon", *(["unison", "belady"] if setting.in_full else [])]
    return ["lru-release", "unison", "horizon", *([NO_TIDE] if setting.in_full else [])]


def shortfalls(row: Record, trim: bool) -> list[str]:
    """Where horizon falls behind on one trace."""
    if trim:
        is_behind = row["horizon prefill_reduction"] < row["lru prefill_reduction"]
        return ["token hit rate below lru's"] if is_behind else []
    missed = [
        f"hit rate not above {rival}'s"
        for rival in ("lru-release", "unison")
        if row["horizon hit_rate"] <= row[f"{rival} hit_rate"]
    ]
    if row["horizon prefill_reduction"] < row["lru-release prefill_reduction"] - PREFILL_ALLOWANCE:
        missed.append("token hit rate too far below lru-release's")
    if row["horizon sram_hit_share"] <= row.get(f"{NO_TIDE} sram_hit_share", -1):
        missed.append("TIDE does not raise the SRAM share")
    return missed


def regressions(grid: Mapping[str, Record], trim: bool) -> list[str]:
    missed = [f"{trace}: {miss}" for trace, row in grid.items() for miss in shortfalls(row, trim)]
    return missed + [
        f"{MEAN}: {METRICS[metric]} below {floor:.1%}"
        for metric, floor in (TRIM_FLOORS if trim else WHOLE_FLOORS).items()
        if grid[MEAN][f"horizon {metric}"] < floor
    ]


def tabulate(setting: Setting, trim: bool, rows: Mapping[str, Record]) -> Table:
    # Under trim a request hits if one token is left, so the hit rate says little.
    metrics = list(METRICS)[1 if trim else 0 : 3 if setting.in_full else 2]
    names = contenders(setting, trim)
    worst = f"worst cell against {names[0]}"
    records: list[dict[str, Any]] = [
        {name: " / ".join(f"{100 * row[f'{name} {m}']:.2f}" for m in metrics) for name in names}
        | {worst: " / ".join(f"{100 * row[f'worst {m}']:+z.2f}" for m in metrics)}
        | {"trace": trace, "shortfalls": "; ".join(shortfalls(row, trim))}
        for trace, row in rows.items()
    ]
    shown = " / ".join(METRICS[metric] for metric in metrics)
    title = f"{setting.title}{', --trim' if trim else ''}: {shown}, in percent"
    columns = [Column(key, key) for key in ("trace", *names, worst, "shortfalls")]
    return Table(setting.title, title, columns, records)


@command("make horizon")
def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=MODES, help="evict tails only, or whole sessions only")
    add_sweep_arguments(parser)
    args = parser.parse_args(argv)
    sweep = sweep_options(args)
    modes = [trim for name, trim in MODES.items() if args.only in (None, name)]
    missed = []
    for trim, setting in product(modes, settings()):
        rows = measure(setting, trim, sweep)
        print(tabulate(setting, trim, rows), end="\n\n", flush=True)
        if setting.title == STANDARD_GRID:
            missed += [f"{'--trim, ' if trim else ''}{miss}" for miss in regressions(rows, trim)]
    for miss in missed:
        print(f"fell short on the {STANDARD_GRID}, {miss}", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
