"""The cycle counters against the pins, and all counters at their wrap.

The scoreboard checks the counts of decisions whenever a test reads them.
"""

from dataclasses import replace
from typing import NamedTuple

from cocotb.triggers import RisingEdge, with_timeout

from unison_kv.config import MAX_TOKENS, MAX_U32
from unison_kv.events import Event
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import ApbMonitor, Transfer
from unison_kv_tb.bench.register_map import registers
from unison_kv_tb.bench.suite.control_tests import FIFO_DELAY, enable, fill_decision_fifo
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.scenarios.notation import (
    AMPLE,
    BASE,
    gap_end,
    gap_start,
    reclaim,
    release,
    request,
)

# Each gives at least one decision.
EVENTS = (
    *(request(0, 100), request(1, 50), release(0), gap_start(1, AMPLE), request(0, 300)),
    *(request(0, 10), request(1, 300), request(1, 300), reclaim(), reclaim()),
)


@bench_test()
async def free_room_has_every_bit(bench: Bench) -> None:
    """The scoreboard checks it: as it was set, and with a borrow from its top bit."""
    for sram, hbm in ((MAX_U32, 2**31), (2**31, MAX_U32), (0, 2**31)):
        await bench.host.enable(replace(BASE, slots=bench.design.slots, sram=sram, hbm=hbm))
        for events in ([], [request(0, MAX_TOKENS)]):
            await bench.host.play(events)
            await bench.host.counters()


@bench_test()
async def latency_matches_the_pins(bench: Bench) -> None:
    host = bench.host
    await enable(bench)
    await host.write(regs.IRQ_ENABLE, regs.IRQ_ENABLE_DECISION.mask)
    for event in EVENTS:
        await host.push(event)
        at_head = pins.cycle() + FIFO_DELAY
        await with_timeout(RisingEdge(pins.top().irq_o), host.patience * pins.PERIOD)
        entered_fifo = pins.cycle() - 2 - FIFO_DELAY  # It shows, and irq_o follows a cycle later.
        assert await host.read(regs.DECISION_RESPONSE) == entered_fifo - at_head + 1
        assert await host.read(regs.DECISION_CYCLES) == entered_fifo - at_head + 1
        await host.settle()
    await host.counters()


@bench_test()
async def busy_cycles_match_status(bench: Bench) -> None:
    host = bench.host
    await enable(bench)
    events: list[Event] = [request(0, 100), gap_start(0), gap_end(0), request(0, 100), reclaim()]
    for event in events:
        before = await host.read(regs.BUSY_CYCLES_LO)
        await host.push(event)
        at_head = pins.cycle() + FIFO_DELAY
        while not (await host.status()).idle:
            assert pins.cycle() - at_head < host.patience
        seen_idle = pins.cycle() - 2
        await host.settle()
        # A poll takes two cycles, and STATUS may lag by two.
        assert 0 <= seen_idle - at_head - (await host.read(regs.BUSY_CYCLES_LO) - before) < 4


@bench_test()
async def stalls_and_commits_are_not_busy(bench: Bench) -> None:
    host = bench.host
    config = await enable(bench)
    await host.play([request(0, 1), request(1, 1)])
    before = await host.counters()
    await host.pause()
    await host.resume(replace(config, penalty=7))
    await host.settle()
    assert await host.counters() == before

    await fill_decision_fifo(bench, extra=1)
    busy, stalls = await host.read(regs.BUSY_CYCLES_LO), await host.read(regs.STALL_CYCLES)
    await pins.wait(300 - 2)
    assert await host.read(regs.STALL_CYCLES) == stalls + 300
    assert await host.read(regs.BUSY_CYCLES_LO) == busy
    await host.settle()
    *_, unstalled, stalled = bench.scoreboard.outcomes
    assert stalled.cycles == unstalled.cycles


@bench_test(needs=lambda design: design.decision_depth >= 4)
async def response_includes_the_wait_at_the_head(bench: Bench) -> None:
    """STATUS shows when each event leaves the FIFO's head, and so when the next one gets there."""
    host = bench.host
    await enable(bench)
    await host.play([request(0, 100), request(1, 200)])
    await host.write(regs.CONTROL, protocol.ENABLE | protocol.HOLD)
    await host.push(reclaim(), reclaim())
    await host.write(regs.CONTROL, protocol.ENABLE)
    left_at: dict[int, int] = {}
    for _ in range(100 + bench.design.slots):
        left_at.setdefault((await host.status()).events, pins.cycle())
    first, second = [await _pop_cycles(bench) for _ in range(2)]
    assert first.response == first.latency
    assert abs(second.response - second.latency - (left_at[0] - left_at[1] - 1)) <= 1
    await host.settle()
    counters = await host.counters(protocol.RESPONSE_REGISTERS)
    assert counters.response_sum == first.response + second.response
    assert counters.response_max == second.response


