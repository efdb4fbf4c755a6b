"""A memory controller that obeys each beat as it comes, and a DMA engine that really copies."""

from collections import Counter
from collections.abc import Callable, Sequence
from random import Random
from typing import Any

import cocotb
from cocotb.task import Task
from pyuvm import uvm_subscriber

from unison_kv.events import Decision, DecisionKind
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.core_monitor import Start
from unison_kv_tb.bench.stream.agent import Report, StreamAgent, Taken
from unison_kv_tb.memory import Move, PagedMemory
from unison_kv_tb.registers import beats

DONE, FAIL, HANG = "done", "fail", "hang"


class CopyingDma(uvm_subscriber):
    streams: StreamAgent

    def build_phase(self) -> None:
        self.random = Random(0)
        self.delays: Sequence[int] = (0,)  # One is drawn for each move: its most cycles a burst.
        self.fate: Callable[[], str] = lambda: DONE
        self.tracked = True  # False under MOVE_MODE.no_wait, where tags mean nothing.
        self.tallies: Counter[str] = Counter()
        self.moves: dict[int, Move] = {}  # By tag.
        self.hung: set[int] = set()
        self._tasks: dict[int, Task[None]] = {}

    def write(self, item: Any) -> None:
        if isinstance(item, Start):
            self._config = item.config
        elif isinstance(item, Taken):
            self._obey(item.beat)
        elif isinstance(item, Report) and item.tag in self.moves:
            self.memory.finish(self.moves.pop(item.tag), item.failed)
        elif isinstance(item, pins.Reset):
            for tag in list(self.moves):
                self.drop(tag)

    def resume(self, tag: int, fate: str = DONE) -> None:
        self.hung.discard(tag)
        self._tasks[tag] = cocotb.start_soon(self._copy(self.moves[tag], tag, fate))

    def drop(self, tag: int) -> None:
        """What software does to the engine before it writes MOVE_ABORT."""
        self._tasks.pop(tag).cancel()
        self.hung.discard(tag)
        self.memory.finish(self.moves.pop(tag), failed=True)

    def _obey(self, beat: beats.Beat) -> None:
        if beat.fresh:
            if self.moves:
                raise CoreFault(f"a new run begins beside {next(iter(self.moves.values()))}")
            self.memory = PagedMemory(self._config.sram, self._config.hbm)
            self.memory.tallies = self.tallies
        if beat.kind == beats.END:
            return
        decision = Decision(DecisionKind(beat.kind), beat.slot, beat.tokens)
        if move := self.memory.obey(decision, beat.lost):
            if not self.tracked:
                cocotb.start_soon(self._copy(move, None, DONE))
            elif self.moves.setdefault(beat.tag, move) is not move:
                raise CoreFault(f"{beat} has the tag of {self.moves[beat.tag]}")
            else:
                self.resume(beat.tag, self.fate())

    async def _copy(self, move: Move, tag: int | None, fate: str) -> None:
        random, delay = self.random, self.random.choice(self.delays)
        for bursts_left in range(3, 0, -1):
            await pins.wait(random.randint(0, delay))
            if fate != DONE and random.randrange(bursts_left) == 0:
                break
            move.copy(-(-move.left // bursts_left))
        if tag is None:
            self.memory.finish(move)
        elif fate == HANG:
            self.hung.add(tag)
        else:
            spare = random.getrandbits(3) << 5
            self.streams.reports.send_nowait([spare | beats.FAILED * (fate == FAIL) | tag])
