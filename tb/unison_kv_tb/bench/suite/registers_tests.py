"""The register map and the bus rules. The register checker also judges each of these transfers."""

import logging
from collections.abc import Iterable, Iterator

from cocotbext.apb import Apb4Bus, ApbHost
from pyuvm import uvm_check_e, uvm_reg, uvm_status_e

from unison_kv.config import MAX_U32
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import ALL_STROBES, SIGNALS, WINDOW, ApbItem
from unison_kv_tb.bench.host import Host
from unison_kv_tb.bench.register_map import register_model, registers
from unison_kv_tb.bench.suite.control_tests import enable, fill_decision_fifo
from unison_kv_tb.bench.testing import Bench, bench_test
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.scenarios.notation import request
from unison_kv_tb.scenarios.stimulus import random_stream

OK = uvm_status_e.UVM_IS_OK
_HAS_EFFECTS = (
    *(regs.CONTROL, regs.MODE, regs.IRQ_STATE, regs.EVENT_PUSH),
    *(regs.MOVE_ABORT, regs.MOVE_IRQ_STATE),
)
_ALWAYS_READ = {"psel_i", "event_valid_i", "desc_ready_i", "dma_busy_i"}
_UNREADABLE = (
    regs.EVENT_PUSH,
    regs.MOVE_ABORT,
    regs.DECISION_POP,
)  # The last while the FIFO is empty.


class RegisterModel:
    def __init__(self, bench: Bench) -> None:
        # It would warn of each volatile field, and these tests know that the core is at rest.
        logging.getLogger("RegModel").setLevel(logging.ERROR)
        self.block = register_model(bench.env.apb.sequencer)
        self.facts = registers(bench.design.top)
        every = {reg.get_address(): reg for reg in self.block.get_registers()}
        self.by_address = {address: every[address] for address in self.facts}
        self.block.PARAMS.predict(self._parameters(bench))
        self.block.DEPTHS.predict(
            regs.DEPTHS_EVENTS.put(bench.design.event_depth)
            | regs.DEPTHS_DECISIONS.put(bench.design.decision_depth)
        )

    @staticmethod
    def _parameters(bench: Bench) -> int:
        values = bench.design.parameters
        return (
            regs.PARAMS_SLOTS.put(values["NUM_SLOTS"])
            | regs.PARAMS_RANKER.put(values["RANKER"])
            | regs.PARAMS_HORIZON.put(values["HORIZON"])
            | regs.PARAMS_SIDEBAND.put(bench.design.sideband)
            | regs.PARAMS_MOVES.put(bench.design.moves)
        )

    def plain(self) -> Iterator[uvm_reg]:
        """The registers that only hold a value while the core is disabled."""
        for address, register in self.by_address.items():
            if self.facts[address].writable and address not in _HAS_EFFECTS:
                yield register

    @staticmethod
    async def check(register: uvm_reg) -> None:
        """Unlike UVM's own check, this includes volatile fields and reserved bits."""
        mirrored = register.get_mirrored_value()
        assert await register.mirror(uvm_check_e.UVM_CHECK) == OK, register.get_name()
        assert register.get_mirrored_value() == mirrored, register.get_name()

    async def check_all(self) -> None:
        for address, register in self.by_address.items():
            if address not in _UNREADABLE:
                await self.check(register)

    async def scramble(self, bench: Bench) -> None:
        for register in self.plain():
            assert await register.write(bench.random.randint(1, MAX_U32)) == OK


@bench_test()
async def reset_values(bench: Bench) -> None:
    model = RegisterModel(bench)
    await model.check_all()
    await model.scramble(bench)
    await enable(bench, regs.MODE_OWN_TIME.mask)
    await bench.host.play([request(0, 100), request(0, 100), request(0, 300), request(1, 300)])
    await fill_decision_fifo(bench, extra=2)
    await pins.reset()
    await RegisterModel(bench).check_all()


