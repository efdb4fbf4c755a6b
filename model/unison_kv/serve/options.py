"""What the modelled server is like: its memory, its costs and its limits."""

import math
from dataclasses import asdict, dataclass

from unison_kv.config import MAX_TOKENS, MAX_U32
from unison_kv.errors import InputError
from unison_kv.serve.admission import ADMISSIONS, MAX_WAIT_S

_LARGEST_AMOUNT = 1e9


def _check(name: str, value: float, lowest: int, highest: float = math.inf) -> None:
    if not lowest <= value <= highest:
        limits = f"from {lowest} to {highest:,.0f}" if highest < math.inf else f"at least {lowest}"
        raise InputError(f"{name} is {value}, but must be {limits}")


@dataclass(frozen=True)
class Costs:
    """An engine step gives each running request a token. Prefill in it delays them all."""

    prefill_us: float = 20.0  # A prompt token that is not cached.
    decode_ms: float = 10.6  # A step.
    prefill_us_per_position: float = 0.0  # The token at position n costs n times this more.
    decode_us_per_context_token: float = 0.0  # In each step, for all that is being decoded.
    decode_us_per_sequence: float = 0.0
    load_us: float = 0.0  # A token brought back from host memory.

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            _check(name, value, 0, _LARGEST_AMOUNT)


@dataclass(frozen=True)
class ServeOptions:
    kv_tokens: int
    costs: Costs = Costs()
    concurrency: int | None = None  # None starts each session at its recorded time.
    shared_prefix: int = 0  # For the sessions of which the trace does not tell.
    admission: str = "off"
    max_wait_s: float = MAX_WAIT_S
    sequence_tokens: int = 0  # Room that each sequence takes besides its tokens.
    whole: bool = False  # A context is kept whole or not at all.
    host_tokens: int = 0  # Host memory that gets a copy of all that is computed.
    block_tokens: int = 1  # Hits are whole blocks.
    step_tokens: int = 16_384  # The most that one step computes.
    max_running: int = 256
    # Where a trace has no completion times, an answer is taken to have lasted this long for each
    # token, and the rest of the interval to be the pause. None means `costs.decode_ms`.
    recorded_decode_ms: float | None = None

    def __post_init__(self) -> None:
        if self.admission not in ADMISSIONS:
            raise InputError(f"admission is {self.admission!r}; choose {' or '.join(ADMISSIONS)}")
        _check("kv_tokens", self.kv_tokens, 1, MAX_U32)
        _check("shared_prefix", self.shared_prefix, 0, MAX_TOKENS)
        _check("max_wait_s", self.max_wait_s, 0, _LARGEST_AMOUNT)
        _check("sequence_tokens", self.sequence_tokens, 0, self.kv_tokens - 1)
        _check("host_tokens", self.host_tokens, 0)
        _check("recorded_decode_ms", self.recorded_decode_ms or 0, 0, _LARGEST_AMOUNT)
        for name in "concurrency", "block_tokens", "step_tokens", "max_running":
            if (value := getattr(self, name)) is not None:
                _check(name, value, 1)
