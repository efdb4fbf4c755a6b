"""The event port and the descriptor port."""

from dataclasses import replace
from itertools import product

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge, with_timeout

from unison_kv.events import Decision, DecisionKind, Event
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import ApbItem
from unison_kv_tb.bench.suite.control_tests import drain_kinds, enable, last_decisions
from unison_kv_tb.bench.suite.counters_tests import preset_counters
from unison_kv_tb.bench.suite.random_tests import send_roughly, set_timer, streams
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.engine import Design
from unison_kv_tb.registers import regs
from unison_kv_tb.registers.protocol import ENABLE, HOLD
from unison_kv_tb.scenarios import SCENARIOS
from unison_kv_tb.scenarios.notation import AMPLE, BASE, gap_end, gap_start, release, request

EVENT_PORT = regs.MODE_EVENT_PORT.mask
DESCRIPTOR_PORT = regs.MODE_DESCRIPTOR_PORT.mask

# Three promotions in its last event.
PROMOTIONS = (
    *(request(0, 100), request(1, 10), request(2, 10), request(3, 10)),
    *(release(0), gap_start(1, AMPLE)),
)

# A swap in its last event.
SWAP = (request(0, 100, turn=9), request(1, 100), gap_start(1, AMPLE))


def has_sideband(design: Design) -> bool:
    return design.sideband


@bench_test()
async def ports_are_quiet_when_off(bench: Bench) -> None:
    """Whether MODE leaves them off, or the SIDEBAND parameter leaves them out."""
    await enable(bench)
    pins.top().desc_ready_i.value = 1
    assert not await bench.env.event_port.offer(request(0, 1), cycles=5)
    await bench.host.play(PROMOTIONS)
    assert len(last_decisions(bench)) == 3
    pins.top().desc_ready_i.value = 0


@bench_test(needs=has_sideband)
async def event_port_waits_for_room(bench: Bench) -> None:
    host, port, depth = bench.host, bench.env.event_port, bench.design.event_depth
    await host.write(regs.MODE, EVENT_PORT)
    assert not await port.offer(request(0, 1), cycles=5), "the core is disabled"
    await enable(bench, EVENT_PORT)
    await host.pause()
    for tokens in range(1, depth + 1):
        assert await port.offer(request(0, tokens), cycles=1)
    waiting = cocotb.start_soon(port.offer(release(0), host.patience))
    await pins.wait(20)
    assert await host.read(regs.EVENTS_ACCEPTED) == depth
    assert await host.read(regs.IRQ_STATE) == regs.IRQ_STATE_PAUSED.mask, "waiting is no refusal"
    await host.resume()
    assert await waiting
    await host.settle()
    assert last_decisions(bench) == [Decision(DecisionKind.EVICT, 0, depth)]


@bench_test(needs=has_sideband)
async def bus_and_port_race_for_the_last_entry(bench: Bench) -> None:
    host, port = bench.host, bench.env.event_port
    await enable(bench, EVENT_PORT)
    await host.play([request(1, 7)])

    async def offer_after(cycles: int) -> bool:
        await pins.wait(cycles)
        taken: bool = await port.offer(request(0, 3), cycles=4)
        return taken

    for port_delay in range(5):
        await host.pause()
        await host.push(*[request(1, 7)] * (bench.design.event_depth - 1))
        offer = cocotb.start_soon(offer_after(port_delay))
        await pins.wait(2)
        bus_won = await host.try_push(request(1, 7))
        assert (bus_won, await offer) == (port_delay >= 2, port_delay < 2)
        await host.resume()
        await host.settle()


@bench_test(needs=has_sideband, decides=False)
async def event_that_enters_with_a_disable_is_not_taken(bench: Bench) -> None:
    host = bench.host
    config = await enable(bench, EVENT_PORT)
    disable = cocotb.start_soon(host.write(regs.CONTROL, 0))
    await pins.wait(1)
    assert await bench.env.event_port.offer(request(0, 1), cycles=1)
    await disable
    assert (await host.status()).events == 1
    assert await host.read(regs.SRAM_FREE) == config.sram


