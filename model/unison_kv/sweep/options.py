"""Where a sweep runs, and the flags that say so."""

import argparse
from dataclasses import dataclass

from unison_kv.errors import InputError


@dataclass(frozen=True)
class SweepOptions:
    jobs: int | None = None  # Local worker processes; None for one a core.
    scheduler: str | None = None  # The address of a Dask scheduler, to run there instead.
    cache: bool = True
    progress: bool = True

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs is {self.jobs}, but must be at least 1")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("the scheduler's address is empty")
        if self.jobs is not None and self.scheduler is not None:
            raise InputError("give jobs or a scheduler, not both: a cluster has its own workers")


def add_sweep_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running the sweep")
    group.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes (default: one for each core)"
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler"
    )
    group.add_argument(
        "--no-cache", action="store_true", help="neither reuse nor keep finished cells"
    )
    group.add_argument("--no-progress", action="store_true", help="do not show progress")


def sweep_options(args: argparse.Namespace) -> SweepOptions:
    return SweepOptions(args.jobs, args.scheduler, not args.no_cache, not args.no_progress)
