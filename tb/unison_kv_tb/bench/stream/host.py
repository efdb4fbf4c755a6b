"""The sequences that tests of unison_stream share."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from unison_kv.events import Commit, Event
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.testing import Bench, Body, bench_test
from unison_kv_tb.engine import Design
from unison_kv_tb.registers import regs
from unison_kv_tb.registers.protocol import ENABLE, Write
from unison_kv_tb.scenarios.notation import BASE

_POLL = 8  # Cycles.


def stream_test(
    needs: Callable[[Design], bool] = lambda design: True, **options: Any
) -> Callable[[Body], Any]:
    return bench_test(needs=lambda design: bool(design.moves) and needs(design), **options)


async def start(bench: Bench, mode: int = 0, **settings: Any) -> None:
    await bench.host.enable(replace(BASE, slots=bench.design.slots, **settings), mode=mode)


async def restart(bench: Bench, *writes: Write) -> None:
    await bench.host.write_all([(regs.CONTROL, 0), *writes, (regs.CONTROL, ENABLE)])


async def until(bench: Bench, holds: Callable[[], object]) -> None:
    """It waits for as long as lists keep ending."""
    streams = bench.env.streams
    lists, since = streams.lists, pins.cycle()
    while not holds():
        await pins.wait(_POLL)
        if streams.lists != lists:
            lists, since = streams.lists, pins.cycle()
        elif pins.cycle() - since > bench.host.patience:
            raise CoreFault(f"the stream hangs, with tags {list(bench.env.copier.moves)} in flight")


async def settle(bench: Bench) -> None:
    """Every list has left, and every move has been reported or hangs."""
    env = bench.env
    await until(
        bench,
        lambda: (
            env.streams.events.idle()
            and env.core.closed == env.core.accepted
            and env.copier.moves.keys() == env.copier.hung
        ),
    )


async def play(bench: Bench, stimuli: Iterable[Event | Commit]) -> None:
    for stimulus in stimuli:
        if isinstance(stimulus, Commit):
            await settle(bench)
            await bench.host.pause()
            await bench.host.resume(stimulus.config)
        else:
            bench.env.streams.send(stimulus)
    await settle(bench)