@bench_test(decides=False)
async def bit_walking(bench: Bench) -> None:
    model = RegisterModel(bench)
    for register in model.plain():
        # The entries of the hazard table share their data path, so each takes only some bits.
        is_entry = regs.HAZARD < register.get_address() < regs.MOVE_MODE
        bits = bench.random.sample(range(regs.HAZARD_VALUE.width), 1) if is_entry else range(32)
        for bit in bits:
            for word in (1 << bit, MAX_U32 ^ 1 << bit):
                assert await register.write(word) == OK
                await model.check(register)


@bench_test(decides=False)
async def aliasing(bench: Bench) -> None:
    """Whichever of two aliases is written later shows in the other."""
    model = RegisterModel(bench)
    for order in (1, -1):
        for register in list(model.plain())[::order]:
            assert await register.write(bench.random.randint(1, MAX_U32)) == OK
        await model.check_all()


async def refused_everywhere(bench: Bench, addresses: Iterable[int]) -> None:
    """At each of these that is no register's."""
    model = RegisterModel(bench)
    await model.scramble(bench)
    for address in sorted(set(addresses) - set(model.facts)):
        assert (await bench.host.send(ApbItem(address))).error
        assert not await bench.host.try_write(address, bench.random.getrandbits(32) | 1)
    await model.check_all()


@bench_test(decides=False)
async def every_address(bench: Bench) -> None:
    await refused_everywhere(bench, range(WINDOW))


@bench_test(decides=False)
async def holes_and_unaligned_addresses(bench: Bench) -> None:
    """The neighbours of each register: a part of every_address that Icarus has time for."""
    known = registers(bench.design.top)
    await refused_everywhere(bench, (at ^ 1 << bit for at in known for bit in (0, 1, 2, 7, 9)))


@bench_test(decides=False)
async def read_only_and_write_only(bench: Bench) -> None:
    model = RegisterModel(bench)
    for address, register in model.facts.items():
        if not register.writable:
            assert not await bench.host.try_write(address, MAX_U32)
        if not register.readable:
            assert (await bench.host.send(ApbItem(address))).error
    await model.check_all()


@bench_test()
async def partial_strobes(bench: Bench) -> None:
    model, host = RegisterModel(bench), bench.host
    for address, register in registers().items():
        if register.writable and address <= regs.HAZARD:
            for strobes in range(ALL_STROBES):
                assert (await host.send(ApbItem(address, MAX_U32, strobes=strobes))).error
    await model.check_all()
    await enable(bench)
    await host.play([request(0, 1)])
    for strobes in range(ALL_STROBES):
        push = ApbItem(regs.EVENT_PUSH, protocol.push_word(request(1, 1)), strobes=strobes)
        assert (await host.send(push)).error
    await host.write(regs.CONTROL, 0)
    for strobes in range(ALL_STROBES):  # A start would clear the counter.
        assert (await host.send(ApbItem(regs.CONTROL, protocol.ENABLE, strobes=strobes))).error
    assert await host.read(regs.EVENTS_ACCEPTED) == 1


@bench_test(decides=False)
async def protection_is_ignored(bench: Bench) -> None:
    for protection in (*range(8), 0):
        await bench.host.send(ApbItem(regs.PENALTY, protection, protection=protection))
        read = await bench.host.send(ApbItem(regs.PENALTY, protection=protection))
        assert (read.error, read.data) == (False, protection)


@bench_test(decides=False)
async def locks_follow_enable_and_pause(bench: Bench) -> None:
    host = bench.host
    locked = {address: r for address, r in registers().items() if r.write_when and r.readable}

    async def accepted() -> set[str | None]:
        kinds = set()
        for address, register in locked.items():
            before = await host.read(address)
            if await host.try_write(address, before ^ 2):
                kinds.add(register.write_when)
            await host.read(address)
        return kinds

    assert await accepted() == {"disabled", "paused"}
    await host.write(regs.CONTROL, protocol.ENABLE)
    assert await accepted() == set()
    await host.pause()
    assert await accepted() == {"paused"}


@bench_test(decides=False)
async def bandwidth_refuses_0(bench: Bench) -> None:
    assert not await bench.host.try_write(regs.BANDWIDTH, 0)
    assert await bench.host.read(regs.BANDWIDTH) == 65536


