"""The scheduler's settings and the widths of its fields."""

from dataclasses import dataclass

from unison_kv.errors import InputError

MAX_TOKENS = 2**24 - 1
MAX_U32 = 2**32 - 1
TIME_MODULUS = 2**48
MAX_EVENT_SLOT = 2**16 - 1
MAX_EVENT_TURN = 255
LAST_TURN = 50
HAZARD_ONE = 4095
BANDWIDTH_ONE = 65536
NO_HAZARD = (0,) * (LAST_TURN + 1)

RANGES = {
    "slots": (2, 4096),
    "sram": (0, MAX_U32),
    "hbm": (0, MAX_U32),
    "penalty": (0, MAX_U32),
    "gap_init": (0, MAX_U32),
    "bandwidth": (1, MAX_U32),
    "max_steps": (0, 255),
}

# What a commit may change, and what is locked while the core is enabled.
COMMIT_KEYS = ("penalty", "gap_init", "bandwidth", "max_steps", "hazard")
LOCKED_KEYS = ("slots", "sram", "hbm", "trim")

# (sram, hbm) in tokens. Only edge-tight is the paper's.
ENVELOPES = {
    "edge-tight": (10_000, 50_000),
    "edge": (20_000, 100_000),
    "workstation": (50_000, 250_000),
    "server": (100_000, 500_000),
    "rack": (250_000, 1_250_000),
    "cxl": (500_000, 2_500_000),
}


@dataclass(frozen=True, slots=True)
class Config:
    slots: int = 64
    sram: int = 10_000
    hbm: int = 50_000
    penalty: int = 500_000_000
    gap_init: int = 0
    bandwidth: int = BANDWIDTH_ONE
    max_steps: int = 8
    hazard: tuple[int, ...] = NO_HAZARD
    trim: bool = False  # A victim gives up only the tail that is needed.

    def __post_init__(self) -> None:
        for key, (lowest, highest) in RANGES.items():
            value = getattr(self, key)
            if not lowest <= value <= highest:
                raise InputError(f"{key} is {value}, but must be from {lowest} to {highest}")
        if self.trim not in (0, 1):
            raise InputError(f"trim is {self.trim}, but must be 0 or 1")
        if len(self.hazard) != len(NO_HAZARD):
            raise InputError(f"hazard has {len(self.hazard)} entries, but needs {len(NO_HAZARD)}")
        for turn, value in enumerate(self.hazard):
            if not 0 <= value <= HAZARD_ONE:
                raise InputError(f"hazard[{turn}] is {value}, but must be from 0 to {HAZARD_ONE}")
