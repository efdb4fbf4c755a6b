"""What waits for a move on unison_stream and what does not, and moves that fail or never end."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import product
from typing import Any

import cocotb

from unison_kv.config import MAX_TOKENS
from unison_kv.events import DESCRIPTORS, Decision, DecisionKind, Event
from unison_kv.policies import make_policy
from unison_kv.scheduler import Scheduler
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.stream.dma import DONE, FAIL, HANG
from unison_kv_tb.bench.stream.host import play, restart, settle, start, stream_test, until
from unison_kv_tb.bench.suite.random_tests import streams
from unison_kv_tb.bench.suite.registers_tests import RegisterModel
from unison_kv_tb.bench.suite.sideband_tests import PROMOTIONS, SWAP
from unison_kv_tb.bench.suite.stream_tests import roughen
from unison_kv_tb.bench.testing import Bench
from unison_kv_tb.memory import DataLossError
from unison_kv_tb.registers import beats, regs
from unison_kv_tb.scenarios.notation import AMPLE, gap_start, release, request

FAILED = regs.MOVE_IRQ_STATE_FAILED.mask
OVERDUE = regs.MOVE_IRQ_STATE_OVERDUE.mask
STRAY = regs.MOVE_IRQ_STATE_STRAY.mask

# Slot 1 is promoted with 60 tokens. Until that is over, SRAM has 40 free and HBM 240.
PROMOTION = (request(0, 100), request(1, 60), release(0), gap_start(1, AMPLE))
_LONGER_THAN_AN_EVENT = 150  # Cycles.
_LONGER_THAN_A_REPORT = 16


async def hang(bench: Bench, events: Sequence[Event] = PROMOTION, **settings: Any) -> None:
    """A new run, whose moves never end."""
    bench.env.copier.fate = lambda: HANG
    await start(bench, **settings)
    await play(bench, events)
    bench.env.copier.fate = lambda: DONE


async def waits(bench: Bench, *events: Event) -> bool:
    """Whether their lists are still open after a while. Then the moves may end."""
    env = bench.env
    env.streams.send(*events)
    await pins.wait(len(events) * _LONGER_THAN_AN_EVENT)
    is_open: bool = env.core.closed < env.core.accepted
    assert is_open == bool(await bench.host.read(regs.WAIT_CYCLES))
    for tag in list(env.copier.hung):
        env.copier.resume(tag)
    await settle(bench)
    return is_open


async def abort(bench: Bench, *tags: int) -> None:
    for tag in tags:
        bench.env.copier.drop(tag)
    await bench.host.write(regs.MOVE_ABORT, sum(1 << tag for tag in tags))


@stream_test()
async def only_what_touches_a_move_waits(bench: Bench) -> None:
    for expected, *events in (
        (True, request(1, 60)),
        (True, release(1)),
        (False, request(2, 40), release(2)),
        (False, request(2, 240)),
        (True, request(2, 241)),
        (False, request(2, 200), request(2, 240), request(2, 1), request(3, 239)),
        (True, request(2, 200), request(2, 241)),
        (False, request(1, 0), request(1 + 2**15, 1)),
    ):
        await hang(bench)
        assert await waits(bench, *events) == expected, events


@stream_test()
async def each_bit_of_the_room_counts(bench: Bench) -> None:
    """Once the first request is in, the second has only this bit of the room to fit in."""
    for tier, bit in product(("sram", "hbm"), range(7, 32)):
        await start(bench, **{"sram": 0, "hbm": 0, tier: 2**bit + 100})
        assert not await waits(bench, request(0, 100), request(1, 60)), (tier, bit)


@stream_test()
async def largest_move_leaves_all_its_room(bench: Bench) -> None:
    """A request outgrows one tier and moves to the other. The next needs all that it left."""
    most = MAX_TOKENS - 1
    for sram, hbm in ((most, MAX_TOKENS), (MAX_TOKENS, most)):
        events = [request(2, MAX_TOKENS)] * (sram > hbm) + [request(0, most), release(2)]
        await hang(bench, events, sram=sram, hbm=hbm)
        bench.env.copier.fate = lambda: HANG
        assert await waits(bench, request(0, MAX_TOKENS), request(1, most))


@stream_test()
async def report_in_each_cycle_of_other_decisions(bench: Bench) -> None:
    """They share the ledger's adder and its write port, so the move's room and marks could drop."""
    env = bench.env
    for fate, delay in product((DONE, FAIL), range(8)):
        await hang(bench)
        env.streams.decisions.pause = True
        env.streams.send(*[request(2, 1)] * 3)
        await pins.wait(_LONGER_THAN_AN_EVENT)
        env.streams.decisions.pause = False
        await pins.wait(delay)
        env.copier.resume(0, fate)
        await settle(bench)
        assert not await waits(bench, request(3, 300), request(1, 60)), (fate, delay)


def must_wait(bench: Bench, coming: list[Decision]) -> bool:
    """By the rules of docs/stream.md, on the memory's own pages."""
    copier, kind = bench.env.copier, coming[0].kind
    decisions = coming[: 2 if kind == DecisionKind.SWAP_OUT else 1]
    moving = {copy.session.slot for move in copier.moves.values() for copy in move.copies}
    if kind != DecisionKind.ERROR and moving & {decision.slot for decision in decisions}:
        return True
    if kind in DESCRIPTORS and len(copier.moves) == bench.design.moves:
        return True
    memory = deepcopy(copier.memory)
    try:
        for decision in decisions:
            session = memory.sessions.get(decision.slot)
            memory.obey(decision, lost=bool(session and session.spoilt))
    except DataLossError:
        return True
    return False


