"""The sweep itself. Results come back in the cells' order, wherever and whenever they ran."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

from unison_kv.cache import prune
from unison_kv.paths import cache_dir
from unison_kv.sweep.digest import code_digest, require_same_code
from unison_kv.sweep.options import SweepOptions
from unison_kv.sweep.store import Store
from unison_kv.sweep.workers import open_workers

CellT = TypeVar("CellT")
ResultT = TypeVar("ResultT")

_LOG_SECONDS = 15  # Between progress lines, where they go to a file and not to a terminal.


def run_sweep(
    function: Callable[[CellT], ResultT],
    cells: Sequence[CellT],
    options: SweepOptions | None = None,
    *,
    label: str = "sweep",
    key: Callable[[CellT], str | None] = repr,
) -> list[ResultT]:
    """Return `[function(cell) for cell in cells]`; cells and results must be picklable.

    A result is kept under the function's code and `key(cell)`, which must therefore name all
    else that it depends on. Cells with one key run once. A cell whose key is None is not kept.
    The first exception of a cell ends the sweep and is raised here.
    """
    from tqdm import tqdm

    options = options or SweepOptions()
    code = code_digest(function)
    keys = [key(cell) for cell in cells]
    first_with: dict[str | None, int] = {}
    twins = [i if k is None else first_with.setdefault(k, i) for i, k in enumerate(keys)]
    distinct = sorted(set(twins))

    store = Store(cache_dir() / "cells")
    stored_as = {
        index: f"{code} {function.__qualname__} {keys[index]}"
        for index in distinct
        if options.cache and code is not None and keys[index] is not None
    }
    results: dict[int, ResultT] = {}
    for index, name in stored_as.items():
        try:
            results[index] = store.load(name)
        except KeyError:
            continue

    waiting = {index: cells[index] for index in distinct if index not in results}
    if waiting.keys() & stored_as.keys():
        prune(store.folder)
    with tqdm(
        desc=f"{label} ({len(results)} cached)" if results else label,
        total=len(distinct),
        initial=len(results),
        unit="cell",
        smoothing=0,
        disable=not (options.progress and cells),
        mininterval=0.1 if sys.stderr.isatty() else _LOG_SECONDS,
        maxinterval=10 * _LOG_SECONDS,
    ) as progress:

        def finish(index: int, result: ResultT) -> None:
            results[index] = result
            if index in stored_as:
                store.save(stored_as[index], result)
            progress.update()

        if waiting:
            _run_waiting(function, waiting, options, finish)
    return [results[index] for index in twins]


def _run_waiting(
    function: Callable[[CellT], ResultT],
    waiting: dict[int, CellT],
    options: SweepOptions,
    finish: Callable[[int, ResultT], None],
) -> None:
    code = code_digest(function)
    queue = deque(waiting.items())
    running: dict[Future[ResultT], int] = {}
    with open_workers(options, len(waiting)) as workers:
        while queue or running:
            for _ in range(min(len(queue), workers.backlog() - len(running))):
                index, cell = queue.popleft()
                running[workers.submit(_run_cell, function, code, cell)] = index
            for future in _finished(running):
                finish(running.pop(future), future.result())


def _finished(running: dict[Future[ResultT], int]) -> Iterator[Future[ResultT]]:
    """Those that succeeded come first, so that they are kept before a failure is raised."""
    # The timeout lets the backlog grow when workers join a cluster.
    wait(running, timeout=5, return_when=FIRST_COMPLETED)
    done = [future for future in running if future.done()]
    return iter(sorted(done, key=lambda f: f.cancelled() or f.exception() is not None))


def _run_cell(function: Callable[[CellT], ResultT], code: str | None, cell: CellT) -> ResultT:
    require_same_code(function, code)
    return function(cell)
