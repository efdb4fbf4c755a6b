"""The FIFOs, enable and pause, the timer, the dma_busy pin and the interrupt."""

from dataclasses import replace
from itertools import product

from unison_kv.config import MAX_U32, Config
from unison_kv.events import Decision, DecisionKind
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.host import Status
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.registers import regs
from unison_kv_tb.registers.protocol import ENABLE, HOLD, PAUSE
from unison_kv_tb.scenarios.notation import (
    AMPLE,
    BASE,
    complete,
    gap_end,
    gap_start,
    reclaim,
    release,
    request,
)

ILLEGAL = release(0xFFFF)
FIFO_DELAY = 2  # The cycles that an entry takes to an empty FIFO's head, beyond the first.


async def enable(bench: Bench, mode: int = 0) -> Config:
    config = replace(BASE, slots=bench.design.slots)
    await bench.host.enable(config, mode=mode)
    await bench.host.settle()
    return config


async def fill_decision_fifo(bench: Bench, extra: int) -> None:
    """Leaves `extra` more events, of one decision each, stalled or queued."""
    for _ in range(bench.design.decision_depth + extra):
        await bench.host.push(ILLEGAL)
        await pins.wait(20)


def last_decisions(bench: Bench) -> list[Decision]:
    return bench.scoreboard.outcomes[-1].decisions


async def drain_kinds(bench: Bench) -> list[int]:
    kinds = []
    while word := await bench.host.read(regs.DECISION_PEEK):
        kinds.append(regs.DECISION_PEEK_KIND.get(word))
        await bench.host.pop()
    return kinds


@bench_test()
async def full_event_fifo_refuses(bench: Bench) -> None:
    host, depth = bench.host, bench.design.event_depth
    await enable(bench)
    await host.pause()
    for tokens in range(1, depth + 1):
        assert await host.read(regs.IRQ_STATE) == regs.IRQ_STATE_PAUSED.mask
        await host.push(request(0, tokens))
    assert not await host.try_push(request(1, 99))
    assert await host.status() == Status(idle=0, paused=1, events=depth, decisions=0)
    await host.resume()
    await host.settle()
    assert await host.read(regs.IRQ_STATE) == regs.IRQ_STATE_REFUSED.mask
    assert (await host.counters()).events_done == depth


@bench_test()
async def full_decision_fifo_stalls(bench: Bench) -> None:
    host, design = bench.host, bench.design
    await enable(bench)
    await fill_decision_fifo(bench, extra=1)
    assert await host.status() == Status(0, 0, 0, design.decision_depth)
    for _ in range(design.event_depth):
        await host.push(request(0, 1))
    assert await host.status() == Status(0, 0, design.event_depth, design.decision_depth)
    assert await host.read(regs.EVENTS_DONE) == design.decision_depth
    await host.settle()
    assert (await host.counters()).stall_cycles > 0


@bench_test()
async def each_tide_decision_waits_for_room(bench: Bench) -> None:
    """The FIFO fills just before each in turn: an evict, a promote, a swap's two halves."""
    host, depth = bench.host, bench.design.decision_depth
    kinds = [DecisionKind.EVICT, DecisionKind.PROMOTE, DecisionKind.SWAP_OUT, DecisionKind.SWAP_IN]
    for room in range(min(len(kinds), depth + 1)):
        await enable(bench)
        await host.play([request(0, 50), request(1, 50, turn=9), request(2, 50), request(3, 50)])
        await host.play([complete(0)])
        await fill_decision_fifo(bench, extra=-room)
        await host.push(gap_start(2, AMPLE))
        await pins.wait(200 + 4 * bench.design.slots)
        assert (await host.status()).decisions == depth
        await host.settle()
        assert [decision.kind for decision in last_decisions(bench)] == kinds


@bench_test()
async def pause_waits_for_the_event_under_way(bench: Bench) -> None:
    host = bench.host
    config = await enable(bench)
    await fill_decision_fifo(bench, extra=2)
    await host.write(regs.CONTROL, ENABLE | PAUSE)
    await pins.wait(100)
    assert not (await host.status()).paused
    assert not await host.try_write(regs.PENALTY, 0)
    assert (await host.until(paused=True)).events == 1
    await host.resume(replace(config, penalty=0))
    await host.settle()


