"""Seeded constrained-random streams, sent politely and sent roughly."""

from collections.abc import Iterator

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge, Timer

from unison_kv.config import MAX_U32, Config
from unison_kv.events import Commit, Event
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import WINDOW, ApbItem
from unison_kv_tb.bench.host import Status
from unison_kv_tb.bench.register_map import registers
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.registers import regs
from unison_kv_tb.registers.protocol import ENABLE, PAUSE
from unison_kv_tb.scenarios.stimulus import random_stream

Stream = tuple[Config, str, list[Event | Commit]]


def streams(bench: Bench, events: int, policy: str = "", length: int = 0) -> Iterator[Stream]:
    """Streams of so many events in all, each with new settings. Policies and trim take turns."""
    slots = bench.design.slots
    length = length or 60 + 2 * slots
    for number in range(max(2, round(events / length))):
        name = policy or bench.policies[number % len(bench.policies)]
        trim = number // (1 if policy else len(bench.policies)) % 2 == 1
        config, stimuli = random_stream(bench.random.getrandbits(32), slots, length, name, trim)
        yield config, name, stimuli


async def play_streams(bench: Bench, policy: str) -> None:
    for config, _, stimuli in streams(bench, bench.options.events, policy):
        await bench.host.enable(config, policy)
        await bench.host.play(stimuli)
        await bench.host.counters()


@bench_test()
async def stream_unison(bench: Bench) -> None:
    await play_streams(bench, "unison")


@bench_test(needs=lambda design: design.horizon)
async def stream_horizon(bench: Bench) -> None:
    await play_streams(bench, "horizon")


async def set_timer(bench: Bench) -> None:
    """Often just short of a carry or of the wrap."""
    random = bench.random
    await bench.host.write_all(
        [
            (regs.CONTROL, 0),
            (regs.PRESCALE, random.choice((0, 0, 1, 9))),
            (regs.TIMER_LO, random.choice((random.getrandbits(32), MAX_U32 - 300))),
            (regs.TIMER_HI, random.choice((random.getrandbits(16), 0xFFFF))),
        ]
    )


async def disturb(bench: Bench) -> None:
    """One of the things that may happen on a real bus between two events."""
    host, random = bench.host, bench.random
    address = random.choice([a for a in registers() if a <= regs.HAZARD and a != regs.DECISION_POP])
    match random.randrange(8):
        case 0:
            await pins.wait(random.choice((1, 2, 3, 50)))
        case 1:
            await host.send(ApbItem(address, protection=random.getrandbits(3)))
        case 2:
            await host.send(ApbItem(address, random.getrandbits(32), selected=False))
        case 3:
            stray = random.randrange(WINDOW) | random.choice((1, 2, 0x200))
            await host.send(ApbItem(stray, random.choice((None, random.getrandbits(32)))))
        case 4 if registers()[address].write_when in ("disabled", "paused"):
            await host.try_write(address, random.getrandbits(32))
        case 5:
            await host.write(regs.IRQ_ENABLE, random.getrandbits(4))
            await host.read(regs.IRQ_STATE)
            await host.write(regs.IRQ_STATE, random.getrandbits(4))
        case 6:
            await host.write(regs.CONTROL, ENABLE | PAUSE)  # Given up before it takes effect.
            await pins.wait(random.randrange(4))
            await host.write(regs.CONTROL, ENABLE)
        case _:
            await host.status()


async def send_roughly(bench: Bench, stimuli: list[Event | Commit], drive_pin: bool = True) -> None:
    """Push until refused, read decisions late, and commit with events still queued."""
    host, random = bench.host, bench.random
    diligence = random.choice((0.1, 0.5, 0.8))
    for stimulus in stimuli:
        if random.random() < 0.3:
            await disturb(bench)
        if isinstance(stimulus, Commit) or random.random() < 0.02:
            await host.pause()
            await host.counters()
            await host.resume(stimulus.config if isinstance(stimulus, Commit) else None)
        if isinstance(stimulus, Event):
            if drive_pin:
                pins.top().dma_busy_i.value = random.random() < 0.15
            while not await host.try_push(stimulus):
                await host.until(room=1)
        while random.random() < diligence and await host.pop():
            pass


