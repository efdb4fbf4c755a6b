"""The paired runs on vLLM's scheduler: which cells each part of `make vllm-test` runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from vllm_bench.cells import Cell, trace_of
from vllm_bench.results import PLUGINS

Grid = dict[Path, Sequence[int]]  # Each trace's pool sizes.
Runs = Iterator[tuple[str, str, Cell]]  # The case, the eviction and the cell. Stock's is first.

# Each kind of cache that vLLM builds, and its pool as a multiple of the grid's smallest.
_LAYOUTS = {"mla": 1, "sliding-window": 1.5, "five-windows": 2, "chunked-local": 2, "mamba": 1.5}
_HOST_SIZES = (1, 1.5, 2, 4)  # As multiples of the pool.
_HARM_SESSIONS = 64


def standard(grid: Grid, sessions: int, scale: int) -> Runs:
    """The first trace also has the other policies, and goodbyes."""
    for number, (trace, pools) in enumerate(grid.items()):
        for pool in pools:
            cell = Cell(trace, sessions, pool, scale=scale)
            others = () if number else ("lru-release", "unison")
            yield from _paired("", cell, *others, "horizon", "admission")
            if not number:
                polite = replace(cell, plugin=PLUGINS["horizon"], goodbyes=True)
                yield "", "horizon, goodbyes", polite


def bystanders(grid: Grid, sessions: int, scale: int) -> Runs:
    trace, pools = next(iter(grid.items()))
    for pool in pools if len(trace_of(trace).sessions[:sessions]) > 1 else ():
        cell = Cell(trace, sessions, pool, half_anonymous=True, scale=scale)
        yield from _paired("", cell, "horizon", "admission")


def offload(grid: Grid, sessions: int, scale: int) -> Runs:
    """Stock vLLM behind the smallest pool of the first two traces, to check the model by."""
    for trace, pools in list(grid.items())[:2]:
        for size in _HOST_SIZES:
            host = round(size * pools[0])
            cell = Cell(trace, sessions, pools[0], offload="eager", host_tokens=host, scale=scale)
            yield f"host {host:,}", "stock", cell


def harm(grid: Grid, sessions: int, scale: int) -> Runs:
    """Every setting on, with each other kind of cache group and connector."""
    trace, pools = next(iter(grid.items()))
    cell = Cell(trace, min(sessions, _HARM_SESSIONS), pools[0], scale=scale)
    for layout, size in _LAYOUTS.items():
        sized = replace(cell, layout=layout, pool_tokens=round(size * pools[0]))
        yield from _paired(layout, sized, "admission")
    for mode in "eager", "lazy", "native":
        offloaded = replace(cell, offload=mode, host_tokens=round(1.5 * pools[0]))
        yield from _paired(f"{mode} offload", offloaded, "admission")


def _paired(case: str, stock: Cell, *evictions: str) -> Runs:
    yield case, "stock", stock
    for eviction in evictions:
        yield case, eviction, replace(stock, plugin=PLUGINS[eviction])


CELLS = {"scheduler": standard, "bystanders": bystanders, "offload": offload, "harm": harm}