@bench_test(decides=False)
async def pause_ends_at_once(bench: Bench) -> None:
    """By a resume or by a disable, though the core itself is paused for a cycle more."""
    for control in (ENABLE, PAUSE):
        await enable(bench)
        await bench.host.pause()
        await bench.host.write(regs.CONTROL, control)
        assert not (await bench.host.status()).paused


@bench_test()
async def queued_events_get_the_new_settings(bench: Bench) -> None:
    host = bench.host
    config = await enable(bench)
    await host.play([request(0, 1, turn=1), request(1, 1, turn=2)])
    await host.pause()
    await host.push(reclaim())
    await host.resume(replace(config, hazard=config.hazard[::-1]))
    await host.settle()
    assert last_decisions(bench) == [Decision(DecisionKind.EVICT, 0, 1)]


@bench_test()
async def enable_with_pause(bench: Bench) -> None:
    """Also runs on the settings' reset values."""
    host = bench.host
    await host.write(regs.CONTROL, ENABLE | PAUSE)
    await host.push(request(1, 10_000))
    assert (await host.until(paused=True)).events == 1
    await host.write(regs.CONTROL, ENABLE)
    await host.settle()
    assert last_decisions(bench)[-1] == Decision(DecisionKind.PLACE_SRAM, 1, 10_000)


@bench_test()
async def enable_starts_afresh(bench: Bench) -> None:
    host, design = bench.host, bench.design
    await enable(bench)
    await host.play(request(slot, 1, pin=True) for slot in range(design.slots))
    await fill_decision_fifo(bench, extra=2)
    await host.write(regs.CONTROL, 0)
    assert not await host.try_push(ILLEGAL)
    assert await host.read(regs.MISSES) == design.slots
    assert await host.pop(), "decisions stay readable while the core is disabled"

    await host.write(regs.CONTROL, ENABLE)
    assert await host.status() == Status(0, 0, 0, 0)
    await host.settle()
    assert not any(await host.counters())
    await host.play(release(slot) for slot in range(design.slots))
    assert all(o.decisions[0].kind == DecisionKind.ERROR for o in bench.scoreboard.outcomes)


@bench_test(decides=False)
async def disable_stops_the_core_in_any_cycle(bench: Bench) -> None:
    """From the next cycle no event leaves and no decision comes. Those that came are counted."""
    host, kinds, levels = bench.host, DecisionKind, set()
    counted = {regs.MISSES: kinds.MISS, regs.SRAM_HITS: kinds.HIT_SRAM, regs.EVICTIONS: kinds.EVICT}
    await enable(bench)
    for burst in ((release(0), request(1, 5)), (request(0, 5), reclaim())):
        for delay in range(16):
            await host.play([request(0, 5)])
            await host.write(regs.CONTROL, ENABLE | HOLD)
            await host.push(*burst)
            await host.write(regs.CONTROL, ENABLE)
            await pins.wait(delay)
            await host.write(regs.CONTROL, 0)
            at_once = await host.status()
            levels.add(at_once.events)
            await pins.wait(2)
            counters = await host.counters()
            assert (await host.status(), await host.counters()) == (at_once, counters), delay
            given = [kinds.MISS, *await drain_kinds(bench)]
            for address, kind in counted.items():
                assert await host.read(address) == given.count(kind), (delay, kind)
            assert counters.events_done <= 1 + len(burst) - at_once.events
            await host.write(regs.CONTROL, ENABLE)
    assert {0, 1} <= levels
    await host.settle()


@bench_test()
async def disable_drops_a_stalled_decision(bench: Bench) -> None:
    """Each of a request's and a gap's in turn. The restart's flush would make room for it."""
    host = bench.host
    evicting = [request(0, 100), request(1, 300), request(2, 50)]
    tiering = [*(request(slot, 50) for slot in range(3)), complete(0), gap_start(2, AMPLE)]
    for (trim, events), room in product([(0, evicting), (1, evicting), (0, tiering)], range(3)):
        await host.enable(replace(BASE, slots=bench.design.slots, trim=bool(trim)))
        await host.play(events[:-1])
        await fill_decision_fifo(bench, extra=-room)
        await host.push(events[-1])
        await pins.wait(100 + 4 * bench.design.slots)
        await host.write_all([(regs.CONTROL, 0), (regs.CONTROL, ENABLE)])
        await host.play(events)
        await host.counters()


