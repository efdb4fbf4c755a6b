"""The regression: which tests run on which design and simulator."""

import json
from dataclasses import asdict, dataclass
from fnmatch import fnmatchcase

from unison_kv_tb.engine import Design

OPTIONS_VARIABLE = "UNISON_KV_BENCH"
FUNCTIONAL_COVERAGE_FILE = "functional.json"
DEFAULT_SEED = 1


@dataclass(frozen=True)
class Run:
    """One simulator process."""

    simulator: str
    design: Design
    events: int  # About how many each random test sends.
    patterns: tuple[str, ...]  # Of test names. One that starts with - leaves tests out.

    @property
    def name(self) -> str:
        return f"{self.simulator}-{self.design.ranker}-{self.design.slots}"

    def includes(self, test: str) -> bool:
        matching = [p for p in self.patterns if fnmatchcase(test, p.removeprefix("-"))]
        return bool(matching) and not any(pattern.startswith("-") for pattern in matching)


_CORE_TESTS = ("directed.*", "control.*", "counters.*", "random.*")
_ICARUS_TESTS = ("*", "-control.longest_prescale", "-registers.every_address")

# Verilator's builds are slow and its runs fast, so it takes the large tables and the long tests.
RUNS = (
    Run(
        "verilator",
        Design(5, "tree", sideband=True, event_depth=4, decision_depth=2),
        2500,
        ("*", "-guards.*"),
    ),
    Run("verilator", Design(64, "scan"), 1500, _CORE_TESTS),
    Run("verilator", Design(256, "tree", sideband=True), 2000, (*_CORE_TESTS, "sideband.*")),
    Run("verilator", Design(256, "scan"), 600, ("random.stream_*",)),
    Run(
        "icarus",
        Design(5, "scan", sideband=True, event_depth=4, decision_depth=2),
        200,
        _ICARUS_TESTS,
    ),
    Run("icarus", Design(64, "tree"), 200, ("directed.*", "random.*")),
    Run("icarus", Design(2, "tree", event_depth=2, decision_depth=4), 200, ("random.*",)),
    Run("icarus", Design(2, "scan", event_depth=2, decision_depth=4), 200, ("random.stream_*",)),
    Run("icarus", Design(7, "tree", horizon=False), 200, ("random.*", "registers.mode_*")),
)


@dataclass(frozen=True)
class Options:
    """What a run tells the tests inside its simulator."""

    run: str
    design: Design
    events: int
    seed: int

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Options":
        fields = json.loads(text)
        return cls(**fields | {"design": Design(**fields["design"])})

    def reproduce(self, test: str) -> str:
        return f"make sim RUN={self.run} TEST={test} SEED={self.seed} WAVES=1"
