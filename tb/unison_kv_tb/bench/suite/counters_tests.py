"""The cycle counters against the pins, and all counters at their wrap.

The scoreboard checks the counts of decisions whenever a test reads them.
"""

from dataclasses import replace

from cocotb.triggers import FallingEdge, RisingEdge, with_timeout

from unison_kv.events import Event
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import ApbMonitor, Transfer
from unison_kv_tb.bench.register_map import registers
from unison_kv_tb.bench.suite.control_tests import enable, fill_decision_fifo
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.scenarios.notation import AMPLE, gap_end, gap_start, reclaim, release, request

# Each gives at least one decision.
EVENTS = (
    *(request(0, 100), request(1, 50), release(0), gap_start(1, AMPLE), request(0, 300)),
    *(request(0, 10), request(1, 300), request(1, 300), reclaim(), reclaim()),
)


@bench_test()
async def latency_matches_the_pins(bench: Bench) -> None:
    host = bench.host
    await enable(bench)
    await host.write(regs.IRQ_ENABLE, regs.IRQ_ENABLE_DECISION.mask)
    for event in EVENTS:
        await host.push(event)
        at_head = pins.cycle()
        await with_timeout(RisingEdge(pins.top().irq_o), host.patience * pins.PERIOD)
        entered_fifo = pins.cycle() - 2  # It shows a cycle later, and irq_o one after that.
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
        at_head = pins.cycle()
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


_HIGH_WORDS = (regs.TOKENS_MOVED_HI, regs.BUSY_CYCLES_HI, regs.LATENCY_SUM_HI)
_WRAPPING = range(regs.EVENTS_ACCEPTED, regs.LATENCY_MAX, 4)


class OneBehindMonitor(ApbMonitor):
    """Shows the checkers counters that started from 0, when they started from all ones."""

    def publish(self, transfer: Transfer) -> None:
        address, word = transfer.address, transfer.data
        if address in _HIGH_WORDS:
            word = 0 if word == registers()[address].mask else word
        elif address in _WRAPPING:
            word += 1
        elif address == regs.DECISION_POP:
            word += regs.DECISION_POP_SEQUENCE.put(1)
        super().publish(transfer._replace(data=word % 2**32))


async def fill_counters() -> None:
    """The bench's one back door: no simulation could count this far."""
    counters = pins.top().u_counters.count_q
    counters.value = (1 << len(counters)) - 1
    await pins.wait(2)


@bench_test(overrides=(OneBehindMonitor,))
async def counters_wrap(bench: Bench) -> None:
    host = bench.host
    await enable(bench)
    await fill_counters()
    for address, word in (await host.read_all(_WRAPPING)).items():
        assert word == registers()[address].mask
    await host.play(EVENTS)
    await fill_decision_fifo(bench, extra=1)
    await host.settle()
    words = await host.read_all((regs.EVENTS_ACCEPTED, *protocol.COUNTER_REGISTERS))
    assert max(words.values()) < 2**15


@bench_test(needs=lambda design: design.sideband)
async def descriptor_carries_the_whole_sequence_number(bench: Bench) -> None:
    dut = pins.top()
    await enable(bench, regs.MODE_DESCRIPTOR_PORT.mask)
    await bench.host.play([request(0, 100)])
    await fill_counters()
    await bench.host.push(request(0, 101))
    await with_timeout(RisingEdge(dut.desc_valid_o), bench.host.patience * pins.PERIOD)
    await FallingEdge(dut.clk_i)
    assert pins.sample(dut.desc_sequence_o) == 0xFFFF
    await bench.host.write(regs.CONTROL, 0)