@bench_test()
async def rough_traffic(bench: Bench) -> None:
    for number, (config, policy, stimuli) in enumerate(streams(bench, bench.options.events // 3)):
        await set_timer(bench)
        await bench.host.enable(config, policy, regs.MODE_OWN_TIME.put(number % 3 == 0))
        await send_roughly(bench, stimuli)
        await bench.host.settle()
        await bench.host.counters()


async def interrupt_traffic(bench: Bench, by_reset: bool) -> None:
    """Each stream is cut off, maybe in a transfer or a commit, and the next must not notice."""
    host, random = bench.host, bench.random
    length = 24
    for config, policy, stimuli in streams(bench, bench.options.events // 4, length=length):
        await host.enable(config, policy)
        await host.play(stimuli[: length // 2])
        await host.counters()
        traffic = cocotb.start_soon(send_roughly(bench, stimuli[length // 2 :]))
        await Timer(random.randint(12, 90) * pins.PERIOD + random.choice((1, 3)) * pins.PERIOD // 4)
        traffic.cancel()
        if by_reset:
            await pins.reset()
        else:
            await host.write(regs.CONTROL, 0)
            await random.choice((host.drain, host.status, host.counters))()
            if random.random() < 0.5:
                # The quickest restart, while the abandoned work may still be under way.
                await host.write_all((regs.CONTROL, word) for word in (ENABLE, 0, ENABLE))
    await host.write(regs.CONTROL, 0)


@bench_test()
async def reset_in_traffic(bench: Bench) -> None:
    await interrupt_traffic(bench, by_reset=True)


@bench_test()
async def disable_in_traffic(bench: Bench) -> None:
    await interrupt_traffic(bench, by_reset=False)


@bench_test()
async def restart_at_every_cycle(bench: Bench) -> None:
    """A disable and an enable, back to back, at each distance from a burst of events."""
    host = bench.host
    for config, policy, stimuli in streams(bench, 0, length=600):
        events = (stimulus for stimulus in stimuli if isinstance(stimulus, Event))
        await host.enable(config, policy)
        for delay in range(min(48, bench.options.events // 20)):
            await host.play(next(events)._replace(slot=slot % 2) for slot in range(3))
            await host.counters()
            await host.push(next(events)._replace(slot=0), next(events)._replace(slot=1))
            await pins.wait(delay)
            await host.write_all([(regs.CONTROL, 0), (regs.CONTROL, ENABLE)])
    await host.settle()


@bench_test()
async def interrupt_driven(bench: Bench) -> None:
    """A driver that reads decisions only when irq_o asks it to."""
    host, irq = bench.host, pins.top().irq_o

    async def serve_interrupts() -> None:
        while True:
            await FallingEdge(pins.top().clk_i)
            if not pins.sample(irq):
                await RisingEdge(irq)
            assert await host.read(regs.IRQ_STATE) & regs.IRQ_STATE_DECISION.mask
            await host.drain()
            await pins.wait(1)

    await host.write(regs.IRQ_ENABLE, regs.IRQ_ENABLE_DECISION.mask)
    for config, policy, stimuli in streams(bench, 0, length=30):
        await host.enable(config, policy)
        handler = cocotb.start_soon(serve_interrupts())
        for stimulus in stimuli:
            while isinstance(stimulus, Event) and not await host.try_push(stimulus):
                await pins.wait(20 + bench.design.slots)
        while (await host.status()) != Status(idle=1, paused=0, events=0, decisions=0):
            await pins.wait(20 + bench.design.slots)
        await Timer(pins.PERIOD // 4)
        handler.cancel()
        await host.counters()
