"""Plants seeded faults in the RTL, one at a time, and counts how many the tests catch."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from mutation import suite
from mutation.campaign import Campaign, possible_mutants
from mutation.mutants import sample
from mutation.survivors import read_reasons
from mutation.verdicts import STATUSES, Verdict, objections, score
from unison_kv.command import command
from unison_kv.errors import InputError, MismatchError
from unison_kv.files.output import write_json
from unison_kv.sweep import add_sweep_arguments, sweep_options


def mutate(args: argparse.Namespace) -> int:
    reasons = read_reasons()
    possible = possible_mutants()
    samples = {seed: sample(possible, max(0, args.count), seed) for seed in args.seed}
    mutants = list(dict.fromkeys(mutant for each in samples.values() for mutant in each))
    chosen = [mutant for mutant in mutants if args.only in mutant.key]
    if not chosen:
        raise InputError("--count and --only leave no mutant to run")
    print(f"{len(chosen)} of {len(possible)} possible mutants", flush=True)

    report = args.out / "mutation.json"
    stages = [s for s in suite.STAGES if not (args.native_only and isinstance(s, suite.BenchStage))]
    campaign = Campaign(stages, args.out.resolve(), sweep_options(args))
    killers = dict(
        zip(chosen, campaign.killers(mutants, chosen, last_killers(report)), strict=True)
    )
    proved = campaign.proved_equivalent([mutant for mutant in chosen if not killers[mutant]])
    verdicts = [Verdict(m, killers[m], m in proved, reasons.get(m.key)) for m in chosen]

    print_table(verdicts)
    for seed, drawn in samples.items():
        print_score(f"seed {seed}", [verdict for verdict in verdicts if verdict.mutant in drawn])
    if len(samples) > 1:
        print_score("together", verdicts)
    write_report(report, verdicts, args.seed, len(possible))
    found = objections(verdicts)
    gone = reasons.keys() - {mutant.key for mutant in possible}
    found += [f"survivors.toml lists '{key}', which the RTL no longer has" for key in gone]
    for objection in found:
        print(f"\n{objection}")
    return MismatchError.exit_status if found else 0


def last_killers(report: Path) -> dict[str, str]:
    try:
        entries = json.loads(report.read_text())["mutants"]
    except (OSError, ValueError, KeyError):
        return {}
    return {entry["mutant"]: entry["killed_by"] or "" for entry in entries}


def print_table(verdicts: Sequence[Verdict]) -> None:
    files, kinds = {v.mutant.file for v in verdicts}, {v.mutant.kind for v in verdicts}
    print(f"{'':<28}" + "".join(f"{status:>13}" for status in STATUSES))
    for row in [*sorted(files), *sorted(kinds), "all"]:
        counts = Counter(v.status for v in verdicts if row in (v.mutant.file, v.mutant.kind, "all"))
        print(f"{row:<28}" + "".join(f"{counts[status]:>13}" for status in STATUSES))


def print_score(title: str, verdicts: Sequence[Verdict]) -> None:
    counts = Counter(verdict.status for verdict in verdicts)
    print(
        f"{title}: {counts['killed']} of {len(verdicts)} killed, {counts['proved']} proved "
        f"equivalent; the score is {score(verdicts, strict=True):.1%}, or {score(verdicts):.1%} "
        f"without the {counts['equivalent']} argued to be"
    )


def write_report(path: Path, verdicts: Sequence[Verdict], seeds: list[int], possible: int) -> None:
    counts = Counter(verdict.status for verdict in verdicts)
    report = {
        "seed": seeds[0],
        "seeds": seeds,
        "possible": possible,
        **{status: counts[status] for status in STATUSES},
        "score": score(verdicts),
        "strict_score": score(verdicts, strict=True),
        "mutants": [
            {
                "mutant": verdict.mutant.key,
                "line": verdict.mutant.line,
                "kind": verdict.mutant.kind,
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
    parser.add_argument("--count", type=int, default=240, metavar="N", help="for each seed: 240")
    parser.add_argument("--seed", type=int, nargs="+", default=[7], metavar="N", help="default: 7")
    parser.add_argument("--only", default="", metavar="TEXT", help="those whose key has this text")
    parser.add_argument("--native-only", action="store_true", help="leave out the cocotb tests")
    parser.add_argument("--out", type=Path, default=Path("build/mutate"), metavar="FOLDER")
    add_sweep_arguments(parser)
    return mutate(parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
