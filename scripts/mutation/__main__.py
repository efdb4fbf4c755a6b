"""Plants seeded faults in the RTL, one at a time, and counts how many the tests catch."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import unison_kv
import unison_kv_tb
from mutation import campaign, suite
from mutation.campaign import STATUSES, Trial, Verdict, find_killer
from mutation.mutants import find_mutants, sample
from mutation.schemata import UNMUTATED, write_schemata
from mutation.survivors import read_reasons
from unison_kv.command import command
from unison_kv.errors import InputError, MismatchError
from unison_kv.files.output import write_json
from unison_kv.paths import RTL_DIR, rtl_sources
from unison_kv.sweep import add_sweep_arguments, files_digest, run_sweep, sweep_options
from unison_kv_tb.native.build import DRIVER


def mutate(args: argparse.Namespace) -> int:
    reasons = read_reasons()
    possible = find_mutants(rtl_sources())
    mutants = sample(possible, max(0, args.count), args.seed)
    chosen = {n: mutant for n, mutant in enumerate(mutants, 1) if args.only in mutant.key}
    if not chosen:
        raise InputError("--count and --only leave no mutant to run")
    sources = tuple(write_schemata(rtl_sources(), mutants, args.out.resolve() / "rtl"))
    stages = suite.NATIVE_STAGES if args.native_only else suite.STAGES

    print(f"{len(chosen)} of {len(possible)} possible mutants, seed {args.seed}", flush=True)
    for stage in stages:
        stage.build(sources)
    digest = files_digest([*sources, *test_sources()])

    report = args.out / "mutation.json"
    likely = last_killers(report)

    def killers_of(keys: Mapping[int, str]) -> list[str | None]:
        trials = [Trial(n, sources, stages, digest, likely.get(key, "")) for n, key in keys.items()]
        return list(run_sweep(find_killer, trials, sweep_options(args), label="mutate"))

    if failure := killers_of({UNMUTATED: ""})[0]:
        raise MismatchError(f"the unmutated RTL fails {failure}")
    killers = killers_of({number: mutant.key for number, mutant in chosen.items()})
    verdicts = campaign.verdicts_of(list(chosen.values()), killers, reasons)

    print_table(verdicts)
    write_report(report, verdicts, args.seed, len(possible))
    objections = campaign.objections(verdicts)
    gone = reasons.keys() - {mutant.key for mutant in possible}
    objections += [f"survivors.toml lists '{key}', which the RTL no longer has" for key in gone]
    for objection in objections:
        print(f"\n{objection}")
    return MismatchError.exit_status if objections else 0


def test_sources() -> list[Path]:
    packages = [Path(package.__path__[0]) for package in (unison_kv, unison_kv_tb)]
    code = [path for package in packages for path in package.rglob("*.py")]
    return [*code, DRIVER, RTL_DIR / "unison.rdl", Path(suite.__file__)]


def last_killers(report: Path) -> dict[str, str]:
    try:
        entries = json.loads(report.read_text())["mutants"]
    except (OSError, ValueError, KeyError):
        return {}
    return {entry["mutant"]: entry["killed_by"] or "" for entry in entries}


def print_table(verdicts: Sequence[Verdict]) -> None:
    print(f"{'':<26}" + "".join(f"{status:>13}" for status in STATUSES))
    for file in [*sorted({verdict.mutant.file for verdict in verdicts}), "all"]:
        counts = Counter(v.status for v in verdicts if file in (v.mutant.file, "all"))
        print(f"{file:<26}" + "".join(f"{counts[status]:>13}" for status in STATUSES))
    print(f"killed {campaign.score(verdicts):.1%} of the mutants not shown equivalent")


def write_report(path: Path, verdicts: Sequence[Verdict], seed: int, possible: int) -> None:
    counts = Counter(verdict.status for verdict in verdicts)
    report = {
        "seed": seed,
        "possible": possible,
        **{status: counts[status] for status in STATUSES},
        "score": campaign.score(verdicts),
        "mutants": [
            {
                "mutant": verdict.mutant.key,
                "line": verdict.mutant.line,
                "status": verdict.status,
                "killed_by": verdict.killer,
                "reason": verdict.reason and verdict.reason.reason,
            }
            for verdict in verdicts
        ],
    }
    write_json(path, report)


@command("make mutate")
def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="make mutate", description=__doc__)
    parser.add_argument("--count", type=int, default=240, metavar="N", help="default: 240")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="default: 1")
    parser.add_argument("--only", default="", metavar="TEXT", help="those whose key has this text")
    parser.add_argument("--native-only", action="store_true", help="leave out the cocotb tests")
    parser.add_argument("--out", type=Path, default=Path("build/mutate"), metavar="FOLDER")
    add_sweep_arguments(parser)
    return mutate(parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