@bench_test()
async def reset_forgets_every_session(bench: Bench) -> None:
    await enable(bench)
    await bench.host.play([request(0, 5), request(1, 200, pin=True)])
    await pins.reset()
    await enable(bench)
    await bench.host.play([release(0), release(1), reclaim()])
    assert all(o.decisions[0].kind == DecisionKind.ERROR for o in bench.scoreboard.outcomes)
    await bench.host.counters()


@bench_test()
async def reset_zeroes_the_hazards_that_the_core_reads(bench: Bench) -> None:
    """The table is a memory, which keeps its words. The drivers write them all, but need not."""
    await enable(bench)
    await pins.reset()
    await bench.host.write_all([(regs.HAZARD + 4, 1), (regs.CONTROL, ENABLE)])
    await bench.host.play([request(0, 5, turn=2), request(1, 5, turn=1), reclaim()])
    assert last_decisions(bench) == [Decision(DecisionKind.EVICT, 1, 5)]


@bench_test()
async def enable_forgets_the_last_search(bench: Bench) -> None:
    """TIDE's search changes no row here, so its answers still stand when the core is disabled."""
    await enable(bench)
    await bench.host.play([request(1, 5), gap_start(1, AMPLE)])
    await enable(bench)
    await bench.host.play([reclaim()])
    assert last_decisions(bench) == [Decision(DecisionKind.ERROR, 0, 0)]


@bench_test()
async def second_enable_changes_nothing(bench: Bench) -> None:
    await enable(bench)
    await bench.host.play([request(0, 5)])
    await bench.host.write(regs.CONTROL, ENABLE)
    await bench.host.play([release(0)])
    assert last_decisions(bench) == [Decision(DecisionKind.EVICT, 0, 5)]