@bench_test(needs=has_sideband)
async def descriptor_port_stalls_the_core(bench: Bench) -> None:
    host = bench.host
    await enable(bench, DESCRIPTOR_PORT)
    await host.play(PROMOTIONS[:-1])
    await host.push(PROMOTIONS[-1])
    for _ in range(4):
        await pins.wait(100 + 3 * bench.design.slots)
        await host.drain()
    assert await host.read(regs.EVENTS_DONE) == len(PROMOTIONS) - 1
    assert await host.read(regs.TOKENS_MOVED_LO) == 20, "the port holds two descriptors"
    cocotb.start_soon(bench.env.dma.serve(bench.random))
    await host.settle()
    await pins.wait(300)
    assert (await host.counters()).stall_cycles > 100


@bench_test(needs=has_sideband)
async def enable_empties_the_descriptor_port(bench: Bench) -> None:
    await enable(bench, DESCRIPTOR_PORT)
    await bench.host.play([request(0, 100), request(0, 101)])
    assert pins.sample(pins.top().desc_valid_o)
    await enable(bench, DESCRIPTOR_PORT)
    for output in ("valid", "kind", "slot", "tokens", "sequence"):
        assert pins.sample(getattr(pins.top(), f"desc_{output}_o")) == 0
    await bench.host.play([request(0, 100), request(0, 101)])
    assert pins.sample(pins.top().desc_valid_o)
    await pins.reset()  # Which requires it to be empty too.


@bench_test(needs=has_sideband)
async def descriptor_carries_each_bit_of_the_sequence_number(bench: Bench) -> None:
    dut, host = pins.top(), bench.host
    for number in (0x5555, 0xAAAA, 0x1_0000):
        await enable(bench, DESCRIPTOR_PORT)
        await host.play([request(0, 100)])
        await preset_counters({regs.EVENTS_DONE: number})
        await host.push(request(0, 101))
        await with_timeout(RisingEdge(dut.desc_valid_o), host.patience * pins.PERIOD)
        await FallingEdge(dut.clk_i)
        assert pins.sample(dut.desc_sequence_o) == number % 2**16
        await host.write(regs.CONTROL, 0)


async def _interrupt_a_swap(bench: Bench, delay: int) -> None:
    await enable(bench, DESCRIPTOR_PORT)
    await bench.host.play(SWAP[:-1])
    await bench.host.push(SWAP[-1])
    await pins.wait(delay)
    await bench.host.write(regs.CONTROL, 0)


async def _cycles_to_swap(bench: Bench) -> int:
    """From the push of its event until it is offered."""
    pins.top().desc_ready_i.value = 1
    await enable(bench, DESCRIPTOR_PORT)
    await bench.host.play(SWAP[:-1])
    await bench.host.push(SWAP[-1])
    pushed = pins.cycle()
    await with_timeout(RisingEdge(pins.top().desc_valid_o), bench.host.patience * pins.PERIOD)
    cycles = pins.cycle() - pushed
    await bench.host.settle()
    assert last_decisions(bench)[0].kind == DecisionKind.SWAP_OUT
    return cycles


@bench_test(needs=has_sideband)
async def swap_leaves_whole_on_a_disable(bench: Bench) -> None:
    """The scoreboard pairs the halves that leave the port."""
    cycles, lists = await _cycles_to_swap(bench), set()
    for delay in range(max(0, cycles - 10), cycles):
        await _interrupt_a_swap(bench, delay)
        await pins.wait(10)
        lists.add(tuple(await drain_kinds(bench)))
        bench.scoreboard.require_whole_swaps()
    assert lists == {(), (DecisionKind.SWAP_OUT, DecisionKind.SWAP_IN)}


@bench_test(needs=has_sideband)
async def swap_leaves_whole_on_a_restart(bench: Bench) -> None:
    """The engine takes one descriptor, in each of the cycles around the restart."""
    ready, cycles = pins.top().desc_ready_i, await _cycles_to_swap(bench)

    async def take_one(after: int) -> None:
        await RisingEdge(pins.top().desc_valid_o)
        await pins.wait(after)
        ready.value = 1
        await pins.wait(1)
        ready.value = 0

    for delay, after in product(range(max(0, cycles - 8), cycles + 2), (0, 2)):
        ready.value = 0
        engine = cocotb.start_soon(take_one(after))
        await _interrupt_a_swap(bench, delay)
        await bench.host.write(regs.CONTROL, ENABLE)
        await pins.wait(10)
        engine.cancel()
        ready.value = 1
        await pins.wait(3)
        bench.scoreboard.require_whole_swaps()