@stream_test()
async def nothing_waits_without_cause(bench: Bench) -> None:
    """No move ends until the stream stops for one, so each wait is judged and each haste shows."""
    env, random, stops = bench.env, bench.random, 0
    copier = env.copier
    copier.fate = lambda: HANG
    for config, policy, stimuli in streams(bench, bench.options.events):
        events = [stimulus for stimulus in stimuli if isinstance(stimulus, Event)]
        model = Scheduler(config, make_policy(policy))
        decisions = [decision for event in events for decision in model.step(event)]
        await bench.host.enable(config, policy)
        copier.tallies.clear()
        env.streams.send(*events)
        deadline = pins.cycle() + len(events) * bench.host.patience // 10
        while env.core.closed < len(events):
            assert pins.cycle() < deadline, "the stream hangs"
            before = await bench.host.read(regs.WAIT_CYCLES)
            await pins.wait(_LONGER_THAN_A_REPORT)
            if await bench.host.read(regs.WAIT_CYCLES) - before > _LONGER_THAN_A_REPORT:
                coming = decisions[sum(copier.tallies[k.name.lower()] for k in DecisionKind) :]
                assert must_wait(bench, coming), f"{coming[0]} waits for nothing"
                copier.resume(random.choice(sorted(copier.hung)), random.choice((DONE, DONE, FAIL)))
                stops += 1
        for tag in sorted(copier.hung):
            copier.resume(tag)
        await settle(bench)
    assert stops


@stream_test()
async def report_takes_three_cycles_and_a_failure_five(bench: Bench) -> None:
    """What waited for it is judged in the next cycle, and offered in the one after."""
    dut, env = pins.top(), bench.env
    for fate, cycles in ((DONE, 3), (FAIL, 5)):
        await hang(bench)
        env.streams.send(release(1))
        await pins.wait(_LONGER_THAN_AN_EVENT)
        env.copier.resume(0, fate)
        await dut.done_tvalid_i.rising_edge
        seen = []
        for _ in range(cycles + 2):
            await dut.clk_i.falling_edge
            seen.append((pins.sample(dut.done_tready_o), pins.sample(dut.decision_tvalid_o)))
        assert seen == [(1, 0), *[(0, 0)] * (cycles - 1), (1, 0), (1, 1)]
        await settle(bench)


@stream_test()
async def trim_waits_for_its_victim(bench: Bench) -> None:
    await hang(bench, trim=True)
    assert await waits(bench, request(2, 240, pin=True), request(3, 70))
    assert bench.env.copier.tallies["trim"] == 1


@stream_test()
async def swap_needs_only_the_difference(bench: Bench) -> None:
    """Both tiers are as full as they may be. The fuller one's room comes back at the end."""
    for down, up in ((100, 70), (70, 100), (100, 100)):
        swap = (request(0, down, turn=9), request(1, up), gap_start(1, AMPLE))
        for event, expected in (
            (release(0), True),
            (release(1), True),
            (request(2, 30), down != up),
        ):
            await hang(bench, swap, sram=max(down, up) + 30 * (down == up), hbm=100)
            assert bench.env.copier.hung == {0}
            assert await waits(bench, event) == expected, (down, up, event)