class _Cycles(NamedTuple):
    latency: int
    response: int


async def _pop_cycles(bench: Bench) -> _Cycles:
    words = await bench.host.read_all((regs.DECISION_CYCLES, regs.DECISION_RESPONSE))
    assert await bench.host.pop()
    return _Cycles(*words.values())


@bench_test()
async def response_leaves_out_stalls_and_commits(bench: Bench) -> None:
    host = bench.host
    config = await enable(bench)
    await host.play([request(0, 1), request(1, 1)])
    await host.pause()
    await host.push(release(0))
    await host.resume(replace(config, penalty=7))
    await host.settle()
    counters = await host.counters(protocol.RESPONSE_REGISTERS)
    assert counters.response_max == counters.latency_max > 0

    await fill_decision_fifo(bench, extra=1)
    await host.push(release(1))
    await pins.wait(500)
    await host.settle()
    assert counters.latency_max < await host.read(regs.RESPONSE_MAX) < 20


@bench_test(needs=lambda design: design.slots >= 256 and design.ranker == "scan")
async def most_cycles_reach_the_top_bits(bench: Bench) -> None:
    """The two longest events, back to back. BUSY_CYCLES is wider, and shows how long they took."""
    host = bench.host
    config = replace(BASE, slots=bench.design.slots, sram=256, hbm=255, max_steps=255)
    await host.enable(config)
    await host.play([request(0, 256), *(request(slot, 1) for slot in range(1, 256)), release(0)])
    before = await host.counters()
    await host.play_back_to_back([gap_start(1, AMPLE), request(0, 256)])
    after = await host.counters(protocol.RESPONSE_REGISTERS)
    assert after.response_max is not None
    assert after.latency_max >> 16 and after.response_max >> 17
    assert 0 <= after.busy_cycles - before.busy_cycles - after.response_max < 600


_HIGH_WORDS = (
    *(regs.TOKENS_MOVED_HI, regs.BUSY_CYCLES_HI, regs.LATENCY_SUM_HI, regs.RESPONSE_SUM_HI),
)
_WRAPPING = (*range(regs.EVENTS_ACCEPTED, regs.LATENCY_MAX, 4), *protocol.RESPONSE_REGISTERS[:2])


def _starts(top_bit: bool) -> dict[int, int]:
    """Each counter's words when it is one short of setting its top bit, or of wrapping."""
    return {
        address: registers()[address].mask >> (top_bit and address + 4 not in _HIGH_WORDS)
        for address in _WRAPPING
    }


async def preset_counters(words: dict[int, int]) -> None:
    """The bench's one back door: no simulation could count this far."""
    packed = 0
    for address in _WRAPPING:
        if address + 4 in _HIGH_WORDS:
            packed = packed << 16 | words.get(address + 4, 0)
        if address not in _HIGH_WORDS:
            packed = packed << 32 | words.get(address, 0)
    pins.inside("u_shell.u_counters.count_q").value = packed
    await pins.wait(2)


def counting_from(starts: dict[int, int]) -> tuple[type]:
    """A monitor that shows the checkers counters that started from 0."""

    class ShiftedMonitor(ApbMonitor):
        def publish(self, transfer: Transfer) -> None:
            address, word = transfer.address, transfer.data
            if address in _HIGH_WORDS:
                word = 0
            elif address in starts:
                word -= starts[address]
            elif address == regs.DECISION_POP:
                word += regs.DECISION_POP_SEQUENCE.put(1)
            super().publish(transfer._replace(data=word % 2**32))

    return (ShiftedMonitor,)


async def count_on_from(bench: Bench, starts: dict[int, int]) -> None:
    host = bench.host
    await enable(bench)
    await preset_counters(starts)
    assert await host.read_all(_WRAPPING) == starts
    await host.play(EVENTS)
    await fill_decision_fifo(bench, extra=1)
    await host.settle()
    await host.counters()
    for address, word in (await host.read_all(_WRAPPING)).items():
        counted = word - starts[address] & registers()[address].mask
        assert counted == 1 if address in _HIGH_WORDS else 0 < counted < 2**15, hex(address)


@bench_test(overrides=counting_from(_starts(top_bit=True)))
async def counters_reach_their_top_bit(bench: Bench) -> None:
    await count_on_from(bench, _starts(top_bit=True))


@bench_test(overrides=counting_from(_starts(top_bit=False)))
async def counters_wrap(bench: Bench) -> None:
    await count_on_from(bench, _starts(top_bit=False))
