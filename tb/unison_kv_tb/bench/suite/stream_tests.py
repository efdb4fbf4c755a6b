"""The streams of unison_stream. The scoreboard scores each list, and the memory obeys it."""

import os
from itertools import cycle, islice

import cocotb
from cocotb.triggers import Timer

from unison_kv import readers
from unison_kv.config import ENVELOPES, Config
from unison_kv.events import DecisionKind, Event
from unison_kv.hazard import fit_hazard
from unison_kv.host import HostOptions, run_trace
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import ApbItem
from unison_kv_tb.bench.stream.dma import DONE, FAIL, HANG
from unison_kv_tb.bench.stream.host import play, restart, settle, start, stream_test, until
from unison_kv_tb.bench.suite.random_tests import set_timer, streams
from unison_kv_tb.bench.suite.sideband_tests import PROMOTIONS, SWAP
from unison_kv_tb.bench.testing import Bench
from unison_kv_tb.engine import Design
from unison_kv_tb.memory import DataLossError
from unison_kv_tb.registers import regs
from unison_kv_tb.registers.beats import Beat
from unison_kv_tb.scenarios import SCENARIOS, default_trace
from unison_kv_tb.scenarios.notation import gap_end, gap_start, release, request

TRACE_VARIABLE = "UNISON_KV_STREAM_TRACE"  # A trace to play whole.


def roughen(bench: Bench) -> None:
    """Random pauses on each stream, and moves from instant to far longer than an event."""
    bench.env.copier.random, bench.env.copier.delays = bench.random, (0, 1, 4, 20, 80)
    cocotb.start_soon(bench.env.streams.hesitate(bench.random))


@stream_test()
async def scenarios(bench: Bench) -> None:
    bench.env.copier.random, bench.env.copier.delays = bench.random, (30,)
    for written in SCENARIOS:
        if written.config.slots <= bench.design.slots and written.policy in bench.policies:
            scenario = written.with_slots(bench.design.slots)
            await bench.host.enable(scenario.config, scenario.policy)
            await play(bench, scenario.stimuli)


@stream_test()
async def each_kind_waits_for_ready(bench: Bench) -> None:
    """TREADY is high in one cycle of five. The port checker requires each offer to stay."""
    others = (request(0, 100), request(0, 101), request(0, 101), request(1, 250), request(1, 999))
    bench.env.streams.decisions.set_pause_generator(cycle((1, 1, 1, 1, 0)))
    for events in (SWAP, PROMOTIONS, (*others, release(4))):
        await start(bench, trim=True)
        await play(bench, events)
    assert {kind.name.lower() for kind in DecisionKind} <= set(bench.env.copier.tallies)


@stream_test()
async def random_streams(bench: Bench) -> None:
    """In turn by the events' own time or the timer's, and with or without late_busy."""
    roughen(bench)
    for number, (config, policy, stimuli) in enumerate(streams(bench, bench.options.events)):
        await set_timer(bench)
        pins.top().dma_busy_i.value = number % 7 == 6
        mode = regs.MODE_OWN_TIME.put(number % 3 == 1) | regs.MODE_LATE_BUSY.put(number % 5 == 4)
        await bench.host.enable(config, policy, mode)
        await play(bench, stimuli)


async def play_trace(bench: Bench, events: int | None, trim: bool = False) -> None:
    trace = readers.load_trace(os.environ.get(TRACE_VARIABLE) or default_trace())
    hazard = fit_hazard(trace.sessions)
    config = Config(bench.design.slots, *ENVELOPES["edge-tight"], hazard=hazard, trim=trim)
    await bench.host.enable(config)
    steps = islice(run_trace(trace, config, options=HostOptions(32)), events)
    await play(bench, (step.stimulus for step in steps))
    cocotb.log.info("%s%s", trace.name, " (synthetic)" * trace.synthetic)


def _trace_length(bench: Bench) -> int | None:
    return None if os.environ.get(TRACE_VARIABLE) else bench.options.events // 2


def _suits_a_trace(design: Design) -> bool:
    return design.slots >= 64 and design.decision_depth >= 16


@stream_test(_suits_a_trace)
async def trace(bench: Bench) -> None:
    roughen(bench)
    tallies = bench.env.copier.tallies
    for trim in (False, True):
        await play_trace(bench, _trace_length(bench), trim)
        waited = await bench.host.read(regs.WAIT_CYCLES)
        cocotb.log.info("trim %d: waited %d cycles; %s", trim, waited, dict(tallies))
        assert waited and tallies["finished"] and tallies["hit_sram"] + tallies["hit_hbm"]
        tallies.clear()


@stream_test(_suits_a_trace, must_raise=DataLossError)
async def trace_without_waiting_loses_data(bench: Bench) -> None:
    roughen(bench)
    bench.env.copier.tracked = False
    await bench.host.write(regs.MOVE_MODE, regs.MOVE_MODE_NO_WAIT.mask)
    await play_trace(bench, _trace_length(bench))


