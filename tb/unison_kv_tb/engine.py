"""What a user of any engine needs: the design to build, and what an engine returns."""

from dataclasses import dataclass
from typing import Any

from unison_kv.policies import RTL_POLICIES
from unison_kv.scoring.engine import Counters, Engine, Outcome

__all__ = ["BACK_TO_BACK", "RANKERS", "Counters", "Design", "Engine", "Outcome"]

RANKERS = ("tree", "scan")  # In the order of their RANKER values.

# FIFOs deep enough for an engine to send long bursts, with no stall.
BACK_TO_BACK: dict[str, Any] = {"event_depth": 256, "decision_depth": 2048}


@dataclass(frozen=True)
class Design:
    """The parameters of one build of the top module."""

    slots: int = 64
    ranker: str = "tree"
    horizon: bool = True
    sideband: bool = False
    event_depth: int = 8
    decision_depth: int = 16
    moves: int = 0  # Any but 0 builds unison_stream.

    @property
    def top(self) -> str:
        return "unison_stream" if self.moves else "unison"

    @property
    def policies(self) -> tuple[str, ...]:
        return RTL_POLICIES if self.horizon else RTL_POLICIES[:1]

    @property
    def parameters(self) -> dict[str, int]:
        return {
            "NUM_SLOTS": self.slots,
            "RANKER": RANKERS.index(self.ranker),
            "HORIZON": int(self.horizon),
            **({"MOVES": self.moves} if self.moves else {"SIDEBAND": int(self.sideband)}),
            "EVENT_DEPTH": self.event_depth,
            "DECISION_DEPTH": self.decision_depth,
        }