@bench_test(decides=False)
async def timer_counts_microseconds(bench: Bench) -> None:
    """The register checker knows the timer to the cycle. This takes it through its carries."""
    host = bench.host
    for prescale, high in ((0, 0), (2, 0x7FFF), (99, 0xFFFF)):
        start = {regs.PRESCALE: prescale, regs.TIMER_LO: MAX_U32 - 1, regs.TIMER_HI: high}
        await host.write_all([*start.items(), (regs.CONTROL, ENABLE)])
        for _ in range(8):
            await pins.wait(bench.random.randint(prescale // 2, prescale))
            await host.read_all((regs.TIMER_LO, regs.TIMER_HI))
        await host.write(regs.CONTROL, 0)
        stopped_at = await host.read(regs.TIMER_LO)
        await pins.wait(120)
        assert await host.read(regs.TIMER_LO) == stopped_at < 100
        assert await host.read(regs.TIMER_HI) == (high + 1) % 2**16


@bench_test(needs=lambda design: design.slots < 64, decides=False)
async def longest_prescale(bench: Bench) -> None:
    await bench.host.write_all([(regs.PRESCALE, 0xFFFF), (regs.CONTROL, ENABLE)])
    await pins.wait(0xFFFF)
    assert await bench.host.read(regs.TIMER_LO) == 0
    assert await bench.host.read(regs.TIMER_LO) == 1


@bench_test()
async def own_time_stamps_on_entry(bench: Bench) -> None:
    """Both events wait in the FIFO and then run back to back, yet the gap is the real one."""
    host = bench.host
    await host.write(regs.PRESCALE, 0)
    config = await enable(bench, regs.MODE_OWN_TIME.mask)
    for rival_average, victim in ((89, 1), (90, 0)):
        await host.play([request(1, 1)])
        await host.pause()
        await host.push(gap_start(1))
        await pins.wait(300 - 2)
        await host.push(gap_end(1))
        await host.resume(replace(config, gap_init=rival_average))
        await host.play([request(0, 1), reclaim()])
        assert last_decisions(bench) == [Decision(DecisionKind.EVICT, victim, 1)]
        await host.play([reclaim()])
        await host.pause()
        await host.resume(config)


@bench_test()
async def dma_busy_pin_counts_on_entry(bench: Bench) -> None:
    host, pin = bench.host, pins.top().dma_busy_i
    await enable(bench)
    await host.play([request(0, 100), request(1, 10), release(0)])
    for busy_on_entry in (True, False):
        await host.pause()
        pin.value = busy_on_entry
        await host.push(gap_start(1, AMPLE))
        pin.value = not busy_on_entry
        await host.resume()
        await host.settle()
        assert bool(last_decisions(bench)) != busy_on_entry
        await host.play([gap_end(1)])


@bench_test()
async def hold_keeps_events_queued(bench: Bench) -> None:
    host, depth = bench.host, bench.design.event_depth
    await enable(bench)
    await host.write(regs.CONTROL, ENABLE | HOLD)
    await host.push(*[request(0, 1)] * depth)
    await pins.wait(50)
    assert await host.read(regs.CONTROL) == ENABLE | HOLD
    assert await host.status() == Status(idle=0, paused=0, events=depth, decisions=0)
    await host.write(regs.CONTROL, ENABLE)
    await host.settle()


@bench_test()
async def claim_keeps_other_readers_out(bench: Bench) -> None:
    """An interrupt handler comes between the two reads of a decision, and finds nothing to take."""
    host, irq = bench.host, pins.top().irq_o
    await enable(bench)
    await host.write(regs.IRQ_ENABLE, regs.IRQ_ENABLE_DECISION.mask)
    assert not await host.read(regs.DECISION_CLAIM), "an empty FIFO has nothing to claim"
    await host.push(request(1, 7))
    await pins.wait(100)
    for kind, tokens in ((DecisionKind.MISS, 0), (DecisionKind.PLACE_SRAM, 7)):
        word = regs.DECISION_CLAIM_KIND.put(kind) | tokens
        assert await host.read(regs.IRQ_STATE) and pins.sample(irq)
        assert not await host.try_write(regs.DECISION_CLAIM, 0)
        assert await host.read(regs.DECISION_CLAIM) == word
        assert not await host.read(regs.DECISION_CLAIM)
        assert not await host.read(regs.IRQ_STATE) and not pins.sample(irq)
        assert await host.read(regs.DECISION_PEEK) == word
        await host.read(regs.DECISION_POP)

    await host.push(request(1, 7))
    await pins.wait(100)
    assert await host.read(regs.DECISION_CLAIM)
    await enable(bench)
    await host.push(ILLEGAL)
    await pins.wait(100)
    assert await host.read(regs.DECISION_CLAIM), "enabling the core ends a claim"
    await host.settle()


@bench_test()
async def each_interrupt_cause(bench: Bench) -> None:
    """The register checker holds irq_o to IRQ_STATE and IRQ_ENABLE at each read."""
    host = bench.host
    refused, error = regs.IRQ_STATE_REFUSED.mask, regs.IRQ_STATE_ERROR.mask

    async def state_is(expected: int) -> None:
        for enabled in (0, 1, 2, 4, 8, 15):
            await host.write(regs.IRQ_ENABLE, enabled)
            assert await host.read(regs.IRQ_STATE) == expected

    await enable(bench)
    await state_is(0)
    await host.push(request(0, 1))
    await pins.wait(20)
    await state_is(regs.IRQ_STATE_DECISION.mask)
    await host.play([ILLEGAL])
    await state_is(error)
    await host.write(regs.IRQ_STATE, error)
    await host.pause()
    await state_is(regs.IRQ_STATE_PAUSED.mask)
    while await host.try_push(ILLEGAL):
        pass
    await host.resume()
    await host.settle()
    await enable(bench)
    await host.write(regs.IRQ_STATE, MAX_U32 ^ refused ^ error)
    await state_is(refused | error)
    await host.write(regs.IRQ_STATE, error)
    await state_is(refused)
    await host.write(regs.IRQ_STATE, refused)
    await state_is(0)


@bench_test()
async def new_error_wins_over_its_clear(bench: Bench) -> None:
    host, error = bench.host, regs.IRQ_STATE_ERROR.mask
    await enable(bench)
    margins = set()
    for delay in range(10):
        await host.push(ILLEGAL)
        at_head = pins.cycle() + FIFO_DELAY
        await pins.wait(delay)
        await host.write(regs.IRQ_STATE, error)
        cleared = pins.cycle() - 1
        await host.settle()
        decided = at_head + bench.scoreboard.outcomes[-1].cycles - 1
        assert await host.read(regs.IRQ_STATE) == (error if decided >= cleared else 0)
        margins.add(decided - cleared)
    assert {0, -1} <= margins
