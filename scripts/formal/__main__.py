"""Proves the RTL's properties, and reaches the witnesses that show they are not vacuous."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from formal import sby, scorer
from formal.proofs import PROOFS
from unison_kv.command import command
from unison_kv.errors import InputError, MismatchError
from unison_kv.files.output import write_json
from unison_kv_tb.toolchain.tools import tool_pool


class Job(NamedTuple):
    name: str
    mode: str
    run: Callable[[], sby.Outcome]


def plan(out: Path, faults: bool) -> Iterator[Job]:
    for proof in PROOFS:
        if faults:
            for fault in proof.faults:
                yield Job(proof.name, "fault", partial(sby.run, proof, "fault", out, fault))
        else:
            yield Job(proof.name, "prove", partial(sby.run, proof, "prove", out))
            yield Job(proof.name, "cover", partial(sby.run, proof, "cover", out))
    if not faults:
        yield Job("scorer", "simulate", partial(scorer.sweep, out))


def run_job(job: Job) -> dict[str, object]:
    passed, detail = job.run()
    print(f"{'PASS' if passed else 'FAIL'}  {job.name:<20}{detail}", flush=True)
    return {"proof": job.name, "mode": job.mode, "passed": passed, "detail": detail}


def verify(args: argparse.Namespace) -> int:
    planned = list(plan(args.out, args.faults))
    jobs = [job for job in planned if job.name.startswith(args.only)]
    if not jobs:
        names = dict.fromkeys(job.name for job in planned)
        raise InputError(f"no such proof; choose from {', '.join(names)}")
    if args.jobs < 1:
        raise InputError("--jobs must be at least 1")
    with tool_pool(args.jobs) as pool:
        results = list(pool.map(run_job, jobs))
    write_json(args.out / "formal.json", results)
    passed = sum(bool(result["passed"]) for result in results)
    print(f"{passed} of {len(results)} jobs passed")
    return 0 if passed == len(results) else MismatchError.exit_status


@command("make formal")
def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="make formal", description=__doc__)
    parser.add_argument("--only", default="", metavar="NAME", help="proofs whose name starts so")
    parser.add_argument(
        "--faults", action="store_true", help="plant faults, and check that the proofs catch them"
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, metavar="N")
    parser.add_argument("--out", type=Path, default=Path("build/formal"), metavar="FOLDER")
    return verify(parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
