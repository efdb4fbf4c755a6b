"""The regression: which tests run on which design and simulator."""

import json
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatchcase

from unison_kv_tb.engine import Design

OPTIONS_VARIABLE = "UNISON_KV_BENCH"
FUNCTIONAL_COVERAGE_FILE = "functional.json"
SOURCES_FILE = "sources.json"  # The RTL as it was simulated, for the coverage report.
EXPECTING = "expecting the assertion"  # What a test logs before it breaks a rule on purpose.
DEFAULT_SEED = 1


@dataclass(frozen=True)
class Run:
    """One simulator process."""

    simulator: str
    design: Design
    events: int  # About how many each random test sends.
    patterns: tuple[str, ...]  # Of test names. One that starts with - leaves tests out.
    hostile: bool = True  # Its memories give garbage wherever they may.

    @property
    def name(self) -> str:
        kind = "stream" if self.design.moves else self.design.ranker
        return f"{self.simulator}-{kind}-{self.design.slots}"

    def includes(self, test: str) -> bool:
        matching = [p for p in self.patterns if fnmatchcase(test, p.removeprefix("-"))]
        return bool(matching) and not any(pattern.startswith("-") for pattern in matching)


_TIGHT = Design(5, sideband=True, event_depth=4, decision_depth=2)
_SMALLEST = Design(2, event_depth=2, decision_depth=4)
_DEEPEST = Design(7, horizon=False, event_depth=2048, decision_depth=2048)
_TIGHT_STREAM = Design(5, "scan", event_depth=2, decision_depth=2, moves=3)

_STREAM = (
    *("stream.*", "moves.*", "registers.bit_walking", "registers.aliasing"),
    *("registers.holes_*", "registers.read_only_*", "registers.mode_*"),
)
_RULES = ("directed.*", "random.*")
_CORE = (*_RULES, "control.*", "counters.*")
_LEFT_OUT = ("random.*", "registers.mode_*", "sideband.ports_are_quiet_*")
_NEED_FOUR_STATES = ("-guards.unknown_output", "-registers.unknown_idle_inputs")
_TOO_LONG = ("-control.longest_prescale", "-registers.every_address")

# Verilator takes the large tables and the long tests. Icarus, with its four states, is the X gate.
# Some runs keep the shipped memory, whose unwritten words are X on Icarus.
RUNS = (
    Run("verilator", replace(_TIGHT, ranker="tree"), 4000, ("*", *_NEED_FOUR_STATES)),
    Run("verilator", Design(256, "tree", sideband=True), 2500, (*_CORE, "sideband.*")),
    Run("verilator", Design(64, "scan"), 2500, _CORE),
    Run("verilator", Design(256, "scan"), 1200, ("*.most_*", "random.stream_*")),
    Run("verilator", _DEEPEST, 600, (*_LEFT_OUT, "control.full_*"), hostile=False),
    Run("verilator", Design(64, moves=16), 1200, (*_STREAM, "registers.every_address")),
    Run("icarus", _TIGHT_STREAM, 200, _STREAM, hostile=False),
    Run("icarus", replace(_TIGHT, ranker="scan"), 400, ("*", *_TOO_LONG)),
    Run("icarus", Design(64, "tree"), 400, (*_RULES, "-*_under_horizon"), hostile=False),
    Run("icarus", replace(_SMALLEST, ranker="tree"), 500, _RULES),
    Run("icarus", replace(_SMALLEST, ranker="scan"), 500, _RULES, hostile=False),
    Run("icarus", Design(7, "scan", horizon=False), 200, _LEFT_OUT),
)


@dataclass(frozen=True)
class Options:
    """What a run tells the tests inside its simulator."""

    run: str
    design: Design
    events: int
    seed: int
    rtl: str = ""  # The flags that name a user's RTL.
    coverage: bool = True  # Whether to sample the functional bins.

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Options":
        fields = json.loads(text)
        return cls(**fields | {"design": Design(**fields["design"])})

    def reproduce(self, test: str) -> str:
        usual = any((run.name, run.events) == (self.run, self.events) for run in RUNS)
        length = "" if usual else f"--events {self.events}"
        if self.rtl:
            choice = f"--run {self.run} --test {test} --seed {self.seed} {length}".strip()
            return f"unison-kv verify {self.rtl} {choice} --waves"
        command = f"make sim RUN={self.run} TEST={test} SEED={self.seed} WAVES=1"
        return command if usual else f"{command} ARGS='{length}'"