@bench_test(decides=False)
async def mode_refuses_what_is_left_out(bench: Bench) -> None:
    design, host = bench.design, bench.host
    for field, built in (
        (regs.MODE_POLICY, design.horizon),
        (regs.MODE_OWN_TIME, True),
        (regs.MODE_EVENT_PORT, design.sideband),
        (regs.MODE_DESCRIPTOR_PORT, design.sideband),
        (regs.MODE_TRIM, True),
        (regs.MODE_LATE_BUSY, True),
    ):
        await host.write(regs.MODE, MAX_U32 ^ registers()[regs.MODE].mask)
        assert await host.try_write(regs.MODE, field.mask) == built
        assert await host.read(regs.MODE) == field.mask * built


@bench_test()
async def pop_takes_one_decision(bench: Bench) -> None:
    """Only a good read pops, and only once, though it is selected for two cycles."""
    host, depth = bench.host, bench.design.decision_depth
    await enable(bench)
    await fill_decision_fifo(bench, extra=0)
    for item in (
        ApbItem(regs.DECISION_PEEK),
        ApbItem(regs.DECISION_CYCLES),
        ApbItem(regs.DECISION_POP, 0),
        ApbItem(regs.DECISION_POP + 1),
        ApbItem(regs.DECISION_POP + 0x400),
    ):
        await host.send(item)
    for left in range(depth, 0, -1):
        assert (await host.status()).decisions == left
        await host.pop()
    assert (await host.send(ApbItem(regs.DECISION_POP))).error
    await host.play([request(0, 1)])


@bench_test()
async def other_completers_transfers_are_ignored(bench: Bench) -> None:
    """On a shared bus, PENABLE is often high while our PSEL is low."""
    host = bench.host
    await enable(bench)
    await fill_decision_fifo(bench, extra=0)
    before = await host.status()
    for address, register in registers().items():
        await host.send(ApbItem(address, selected=False))
        await host.send(ApbItem(address, bench.random.getrandbits(32), selected=False))
        if register.stored and register.readable:
            await host.read(address)
    assert await host.status() == before
    await host.settle()


class ThirdPartyHost(Host):
    """Our sequences, through cocotbext-apb's driver in place of our own."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench.env.apb.sequencer, bench.design)
        bus = Apb4Bus(pins.top(), signals=SIGNALS, optional_signals={})
        self.driver = ApbHost(bus, pins.top().clk_i)
        self.driver.log.setLevel(logging.WARNING)
        self.driver.return_int = True

    async def send(self, item: ApbItem) -> ApbItem:
        if item.write:
            await self.driver.write(item.address, item.data)
        else:
            item.data = await self.driver.read(item.address)
        return item


@bench_test()
async def second_driver(bench: Bench) -> None:
    host = ThirdPartyHost(bench)
    config, stimuli = random_stream(bench.random.getrandbits(32), bench.design.slots, 60)
    await host.identify()
    await host.driver.write(regs.ID, 0, error_expected=True)
    await host.driver.write(regs.PENALTY, 0, strb=0b0011, error_expected=True)
    await host.enable(config)
    await host.play(stimuli)
    assert (await host.counters()).events_done == 60


class CarelessHost(Host):
    """Leaves X on every input that means nothing between transfers, and on PWDATA in a read."""

    async def send(self, item: ApbItem) -> ApbItem:
        await super().send(item)
        for name in set(pins.present(pins.INPUTS)) - _ALWAYS_READ:
            signal = getattr(pins.top(), name)
            signal.value = "X" * len(signal)
        await pins.wait(1)
        pins.top().penable_i.value = 0
        return item


@bench_test()
async def unknown_idle_inputs(bench: Bench) -> None:
    host = CarelessHost(bench.env.apb.sequencer, bench.design)
    config, stimuli = random_stream(bench.random.getrandbits(32), bench.design.slots, 60)
    await host.enable(config, mode=regs.MODE_EVENT_PORT.put(bench.design.sideband))
    await host.play(stimuli)
    await host.counters()