@bench_test(needs=lambda design: design.sideband and design.decision_depth == 2)
async def stalled_swap_outlasts_a_disable(bench: Bench) -> None:
    """Its first half fills the decision FIFO. Draining brings the second; a restart drops both."""
    host = bench.host
    pins.top().desc_ready_i.value = 1
    for restart in (True, False):
        await enable(bench, DESCRIPTOR_PORT)
        await host.play(SWAP[:-1])
        await host.push(gap_end(0), SWAP[-1])
        await pins.wait(200)
        await host.write(regs.CONTROL, 0)
        if restart:
            await host.write(regs.CONTROL, ENABLE)
            await host.play([release(0)])
            assert last_decisions(bench) == [Decision(DecisionKind.ERROR, 0, 0)]
        else:
            assert (await drain_kinds(bench))[1:] == [DecisionKind.SWAP_OUT, DecisionKind.SWAP_IN]
        await pins.wait(10)
        bench.scoreboard.require_whole_swaps()


async def _promotions_by_queued_gaps(bench: Bench, mode: int, policy: str) -> list[int]:
    """Three gaps wait in the FIFO. Each ends with its one promotion, and the next follows."""
    await bench.host.enable(replace(BASE, slots=bench.design.slots, max_steps=1), policy, mode=mode)
    await bench.host.play(PROMOTIONS[:-1])
    await bench.host.play_back_to_back([gap_start(slot, 10) for slot in (1, 2, 3)])
    await pins.wait(10)
    return [len(outcome.decisions) for outcome in bench.scoreboard.outcomes[-3:]]


@bench_test(needs=has_sideband)
async def late_busy_spares_a_busy_engine(bench: Bench) -> None:
    dut, late = pins.top(), regs.MODE_LATE_BUSY.mask

    async def engine(wait: int) -> None:
        """It is busy from the cycle after it takes a descriptor."""
        dut.desc_ready_i.value, dut.dma_busy_i.value = wait == 0, 0
        await RisingEdge(dut.desc_valid_o)
        await pins.wait(wait)
        dut.desc_ready_i.value = 1
        await pins.wait(1)
        dut.dma_busy_i.value = 1

    for policy, (wait, mode) in product(bench.policies, [*product(range(8), [late]), (0, 0)]):
        cocotb.start_soon(engine(wait))
        moves = await _promotions_by_queued_gaps(bench, DESCRIPTOR_PORT | mode, policy)
        assert moves == ([1, 0, 0] if mode else [1, 1, 1])

    await enable(bench, late)
    await bench.host.play(PROMOTIONS[:-1])
    await bench.host.write(regs.CONTROL, ENABLE | HOLD)
    await bench.host.push(PROMOTIONS[-1])
    dut.dma_busy_i.value = 0
    await bench.host.write(regs.CONTROL, ENABLE)
    await bench.host.settle()
    assert len(last_decisions(bench)) == 3, "the engine was busy only as the gap was queued"


@bench_test(needs=has_sideband)
async def bus_and_a_busy_port_take_turns(bench: Bench) -> None:
    """The core takes an event only when a decision is read, so the port always finds room first."""
    host, depth = bench.host, bench.design.event_depth
    by_port = 0

    async def flood() -> None:
        nonlocal by_port
        while True:
            if await bench.env.event_port.offer(release(0), cycles=1):
                by_port += 1

    async def looks_first() -> bool:
        return (await host.status()).events < depth and await host.try_push(release(1))

    async def pushes_blindly() -> bool:
        return await host.try_push(release(1))

    for push in (looks_first, pushes_blindly):
        await enable(bench, EVENT_PORT | regs.MODE_OWN_TIME.mask)
        port = cocotb.start_soon(flood())
        await pins.wait(8 * (depth + bench.design.decision_depth))
        assert not await push()
        by_port = by_bus = 0
        for _ in range(20):
            assert await host.pop()
            await pins.wait(12)
            by_bus += await push()
        assert (by_bus, by_port) == (10, 10)
        port.cancel()
        pins.top().event_valid_i.value = 0
        await host.settle()


