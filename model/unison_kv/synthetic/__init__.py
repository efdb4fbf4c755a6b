"""Seeded synthetic traces. The same preset, seed and size always give the same trace."""

import math
from collections.abc import Iterator
from random import Random

from unison_kv.errors import InputError
from unison_kv.files.tracefile import SYNTHETIC_PREFIX
from unison_kv.paths import TRACES_DIR
from unison_kv.synthetic.presets import PAPER_FAMILIES, PRESETS
from unison_kv.synthetic.workload import whole_milliseconds
from unison_kv.trace import Session, Trace

__all__ = ["PAPER_FAMILIES", "PRESETS", "SAMPLE_TRACE", "generate", "generate_sessions"]

SAMPLE_TRACE = TRACES_DIR / "synthetic-agents.csv"  # The preset `agents`, seed 1.


def generate(preset: str, seed: int, sessions: int | None = None) -> Trace:
    """A trace of the preset's own size, or of `sessions`."""
    drawn = list(generate_sessions(preset, seed, sessions))
    return Trace(f"synthetic-{preset}", drawn, synthetic=True)


def generate_sessions(preset: str, seed: int, sessions: int | None = None) -> Iterator[Session]:
    """One session at a time, so that any size fits in memory."""
    if preset not in PRESETS:
        raise InputError(f"unknown preset {preset!r}; choose from {', '.join(PRESETS)}")
    if sessions is not None and sessions < 1:
        raise InputError(f"sessions is {sessions}, but must be at least 1")
    workload = PRESETS[preset]
    random = Random(f"{preset} {seed}")
    start = 0
    for index in range(sessions or workload.sessions):
        name = f"{SYNTHETIC_PREFIX}{preset}-{index}"
        yield Session(name, workload.draw_session(random, start))
        if workload.start_every_s:
            start += whole_milliseconds(-workload.start_every_s * math.log1p(-random.random()))
