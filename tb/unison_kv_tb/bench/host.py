"""The sequences of a well-behaved driver, which tests and replays build on."""

from collections.abc import Iterable
from itertools import groupby, islice
from typing import NamedTuple, cast

from pyuvm import uvm_sequence

from unison_kv.config import Config
from unison_kv.errors import ToolError
from unison_kv.events import Commit, Event
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.apb import ApbItem, ApbSequencer
from unison_kv_tb.engine import Counters, Design
from unison_kv_tb.registers import protocol, regs


class Status(NamedTuple):
    idle: int
    paused: int
    events: int
    decisions: int


class Host(uvm_sequence):
    def __init__(self, sequencer: ApbSequencer, design: Design) -> None:
        super().__init__("host")
        self.sequencer = sequencer
        self._transfer = sequencer.driver.transfer
        self.design = design
        # No correct core goes this long without taking an event or giving a decision.
        self.patience = 200 * (design.slots + 30)
        self._writer = protocol.EventWriter()
        self._config: Config | None = None

    async def send(self, item: ApbItem) -> ApbItem:
        await self._transfer(item)
        return item

    async def read(self, address: int) -> int:
        item = await self.send(ApbItem(address))
        if item.error:
            raise CoreFault(f"the read of 0x{address:03X} got PSLVERR")
        return item.data

    async def try_write(self, address: int, word: int) -> bool:
        return not (await self.send(ApbItem(address, word))).error

    async def write(self, address: int, word: int) -> None:
        if not await self.try_write(address, word):
            raise CoreFault(f"the write of 0x{word:X} to 0x{address:03X} got PSLVERR")

    async def write_all(self, writes: Iterable[protocol.Write]) -> None:
        for address, word in writes:
            await self.write(address, word)

    async def read_all(self, addresses: Iterable[int]) -> dict[int, int]:
        return {address: await self.read(address) for address in addresses}

    async def identify(self) -> dict[int, int]:
        """A stale build would pass every test of the wrong design."""
        words = await self.read_all(protocol.IDENTITY_REGISTERS)
        if (found := protocol.identify(words)) != self.design:
            raise ToolError(f"the build should be {self.design}, but reads back as {found}")
        return words

    async def enable(self, config: Config, policy: str = "unison", mode: int = 0) -> None:
        self._config, self._writer = config, protocol.EventWriter()
        await self.write_all(protocol.start_writes(config, policy, mode))

    async def status(self) -> Status:
        word = await self.read(regs.STATUS)
        return Status(
            regs.STATUS_IDLE.get(word),
            regs.STATUS_PAUSED.get(word),
            regs.STATUS_EVENTS_QUEUED.get(word),
            regs.STATUS_DECISIONS_QUEUED.get(word),
        )

    async def try_push(self, event: Event) -> bool:
        *staging, push = self._writer.writes(event)
        await self.write_all(staging)
        return await self.try_write(*push)

    async def push(self, *events: Event) -> None:
        for event in events:
            await self.write_all(self._writer.writes(event))

    async def pop(self) -> bool:
        """Read one decision, if there is one. The monitor takes note of what it is."""
        if not await self.read(regs.DECISION_PEEK):
            return False
        await self.read(regs.DECISION_CYCLES)
        await self.read(regs.DECISION_POP)
        return True

    async def drain(self) -> None:
        while await self.pop():
            pass

    async def until(self, *, idle: bool = False, paused: bool = False, room: int = 0) -> Status:
        """Keep reading decisions until STATUS says this."""
        since, last = pins.cycle(), None
        while True:
            status = await self.status()
            for _ in range(status.decisions):
                if not await self.pop():
                    raise CoreFault("STATUS counts a decision that DECISION_PEEK does not show")
            has_room = self.design.event_depth - status.events >= room
            arrived = has_room and status.idle >= idle and status.paused >= paused
            # At rest, one more STATUS shows the monitor that no decision is left.
            if arrived and (room or not status.decisions):
                return status
            if status.decisions or status != last:
                since, last = pins.cycle(), status
            elif pins.cycle() - since > self.patience:
                raise CoreFault(f"the core hangs: {status} for {self.patience} cycles")
            else:
                await pins.wait(min(4 + pins.cycle() - since, 16 + self.design.slots))

    async def settle(self) -> None:
        await self.until(idle=True)

    async def pause(self) -> Status:
        await self.write(regs.CONTROL, protocol.ENABLE | protocol.PAUSE)
        return await self.until(paused=True)

    async def resume(self, config: Config | None = None) -> None:
        if config is not None:
            await self.write_all(protocol.settings_writes(config, self._config))
            self._config = config
        await self.write(regs.CONTROL, protocol.ENABLE)

    async def play(self, stimuli: Iterable[Event | Commit]) -> None:
        """Send a stream, with each commit in its place, and read all of its decisions."""
        depth, room = self.design.event_depth, 0
        for stimulus in stimuli:
            if isinstance(stimulus, Commit):
                await self.until(room=depth)
                await self.pause()
                await self.resume(stimulus.config)
                continue
            if not room:
                room = min(depth - (await self.until(room=depth // 2)).events, 4)
            await self.push(stimulus)
            room -= 1
        await self.settle()

    async def play_back_to_back(self, stimuli: Iterable[Event | Commit]) -> None:
        """As `play`, but the event FIFO is filled before any of its events starts."""
        for is_event, group in groupby(stimuli, lambda stimulus: isinstance(stimulus, Event)):
            if not is_event:
                await self.play(group)
                continue
            while burst := list(islice(group, self.design.event_depth)):
                await self.write(regs.CONTROL, protocol.ENABLE | protocol.HOLD)
                await self.push(*cast(list[Event], burst))
                await self.write(regs.CONTROL, protocol.ENABLE)
                await self.settle()

    async def counters(self, also: Iterable[int] = ()) -> Counters:
        """At rest, the scoreboard checks all that this reads."""
        await self.read_all((regs.SRAM_FREE, regs.HBM_FREE, regs.EVENTS_ACCEPTED))
        words = await self.read_all((*protocol.COUNTER_REGISTERS, *also))
        return protocol.decode_counters(words, 0)
