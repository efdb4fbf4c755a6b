"""The three places where cells run: this process, local processes and a Dask cluster."""

import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import AbstractContextManager, contextmanager
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

from unison_kv.errors import InputError, ToolError
from unison_kv.sweep.options import SweepOptions

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 20  # Lets workers end by themselves if the sweep is killed outright.


class Workers(NamedTuple):
    submit: Callable[..., Future[Any]]
    backlog: Callable[[], int]  # How many cells to have in flight.


def open_workers(options: SweepOptions, cells: int) -> AbstractContextManager[Workers]:
    if options.scheduler is not None:
        return _cluster(options.scheduler)
    import loky

    jobs = min(cells, options.jobs or loky.cpu_count())
    return _this_process() if jobs == 1 else _local_processes(jobs)


@contextmanager
def _this_process() -> Iterator[Workers]:
    def submit(function: Callable[..., object], *arguments: object) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments))
        return future

    yield Workers(submit, lambda: 1)


@contextmanager
def _local_processes(jobs: int) -> Iterator[Workers]:
    # Unlike multiprocessing, loky can send a class that was defined in a notebook.
    import loky

    # Starting it unblocks SIGINT, so it must not start under the mask below.
    resource_tracker.ensure_running()
    pool = loky.ProcessPoolExecutor(
        jobs, timeout=_IDLE_SECONDS, initializer=_leave_ctrl_c_to_parent
    )

    def submit(*call: object) -> Future[Any]:
        # A worker that this starts inherits the mask, which shields it until its handler is set.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            future: Future[Any] = pool.submit(*call)
            return future
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        yield Workers(submit, lambda: 2 * jobs)
    except BrokenExecutor as error:
        raise ToolError(f"a worker process failed; run again to resume ({error})") from error
    finally:
        pool.shutdown(kill_workers=sys.exception() is not None)


def _leave_ctrl_c_to_parent() -> None:
    # A handler, as SIG_IGN would be inherited by the simulators that a cell starts.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError as error:
        raise ToolError('--scheduler needs Dask: run pip install ".[dask]" in a clone') from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not a scheduler's address: {error}") from error
    except OSError as error:
        raise ToolError(f"no Dask scheduler answers at {address}") from error

    def threads() -> int:
        return sum(client.nthreads().values())

    try:
        if not threads():
            print(f"note: waiting for a worker to join {address}", file=sys.stderr)
        # The scheduler gives the cells of a lost worker to another.
        yield Workers(client.get_executor(pure=False).submit, lambda: 2 * threads() + 2)
    except distributed.KilledWorker as error:
        raise ToolError("a cell ended each Dask worker that tried it") from error
    except (CancelledError, distributed.comm.CommClosedError, ConnectionError) as error:
        raise ToolError(f"lost the Dask scheduler at {address}; run again to resume") from error
    finally:
        client.close()
