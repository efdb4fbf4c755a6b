"""Millions of constrained-random events on the native engine. A failure is shrunk and saved.

Run it with `make soak`, or `python -m unison_kv_tb.soak`.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

from unison_kv.command import command
from unison_kv.config import Config
from unison_kv.errors import InputError, MismatchError, ToolError
from unison_kv.evaluation.tables import text_table
from unison_kv.files.output import write_json
from unison_kv.paths import rtl_sources
from unison_kv.policies import RTL_POLICIES
from unison_kv.scoring.compare import check
from unison_kv.sweep import add_sweep_arguments, files_digest, run_sweep, sweep_options
from unison_kv_tb.engine import BACK_TO_BACK, RANKERS, Design
from unison_kv_tb.native import NativeEngine
from unison_kv_tb.native.build import DRIVER
from unison_kv_tb.scenarios.stimulus import random_stream
from unison_kv_tb.soak.shrink import Stream, save_failure, shrink

SIZES = (5, 64, 2, 256)

# Capacities are fixed for a stream, so a seed's events are spread over several.
STREAM_EVENTS = 5000

_KINDS = ("ranker", "slots", "policy", "trim")
_COUNTS = ("seeds", "events", "decisions", "commits", "failed")


@dataclass(frozen=True)
class Cell:
    seed: int
    design: Design
    policy: str
    events: int
    sources: str  # A digest, so that a result is kept only for the RTL that gave it.
    trim: bool = False


class Result(NamedTuple):
    events: int
    decisions: int
    commits: int
    failure: tuple[Config, Stream] | None = None


def plan(
    seeds: range,
    events: int,
    sizes: Sequence[int],
    rankers: Sequence[str],
    trims: Sequence[bool] = (False,),
) -> list[Cell]:
    """A seed's number picks its design and mode, so that it can be run again on its own."""
    choices = list(product(trims, sizes, RTL_POLICIES, rankers))
    sources = _sources_digest()
    cells = []
    for seed in seeds:
        lap, choice = divmod(seed, len(choices))
        trim, slots, policy, ranker = choices[choice]
        # The stages overlap only in bursts, and those need deep FIFOs.
        design = Design(slots, ranker, **({} if lap % 2 else BACK_TO_BACK))
        cells.append(Cell(seed, design, policy, events, sources, trim))
    return cells


def run_cell(cell: Cell) -> Result:
    if cell.sources != _sources_digest():
        raise ToolError("a worker has other RTL than the soak was started with")
    engine = NativeEngine(cell.design)
    events = decisions = commits = 0
    while events < cell.events:
        length = min(STREAM_EVENTS, cell.events - events)
        config, stimuli = random_stream(
            cell.seed << 32 | events, cell.design.slots, length, cell.policy, cell.trim
        )
        try:
            decisions += check(engine, config, cell.policy, stimuli).decisions
        except MismatchError:
            failure = config, shrink(engine, config, cell.policy, stimuli)
            return Result(events, decisions, commits, failure)
        events += length
        commits += len(stimuli) - length
    return Result(events, decisions, commits)


def soak(args: argparse.Namespace) -> int:
    if args.seeds < 1 or args.events < 1 or args.first_seed < 0:
        raise InputError("--seeds and --events must be at least 1, and --first-seed at least 0")
    for slots in args.slots:
        Config(slots)
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    trims = (False, True) if args.trim is None else (args.trim,)
    cells = plan(seeds, args.events, args.slots, args.ranker, trims)
    results = run_sweep(run_cell, cells, sweep_options(args), label="soak")

    failures = []
    for cell, result in zip(cells, results, strict=True):
        if result.failure is not None:
            config, stimuli = result.failure
            path = args.out / f"seed-{cell.seed}.csv"
            engine = NativeEngine(cell.design)
            report = save_failure(path, engine, cell.design.ranker, config, cell.policy, stimuli)
            print(f"seed {cell.seed} fails; cut down to {len(stimuli)} lines:\n{report}\n")
            failures.append(str(path))

    runs = _by_design(cells, results)
    totals = {key: sum(run[key] for run in runs.values()) for key in _COUNTS}
    listed = [dict(zip(_KINDS, kind, strict=True)) | run for kind, run in runs.items()]
    print(text_table("Soak", [*listed, dict.fromkeys(_KINDS) | {"ranker": "all"} | totals]))
    summary = {**totals, "first_seed": args.first_seed, "failures": failures, "runs": listed}
    write_json(args.out / "soak.json", summary)
    return MismatchError.exit_status if failures else 0


def _by_design(
    cells: Sequence[Cell], results: Sequence[Result]
) -> dict[tuple[str, int, str, bool], dict[str, int]]:
    runs: dict[tuple[str, int, str, bool], dict[str, int]] = {}
    for cell, (events, decisions, commits, failure) in zip(cells, results, strict=True):
        design = cell.design.ranker, cell.design.slots, cell.policy, cell.trim
        counts = runs.setdefault(design, dict.fromkeys(_COUNTS, 0))
        for key, count in zip(_COUNTS, (1, events, decisions, commits, bool(failure)), strict=True):
            counts[key] += count
    return dict(sorted(runs.items()))


def _sources_digest() -> str:
    return files_digest([*rtl_sources(), DRIVER])


@command("soak", resumes=True)
def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m unison_kv_tb.soak", description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, metavar="N", help="default: 100")
    parser.add_argument("--first-seed", type=int, default=0, metavar="N")
    parser.add_argument(
        "--events", type=int, default=100_000, metavar="N", help="for each seed (default: 100000)"
    )
    parser.add_argument("--slots", type=int, nargs="+", default=SIZES, metavar="N")
    parser.add_argument("--ranker", nargs="+", choices=RANKERS, default=RANKERS)
    parser.add_argument("--trim", action=argparse.BooleanOptionalAction, help="default: both")
    parser.add_argument("--out", type=Path, default=Path("build/soak"), metavar="FOLDER")
    add_sweep_arguments(parser)
    return soak(parser.parse_args(argv))
