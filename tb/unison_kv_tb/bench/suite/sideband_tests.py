"""The event port and the descriptor port."""

import cocotb

from unison_kv.events import Decision, DecisionKind, Event
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.suite.control_tests import enable, last_decisions
from unison_kv_tb.bench.suite.random_tests import send_roughly, set_timer, streams
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.engine import Design
from unison_kv_tb.registers import regs
from unison_kv_tb.scenarios import SCENARIOS
from unison_kv_tb.scenarios.notation import AMPLE, gap_start, release, request

EVENT_PORT = regs.MODE_EVENT_PORT.mask
DESCRIPTOR_PORT = regs.MODE_DESCRIPTOR_PORT.mask

# Three promotions in its last event.
PROMOTIONS = (
    *(request(0, 100), request(1, 10), request(2, 10), request(3, 10)),
    *(release(0), gap_start(1, AMPLE)),
)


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
