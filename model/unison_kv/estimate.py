"""The host's estimate of how long a gap will last, learnt from the gaps that have ended."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from unison_kv.config import MAX_U32

FLOOR_US = 1_000_000  # Added before the logarithm, so that very short gaps count as alike.
WINDOW = 64  # About how many gaps a mean remembers.
PRIOR_GAPS = 2  # A tool's mean starts as if it had this many gaps at the mean of all tools.
SESSION_RATE = 0.25
MAX_TOOLS = 1024  # Names come from users. Any beyond these count as unnamed.


@dataclass(slots=True)
class _Mean:
    value: float = 0.0
    count: int = 0

    def add(self, sample: float) -> None:
        self.count = min(self.count + 1, WINDOW)
        self.value += (sample - self.value) / self.count


@dataclass(slots=True)
class _Session:
    """Its open gap, and how far its gaps lie above their tools' means: all, and by tool."""

    since: int | None = None
    tool: str = ""
    expected: float | None = None
    offset: float = 0.0
    offsets: dict[str, float] = field(default_factory=dict)


class GapEstimator:
    """A geometric mean for each tool, corrected for each session. Times are in µs, unwrapped."""

    def __init__(self) -> None:
        self._all = _Mean()
        self._tools = {"": _Mean()}
        self._sessions: dict[Hashable, _Session] = {}

    def start(self, session: Hashable, now: int, tool: str = "") -> int:
        """An answer that calls `tool` has ended. Returns the estimate: 0 until a gap has ended."""
        if tool not in self._tools:
            if len(self._tools) < MAX_TOOLS:
                self._tools[tool] = _Mean()
            else:
                tool = ""
        state = self._sessions.get(session)
        if state is None:
            state = self._sessions[session] = _Session()
        state.since, state.tool = now, tool
        if not self._all.count:
            return 0
        own = self._tools[tool]
        total = own.value * own.count + self._all.value * PRIOR_GAPS
        state.expected = total / (own.count + PRIOR_GAPS)
        offset = (state.offset + state.offsets.get(tool, 0.0)) / 2
        return max(1, min(round(math.exp(state.expected + offset)) - FLOOR_US, MAX_U32))

    def end(self, session: Hashable, now: int) -> None:
        """The session's next request has arrived. Does nothing if it has no open gap."""
        state = self._sessions.get(session)
        if state is None or state.since is None:
            return
        sample = math.log(min(max(0, now - state.since), MAX_U32) + FLOOR_US)
        state.since = None
        self._all.add(sample)
        self._tools[state.tool].add(sample)
        if state.expected is not None:
            surprise = sample - state.expected
            for_tool = state.offsets.get(state.tool, 0.0)
            state.offsets[state.tool] = for_tool + SESSION_RATE * (surprise - for_tool)
            state.offset += SESSION_RATE * (surprise - state.offset)

    def forget(self, session: Hashable) -> None:
        """Free what is kept for a session that will not be heard of again."""
        self._sessions.pop(session, None)