@stream_test(_suits_a_trace)
async def full_rate(bench: Bench) -> None:
    """With a quick consumer and engine, the core is never held up nor left without an event."""
    await play_trace(bench, _trace_length(bench))
    frames = bench.env.streams.decisions
    first = last = frames.recv_nowait()
    while not frames.empty():
        last = frames.recv_nowait()
    cycles = (last.sim_time_end - first.sim_time_start) // pins.PERIOD
    busy = await bench.host.read(regs.BUSY_CYCLES_LO)
    cocotb.log.info("%d events, %d cycles, %d of them busy", bench.env.core.closed, cycles, busy)
    assert await bench.host.read(regs.STALL_CYCLES) == 0
    assert cycles <= busy + 20


@stream_test()
async def each_list_is_a_frame(bench: Bench) -> None:
    """As cocotbext-axi's sink sees it."""
    await start(bench)
    await play(bench, [request(0, 5), gap_start(0), release(1)])
    frames = [bench.env.streams.decisions.recv_nowait().tdata for _ in range(3)]
    assert frames == [
        [0x0000_0000_4300_0000, 0x0000_0000_0400_0005, 0x0000_0000_0000_0000],
        [0x0001_0000_0000_0000],
        [0x0002_0001_0700_0000, 0x0002_0000_0000_0000],
    ]


@stream_test()
async def empty_lists_wait_for_a_stalled_consumer(bench: Bench) -> None:
    """They fill no FIFO, so the core could run ahead until it had lost count of them."""
    host, streams = bench.host, bench.env.streams
    for empty in (64, 65, 140):  # With 65, the request's number is 64 on from the next to leave.
        await start(bench)
        await play(bench, [request(0, 5)])
        streams.decisions.pause = True
        gaps = cycle((gap_start(0, dma_busy=True), gap_end(0)))
        streams.send(*islice(gaps, empty), request(0, 5))
        done = None
        while done != (done := await host.read(regs.EVENTS_DONE)):
            await pins.wait(200)
        assert 64 <= done < 80
        streams.decisions.pause = False
        await settle(bench)


@stream_test()
async def sequence_passes_its_top_bit(bench: Bench) -> None:
    for first in (0x7F80, 0xFF80):
        await start(bench)
        await bench.host.settle()
        pins.inside("u_framer.sequence_o").value = bench.env.core.first_sequence = first
        await play(bench, [release(0)] * 130)


@stream_test()
async def bus_pushes_but_cannot_pop(bench: Bench) -> None:
    host, streams = bench.host, bench.env.streams
    await start(bench)
    streams.decisions.pause = True
    streams.send(request(0, 5))
    await until(bench, streams.events.idle)
    await host.push(request(0, 6))
    await pins.wait(200)
    assert (await host.status()).decisions
    words = await host.read_all((regs.DECISION_PEEK, regs.DECISION_CLAIM, regs.WARNINGS))
    assert not any(words.values())
    assert (await host.send(ApbItem(regs.DECISION_POP))).error
    streams.decisions.pause = False
    await settle(bench)


@stream_test()
async def late_busy_counts_moves_that_are_on_their_way(bench: Bench) -> None:
    """Each gap has the budget for one promotion. The first waits at each stage in turn."""
    env = bench.env
    env.copier.delays = (100,)
    for lists_ahead, stall in ((0, 0), (0, 400), (1, 400)):
        await start(bench, regs.MODE_LATE_BUSY.mask)
        await play(bench, PROMOTIONS[:-1])
        env.streams.decisions.pause = bool(stall)
        env.streams.send(*[release(4)] * lists_ahead, gap_start(1, 10), gap_start(2, 10))
        await pins.wait(stall)
        env.streams.decisions.pause = False
        await settle(bench)
        await play(bench, [gap_start(3, 10)])
        assert [len(each.decisions) for each in bench.scoreboard.outcomes[-3:]] == [1, 0, 1]


@stream_test()
async def late_busy_has_no_gap_between_the_stages(bench: Bench) -> None:
    """The second gap comes in each cycle of the first one's way to the engine."""
    env = bench.env
    env.copier.fate = lambda: HANG
    for delay in range(30 + 4 * bench.design.slots * (bench.design.ranker == "scan")):
        await start(bench, regs.MODE_LATE_BUSY.mask)
        await play(bench, PROMOTIONS[:-1])
        env.streams.send(gap_start(1, 10))
        await pins.wait(delay)
        await play(bench, [gap_start(2, 10)])
        assert [len(each.decisions) for each in bench.scoreboard.outcomes[-2:]] == [1, 0], delay
        env.copier.resume(0)
        await settle(bench)


