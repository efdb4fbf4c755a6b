"""The written scenarios, and the cases whose size follows the table's."""

from dataclasses import replace
from itertools import product
from typing import Any

from unison_kv.config import MAX_TOKENS, MAX_U32, Config
from unison_kv.events import DecisionKind, Event, EventKind
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.scenarios import SCENARIOS, Scenario
from unison_kv_tb.scenarios.notation import AMPLE, BASE, complete, gap_start, release, request


def scenario_test(written: Scenario) -> Any:
    @bench_test(
        name=written.name,
        needs=lambda design: (
            design.slots >= written.config.slots and (design.horizon or written.policy == "unison")
        ),
    )
    async def run(bench: Bench) -> None:
        scenario = written.with_slots(bench.design.slots)
        await bench.host.enable(scenario.config, scenario.policy)
        await bench.host.play(scenario.stimuli)
        await bench.host.counters()
        assert [outcome.decisions for outcome in bench.scoreboard.outcomes] == scenario.expected

    return run


# cocotb finds tests among a module's names.
globals().update({scenario.name: scenario_test(scenario) for scenario in SCENARIOS})


@bench_test(needs=lambda design: design.slots >= BASE.slots and design.horizon)
async def scenarios_under_horizon(bench: Bench) -> None:
    """TIDE's and SPEAR's corners again, where only the model knows the decisions."""
    for written in SCENARIOS:
        if written.policy == "unison" and not written.config.trim:
            scenario = written.with_slots(bench.design.slots)
            await bench.host.enable(scenario.config, "horizon")
            await bench.host.play(scenario.stimuli)


@bench_test()
async def every_event_in_every_state(bench: Bench) -> None:
    last = bench.design.slots - 1
    ways_in = [
        [],
        [request(last, 10)],
        [request(last, 10, pin=True)],
        [request(last, 10), gap_start(last)],
        [request(last, 10), complete(last)],
    ]
    await bench.host.enable(Config(bench.design.slots))
    for kind in (*EventKind, 0):
        await bench.host.play([Event(kind, last + 1, tokens=20)])
        assert bench.scoreboard.outcomes[-1].decisions[0].kind == DecisionKind.ERROR
        for way_in in ways_in:
            await bench.host.play([*way_in, Event(kind, last, tokens=20), release(last)])


@bench_test()
async def extreme_capacities(bench: Bench) -> None:
    for sram, hbm in product((0, MAX_TOKENS, MAX_U32), repeat=2):
        await bench.host.enable(Config(bench.design.slots, sram, hbm))
        await bench.host.play([request(0, MAX_TOKENS), request(1, 1), gap_start(1, MAX_U32)])
        await bench.host.counters()


@bench_test()
async def longest_list_of_victims(bench: Bench) -> None:
    slots = bench.design.slots
    for policy in bench.policies:
        await bench.host.enable(replace(BASE, slots=slots, sram=1, hbm=slots - 1), policy)
        await bench.host.play(request(slot, 1, turn=slot * 7 % 51) for slot in range(slots))
        await bench.host.play([request(0, max(2, slots - 1))])
        await bench.host.counters()
        assert len(bench.scoreboard.outcomes[-1].decisions) == (slots + 2 if slots > 2 else 3)


@bench_test(needs=lambda design: design.slots >= 256)
async def most_tide_steps(bench: Bench) -> None:
    size = MAX_TOKENS // 256
    config = replace(BASE, slots=bench.design.slots, sram=size * 256, hbm=size * 256)
    await bench.host.enable(replace(config, max_steps=255, bandwidth=MAX_U32))
    await bench.host.play([request(0, size * 256), *(request(n, size) for n in range(1, 256))])
    await bench.host.play([release(0), gap_start(1, AMPLE)])
    await bench.host.counters()
    assert len(bench.scoreboard.outcomes[-1].decisions) == 255


@bench_test(needs=lambda design: design.slots >= 256)
async def fullest_tiers(bench: Bench) -> None:
    """256 of the largest sessions come within 256 tokens of the largest capacity."""
    for sram, hbm in ((MAX_U32, 0), (0, MAX_U32)):
        await bench.host.enable(Config(bench.design.slots, sram, hbm))
        await bench.host.play(request(slot, MAX_TOKENS, pin=True) for slot in range(256))
        await bench.host.counters()
        await bench.host.play(release(slot) for slot in range(0, 256, 2))
        await bench.host.counters()
