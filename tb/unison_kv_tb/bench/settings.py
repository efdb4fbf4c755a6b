"""What software has written to the core since its reset, and the timer that follows from it."""

from collections import defaultdict

from unison_kv.config import NO_HAZARD, TIME_MODULUS, Config
from unison_kv_tb.registers import protocol, regs

_AT_RESET = {regs.PRESCALE: 99, regs.MOVE_TIMEOUT: 1 << 24}


class Settings:
    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._words = defaultdict(int, protocol.start_writes(Config()))
        self._words.update(_AT_RESET)
        self._running_since: int | None = None

    def __getitem__(self, address: int) -> int:
        return self._words[address]

    def write(self, address: int, word: int) -> None:
        self._words[address] = word

    def config(self) -> Config:
        hazards = (regs.HAZARD + regs.HAZARD_STRIDE * turn for turn in range(len(NO_HAZARD)))
        return Config(
            self._slots,
            self[regs.SRAM_CAPACITY],
            self[regs.HBM_CAPACITY],
            self[regs.PENALTY],
            self[regs.GAP_INIT],
            self[regs.BANDWIDTH],
            regs.MAX_STEPS_VALUE.get(self[regs.MAX_STEPS]),
            tuple(regs.HAZARD_VALUE.get(self[address]) for address in hazards),
            bool(regs.MODE_TRIM.get(self[regs.MODE])),
        )

    def timer(self, cycle: int) -> int:
        time = self[regs.TIMER_HI] << 32 | self[regs.TIMER_LO]
        if self._running_since is not None:
            period = regs.PRESCALE_VALUE.get(self[regs.PRESCALE]) + 1
            time += (cycle - self._running_since) // period
        return time % TIME_MODULUS

    def start_timer(self, write_cycle: int) -> None:
        self._running_since = write_cycle + 1

    def stop_timer(self, write_cycle: int) -> None:
        stopped_at = self.timer(write_cycle + 1)
        self._words[regs.TIMER_HI], self._words[regs.TIMER_LO] = divmod(stopped_at, 1 << 32)
        self._running_since = None