@stream_test()
async def late_busy_counts_nothing_but_moves(bench: Bench) -> None:
    """An end mark or another decision is held up at each stage, or a restart has dropped a move."""
    env = bench.env
    for ahead in ([gap_start(3, dma_busy=True)], [release(4)], [release(3)], [release(4)] * 2):
        await start(bench, regs.MODE_LATE_BUSY.mask)
        await play(bench, PROMOTIONS[:-1])
        env.streams.decisions.pause = True
        for event in (*ahead, gap_start(1, 10)):
            env.streams.send(event)
            await pins.wait(100)
        env.streams.decisions.pause = False
        await settle(bench)
        assert len(bench.scoreboard.outcomes[-1].decisions) == 1, ahead
        env.streams.decisions.pause = True
        env.streams.send(release(4), gap_start(2, 10))
        await pins.wait(200)
        await restart(bench)
        env.streams.decisions.pause = False


@stream_test()
async def late_busy_ends_with_the_last_move(bench: Bench) -> None:
    """One move leaves the decision FIFO in each of the cycles around the next one's entry."""
    env = bench.env
    for delay in range(30 + 4 * bench.design.slots * (bench.design.ranker == "scan")):
        await start(bench, regs.MODE_LATE_BUSY.mask)
        await play(bench, PROMOTIONS[:-1])
        env.streams.decisions.pause = True
        env.streams.send(gap_start(3, dma_busy=True), gap_start(1, 20))
        await pins.wait(10 + delay)
        env.streams.decisions.pause = False
        await settle(bench)
        await pins.wait(10)
        await play(bench, [gap_start(2, 10)])
        assert [len(each.decisions) for each in bench.scoreboard.outcomes[-2:]] == [2, 1], delay


@stream_test(lambda design: design.decision_depth >= 16)
async def decision_takes_two_cycles_and_a_mark_one(bench: Bench) -> None:
    dut, sink = pins.top(), bench.env.streams.decisions
    await start(bench)
    await play(bench, [release(4)])
    sink.pause = True
    bench.env.streams.send(request(0, 5), gap_start(0), gap_end(0), release(0), request(1, 999))
    await pins.wait(300)
    sink.pause = False
    await dut.decision_tready_i.rising_edge
    seen = ""
    for _ in range(16):
        await dut.clk_i.falling_edge
        seen += "dM"[pins.sample(dut.decision_tlast_o)] if dut.decision_tvalid_o.value else "."
    assert seen == "d.dMMM.dM.d.dM.."
    await settle(bench)


@stream_test()
async def restart_in_each_cycle_of_a_swap(bench: Bench) -> None:
    """It leaves whole or not at all, and the new run waits for it."""
    env, ends = bench.env, set()
    env.copier.delays = (20,)
    await start(bench)
    for delay in range(70):
        await play(bench, SWAP[:-1])
        env.streams.decisions.clear()
        await bench.host.push(SWAP[-1])
        await pins.wait(delay)
        await restart(bench)
        await play(bench, [release(4)])
        beats = [Beat.of(word, 0) for word in env.streams.decisions.recv_nowait().tdata]
        ends.add("dropped" if beats[0].fresh else (len(beats), beats[-1].cut))
    assert {"dropped", (1, True), (3, False)} <= ends


@stream_test()
async def restart_waits_for_the_last_end_mark(bench: Bench) -> None:
    """The mark is on offer, so it may not change, and it is not the new run's first beat."""
    sink = bench.env.streams.decisions
    await start(bench)
    await play(bench, [request(0, 5)])
    sink.clear()
    sink.pause = True
    bench.env.streams.send(gap_start(0))
    await pins.wait(100)
    await restart(bench)
    await pins.wait(100)
    sink.pause = False
    await play(bench, [release(4)])
    assert [Beat.of(sink.recv_nowait().tdata[0], 0).fresh for _ in range(2)] == [False, True]


@stream_test()
async def restart_and_reset_in_traffic(bench: Bench) -> None:
    """With lists open, decisions waiting, moves in flight or failing, and other capacities next."""
    env, random = bench.env, bench.random
    roughen(bench)
    env.copier.fate = lambda: random.choice((DONE, DONE, FAIL))
    for config, policy, stimuli in streams(bench, bench.options.events // 2, length=30):
        await bench.host.enable(config, policy)
        env.streams.send(*(each for each in stimuli if isinstance(each, Event)))
        await until(bench, lambda: env.core.closed > 10)
        for _ in range(random.choice((0, 0, 1, 2))):
            await pins.wait(random.randrange(60))
            await restart(bench, (regs.SRAM_CAPACITY, random.randint(0, config.sram)))
        if random.random() < 0.3:
            await Timer(pins.PERIOD // 4)
            env.streams.events.clear()
            env.streams.reports.clear()
            await pins.reset()
    await bench.host.write(regs.CONTROL, 0)