@bench_test(needs=has_sideband)
async def port_yields_only_the_last_entry(bench: Bench) -> None:
    """And only after the bus has met a full FIFO, and if it did not make the entry before."""
    host, depth = bench.host, bench.design.event_depth

    async def taken_from_port(offers: int) -> int:
        return sum([await bench.env.event_port.offer(release(0), cycles=1) for _ in range(offers)])

    async def empty_and_hold() -> None:
        await host.write(regs.CONTROL, ENABLE)
        await pins.wait(10)
        await host.settle()
        await host.write(regs.CONTROL, ENABLE | HOLD)

    for meets_it, item in (
        (True, ApbItem(regs.STATUS)),
        (False, ApbItem(regs.STATUS, selected=False)),
        (False, ApbItem(regs.STATUS, 0)),
        (False, ApbItem(regs.EVENTS_DONE)),
        (False, ApbItem(regs.EVENT_PUSH)),
        (True, ApbItem(regs.EVENT_PUSH, 0)),
        (False, ApbItem(regs.EVENT_TOKENS, 0)),
    ):
        await enable(bench, EVENT_PORT)
        await empty_and_hold()
        assert await taken_from_port(depth + 1) == depth
        await host.send(item)
        await empty_and_hold()
        assert await taken_from_port(depth + 1) == depth - meets_it, hex(item.address)
        await empty_and_hold()
        assert await taken_from_port(depth - 2) == depth - 2
        await host.push(release(1))
        assert await taken_from_port(2) == 1
        await empty_and_hold()


@bench_test(needs=has_sideband)
async def port_waits_for_no_transfer_but_a_push(bench: Bench) -> None:
    dut = pins.top()
    await enable(bench, EVENT_PORT)
    for ready, item in (
        (False, ApbItem(regs.EVENT_PUSH, 0)),
        (True, ApbItem(regs.EVENT_PUSH)),
        (True, ApbItem(regs.EVENT_PUSH, 0, selected=False)),
        (True, ApbItem(regs.EVENT_TOKENS, 0)),
    ):
        transfer = cocotb.start_soon(bench.host.send(item))
        for expected in (ready, ready, True):
            await FallingEdge(dut.clk_i)
            assert pins.sample(dut.event_ready_o) == expected, hex(item.address)
        await transfer
        await bench.host.settle()


@bench_test(needs=has_sideband)
async def mixed_clocks_are_flagged(bench: Bench) -> None:
    host, port = bench.host, bench.env.event_port
    for own_time, bus_first in product((False, True), repeat=2):
        await enable(bench, EVENT_PORT | regs.MODE_OWN_TIME.put(own_time))
        for by_bus in (bus_first, not bus_first):
            assert not await host.read(regs.WARNINGS)
            assert await (host.try_push(release(0)) if by_bus else port.offer(release(0), 1))
        await host.settle()
        assert await host.read(regs.WARNINGS) == regs.WARNINGS_MIXED_CLOCKS.put(not own_time)


@bench_test(needs=has_sideband)
async def every_descriptor_with_random_stalls(bench: Bench) -> None:
    cocotb.start_soon(bench.env.dma.serve(bench.random))
    moves = ("full_hbm_promotes", "growth_demotes", "swaps_with_the_worst", "largest_sizes")
    for written in [scenario for scenario in SCENARIOS if scenario.name in moves] * 3:
        scenario = written.with_slots(bench.design.slots)
        await bench.host.enable(scenario.config, mode=DESCRIPTOR_PORT)
        await bench.host.play(scenario.stimuli)
        await pins.wait(300)
        bench.scoreboard.check_phase()


@bench_test(needs=has_sideband)
async def both_sources_and_a_dma_engine(bench: Bench) -> None:
    host, random = bench.host, bench.random

    async def memory_controller(events: list[Event]) -> None:
        for event in events:
            await pins.wait(random.choice((0, 0, 1, 2, 30, 80)))
            while not await bench.env.event_port.offer(event, cycles=3):
                await pins.wait(random.randint(1, 30 + bench.design.slots))

    cocotb.start_soon(bench.env.dma.serve(random))
    for number, (config, policy, stimuli) in enumerate(streams(bench, bench.options.events // 2)):
        by_port = [isinstance(each, Event) and random.random() < 0.5 for each in stimuli]
        port_events = [e for e, port in zip(stimuli, by_port, strict=True) if port]
        bus_stimuli = [e for e, port in zip(stimuli, by_port, strict=True) if not port]
        await set_timer(bench)
        own_time = regs.MODE_OWN_TIME.put(number % 3 != 1)
        await host.enable(config, policy, EVENT_PORT | DESCRIPTOR_PORT | own_time)
        controller = cocotb.start_soon(memory_controller(port_events))  # type: ignore[arg-type]
        await send_roughly(bench, bus_stimuli, drive_pin=False)
        while not controller.done():
            await host.settle()
        await host.settle()
        await pins.wait(300)
        await host.counters()
        bench.scoreboard.check_phase()