@stream_test()
async def tags_run_out_and_return_in_any_order(bench: Bench) -> None:
    env, most = bench.env, bench.design.moves
    guests = [request(slot, 1) for slot in range(1, most + 2)]
    await hang(bench, [request(0, 100), *guests, release(0)], max_steps=255)
    env.copier.fate = lambda: HANG
    env.streams.send(gap_start(1, AMPLE))
    await until(bench, lambda: len(env.copier.hung) == most)
    await pins.wait(_LONGER_THAN_AN_EVENT)
    assert await bench.host.read(regs.MOVE_STATUS) == 2**most - 1
    assert env.copier.tallies["promote"] == most
    env.copier.resume(most - 1)
    await settle(bench)
    await bench.host.write(regs.MOVE_ABORT, 0)
    await abort(bench, 0, most - 1)
    for tag in bench.random.sample(range(1, most - 1), most - 2):
        env.copier.resume(tag, FAIL if tag % 2 else DONE)
        await settle(bench)
        await pins.wait(20)
        assert await bench.host.read(regs.MOVE_STATUS) == sum(1 << t for t in env.copier.hung)
    await play(bench, guests)
    assert env.copier.tallies["lost"] == 2 * (2 + (most - 1) // 2)


@stream_test()
async def only_a_move_needs_a_tag(bench: Bench) -> None:
    """Even with every tag taken, and overdue."""
    most = bench.design.moves
    guests = [request(slot, 1) for slot in range(1, most + 1)]
    await bench.host.write(regs.MOVE_TIMEOUT, _LONGER_THAN_A_REPORT)
    await hang(bench, [request(0, 100), *guests, release(0), gap_start(1, AMPLE)], max_steps=255)
    await until(bench, lambda: len(bench.env.copier.hung) == most)
    await pins.wait(_LONGER_THAN_AN_EVENT)
    assert regs.MOVE_STATUS_OVERDUE.get(await bench.host.read(regs.MOVE_STATUS)) == 2**most - 1
    assert not await waits(bench, request(most + 1, 1))


async def causes_are(bench: Bench, causes: int) -> None:
    """Each of them alone raises irq_o, and no other does."""
    for enabled in (FAILED, OVERDUE, STRAY, 0):
        await bench.host.write(regs.MOVE_IRQ_ENABLE, enabled)
        assert await bench.host.read(regs.MOVE_IRQ_STATE) == causes
        await pins.wait(1)
        assert pins.sample(pins.top().irq_o) == bool(causes & enabled)


@stream_test()
async def failure_marks_its_slots_until_they_are_placed(bench: Bench) -> None:
    """The memory checks each mark. A failure in a request's own list marks only its place."""
    env = bench.env
    for events, again, marks in (
        (PROMOTION, [request(1, 60)], 2),
        (PROMOTION, [release(1), request(1, 60)], 0),
        (SWAP, [request(0, 100), request(1, 100)], 4),
        ([request(0, 100), request(0, 101)], [request(0, 101)], 1),
    ):
        env.copier.tallies.clear()
        env.copier.fate = lambda: FAIL
        await start(bench)
        await play(bench, [*events, *again, *again])
        assert env.copier.tallies["lost"] == marks
        await bench.host.write(regs.MOVE_IRQ_STATE, STRAY | OVERDUE)
        await causes_are(bench, FAILED)
        await bench.host.write(regs.MOVE_IRQ_STATE, FAILED)
        await causes_are(bench, 0)


@stream_test()
async def overdue_move_is_aborted(bench: Bench) -> None:
    host, env = bench.host, bench.env
    await host.write(regs.MOVE_TIMEOUT, 200)
    await hang(bench)
    began = pins.cycle()
    env.streams.send(request(1, 60))
    while (status := await host.read(regs.MOVE_STATUS)) == 1:
        assert pins.cycle() - began < 400
    assert pins.cycle() - began > 200 and status == 1 | regs.MOVE_STATUS_OVERDUE.put(1)
    await host.write(regs.MOVE_IRQ_STATE, OVERDUE)
    await causes_are(bench, OVERDUE)
    await abort(bench, 0)
    await settle(bench)
    assert env.copier.tallies["lost"] == 2 and not await host.read(regs.MOVE_STATUS)
    await causes_are(bench, FAILED)


@stream_test()
async def each_bit_of_the_timeout_counts(bench: Bench) -> None:
    """The first move in flight is overdue at the second tick, which irq_o shows a cycle later."""
    host, env, irq = bench.host, bench.env, pins.top().irq_o
    await host.write(regs.MOVE_IRQ_ENABLE, OVERDUE)
    await start(bench)
    env.copier.fate = lambda: HANG
    for timeout in (0, 1, 2, 3, 7, 12, *(4 + 2**bit for bit in range(4, 32))):
        await restart(bench, (regs.MOVE_TIMEOUT, timeout))
        env.streams.send(*PROMOTION)
        while not env.copier.moves:
            await pins.wait(1)
        began = pins.cycle()
        while not pins.sample(irq) and pins.cycle() - began < 50:
            await pins.top().clk_i.falling_edge
        assert pins.cycle() - began == (min(2 * timeout + 1, 50) if timeout else 50), timeout
        await abort(bench, 0)
        await settle(bench)
        await pins.wait(10)


@stream_test()
async def stray_report_is_flagged_and_ignored(bench: Bench) -> None:
    await hang(bench)
    for tag in range(1, 16):
        await causes_are(bench, 0)
        bench.env.streams.reports.send_nowait([tag | beats.FAILED * (tag % 2)])
        await pins.wait(10)
        await bench.host.write(regs.MOVE_IRQ_STATE, FAILED)
        await causes_are(bench, STRAY)
        await bench.host.write(regs.MOVE_IRQ_STATE, STRAY)
    await bench.host.write(regs.MOVE_ABORT, 0xFFFE)
    await pins.wait(10)
    await causes_are(bench, 0)
    assert await waits(bench, request(2, 241), request(1, 60))


@stream_test()
async def wait_cycles_pass_their_top_bit(bench: Bench) -> None:
    host = bench.host
    await hang(bench)
    bench.env.streams.send(release(1))
    await pins.wait(_LONGER_THAN_AN_EVENT)
    for first in (2**31 - 9, 2**32 - 9):
        pins.inside("u_move_regs.wait_cycles_q").value = first
        await pins.wait(20)
        assert await host.read(regs.WAIT_CYCLES) == (first + 20) % 2**32
    assert await waits(bench, release(1))


@stream_test()
async def reset_restores_the_registers_of_moves(bench: Bench) -> None:
    await bench.host.write_all([(regs.MOVE_TIMEOUT, 5), (regs.MOVE_IRQ_ENABLE, OVERDUE)])
    await hang(bench)
    bench.env.streams.send(release(1))
    await pins.wait(_LONGER_THAN_AN_EVENT)
    await pins.reset()
    await RegisterModel(bench).check_all()


@stream_test()
async def restart_waits_for_the_old_moves(bench: Bench) -> None:
    await hang(bench, PROMOTIONS)
    await start(bench)
    bench.env.streams.send(request(0, 100))
    for tag in range(3):
        await pins.wait(_LONGER_THAN_AN_EVENT)
        assert not bench.env.core.closed
        await abort(bench, tag)
    await settle(bench)


@stream_test()
async def run_that_is_disabled_in_its_wait_never_begins(bench: Bench) -> None:
    """Its capacities may change from then on, so it has no room to give."""
    env = bench.env
    await hang(bench)
    await start(bench)
    lists = env.streams.lists
    env.streams.send(request(0, 100))
    await pins.wait(_LONGER_THAN_AN_EVENT)
    await bench.host.write(regs.CONTROL, 0)
    env.copier.resume(0)
    await pins.wait(_LONGER_THAN_AN_EVENT)
    assert env.streams.lists == lists and not await bench.host.read(regs.MOVE_STATUS)
    await start(bench, sram=200)
    await play(bench, [request(0, 200)])


@stream_test()
async def random_failures_and_hangs(bench: Bench) -> None:
    """A handler aborts what is overdue, while other reports come in."""
    host, env, random = bench.host, bench.env, bench.random

    async def handler() -> None:
        while True:
            await pins.wait(random.randint(20, 60))
            overdue = regs.MOVE_STATUS_OVERDUE.get(await host.read(regs.MOVE_STATUS))
            await abort(bench, *(tag for tag in env.copier.hung if overdue >> tag & 1))

    roughen(bench)
    env.copier.fate = lambda: random.choice((DONE, FAIL, HANG))
    await host.write(regs.MOVE_TIMEOUT, 30)
    cocotb.start_soon(handler())
    for config, policy, stimuli in streams(bench, bench.options.events):
        await host.enable(config, policy)
        await play(bench, stimuli)
    assert not await host.read(regs.MOVE_IRQ_STATE) & STRAY


async def without_waiting(bench: Bench, *events: Event) -> None:
    copier = bench.env.copier
    copier.tracked, copier.delays = False, (10 * _LONGER_THAN_AN_EVENT,)
    await bench.host.write(regs.MOVE_MODE, regs.MOVE_MODE_NO_WAIT.mask)
    await start(bench)
    await play(bench, PROMOTION)
    assert not await bench.host.read(regs.MOVE_STATUS)
    await play(bench, events)
    await until(bench, lambda: copier.tallies["finished"])


@stream_test(must_raise=DataLossError)
async def without_waiting_a_hit_reads_garbage(bench: Bench) -> None:
    await without_waiting(bench, request(1, 60))


@stream_test(must_raise=DataLossError)
async def without_waiting_an_old_move_overwrites(bench: Bench) -> None:
    await without_waiting(bench, release(1), request(2, 100))


@stream_test(must_raise=DataLossError)
async def without_waiting_room_is_taken_too_soon(bench: Bench) -> None:
    await without_waiting(bench, request(2, 241))
