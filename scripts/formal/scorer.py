"""Simulates both rankers' arithmetic at full width, for every hazard, against the model."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random

from formal.sby import PROPERTIES_DIR, Outcome
from unison_kv.config import HAZARD_ONE, MAX_U32
from unison_kv.paths import rtl_sources
from unison_kv.policies.spear import MIN_SURVIVAL, spear_score
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.verilate import verilate

_RANDOM_VALUES = 8


def _operands(random: Random, factor: int, divisor: int) -> list[int]:
    """Values of x for floor(x * factor / divisor): the ends, the steps, and any others."""
    values = [0, 1, divisor - 1, divisor, 2**31 - 1, 2**31, MAX_U32 - 1, MAX_U32]
    for multiple in (MAX_U32 // divisor, random.randint(1, MAX_U32 // divisor)):
        values += [multiple * divisor - 1, multiple * divisor]  # The latter leaves no remainder.
    # The quotient just below a power of two, and at it.
    edge = -(-(1 << random.randrange(1, 39)) * divisor // max(1, factor))
    values += [min(MAX_U32, edge - 1), min(MAX_U32, edge)]
    values += [random.getrandbits(random.randint(1, 32)) for _ in range(_RANDOM_VALUES // 2)]
    return values + [random.getrandbits(32) for _ in range(_RANDOM_VALUES // 2)]


def cases() -> Iterator[tuple[int, int, int]]:
    """Gap, hazard and penalty. The 4,096 hazards give every σ from 41 to 4,095."""
    random = Random(1)
    for hazard in range(HAZARD_ONE + 1):
        survival = max(MIN_SURVIVAL, HAZARD_ONE - hazard)
        gaps = _operands(random, HAZARD_ONE, survival)
        penalties = _operands(random, HAZARD_ONE - survival, HAZARD_ONE)
        for gap, penalty in zip(gaps, penalties, strict=True):
            yield gap, hazard, penalty


def sweep(out: Path, sources: Sequence[Path] = ()) -> Outcome:
    top = "scorer_sweep"
    sources = [*(sources or rtl_sources()), PROPERTIES_DIR / f"{top}.sv"]
    program = verilate(top, top, sources, [PROPERTIES_DIR / f"{top}.cpp"])
    lines = [f"{g} {h} {p} {spear_score(g, h, p)}\n" for g, h, p in cases()]
    out.mkdir(parents=True, exist_ok=True)
    (out / "scores.txt").write_text("".join(lines))
    said = tools.run_tool([program, out / "scores.txt"], seconds=600, check=False).strip()
    if said != str(len(lines)):
        return Outcome(False, said)
    return Outcome(True, f"{len(lines):,} simulated scores equal the model's")
