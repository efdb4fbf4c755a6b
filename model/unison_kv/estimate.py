"""The host's estimate of how long a gap will last, learnt from the gaps that have ended."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from unison_kv.config import MAX_U32

FLOOR_US = 1_000_000  # Added before the logarithm, so that very short gaps count as alike.
WINDOW = 64  # About how many gaps a mean remembers.
PRIOR_GAPS = 2  # A tool's mean starts as if it had this many gaps at the mean of all tools.
SESSION_RATE = 0.25
TRUSTED_VARIANCE = 1.0  # Of the logarithm's error. Beyond it the estimate shrinks.
MAX_TOOLS = 1024  # Names come from users. Any beyond these count as unnamed.


@dataclass(slots=True)
class _Gaps:
    """Running means of the gaps' logarithms, and of the squared errors in predicting them."""

    mean: float = 0.0
    variance: float = 0.0
    count: int = 0

    def add(self, sample: float, error: float) -> None:
        self.count = min(self.count + 1, WINDOW)
        self.mean += (sample - self.mean) / self.count
        self.variance += (error * error - self.variance) / self.count


@dataclass(slots=True)
class _Session:
    """Its open gap, and how far its gaps lie above their tools' means: all, and by tool."""

    since: int | None = None
    tool: str = ""
    tools_mean: float | None = None
    predicted: float = 0.0
    offset: float = 0.0
    offsets: dict[str, float] = field(default_factory=dict)


class GapEstimator:
    """A geometric mean for each tool, corrected for each session. Times are in µs, unwrapped."""

    def __init__(self) -> None:
        self._all = _Gaps()
        self._tools = {"": _Gaps()}
        self._sessions: dict[Hashable, _Session] = {}

    def start(self, session: Hashable, now: int, tool: str = "") -> int:
        """An answer that calls `tool` has ended. Returns the estimate: 0 until a gap has ended."""
        if tool not in self._tools:
            if len(self._tools) < MAX_TOOLS:
                self._tools[tool] = _Gaps()
            else:
                tool = ""
        state = self._sessions.get(session)
        if state is None:
            state = self._sessions[session] = _Session()
        state.since, state.tool = now, tool
        if not self._all.count:
            return 0
        own, every = self._tools[tool], self._all
        share = own.count / (own.count + PRIOR_GAPS)
        state.tools_mean = every.mean + share * (own.mean - every.mean)
        state.predicted = state.tools_mean + (state.offset + state.offsets.get(tool, 0.0)) / 2
        # Widely spread gaps are likeliest to end early. A short estimate ranks them by recency.
        variance = every.variance + share * (own.variance - every.variance)
        trust = math.exp(min(0.0, TRUSTED_VARIANCE - variance))
        return max(1, min(round((math.exp(state.predicted) - FLOOR_US) * trust), MAX_U32))

    def end(self, session: Hashable, now: int) -> None:
        """The session's next request has arrived. Does nothing if it has no open gap."""
        state = self._sessions.get(session)
        if state is None or state.since is None:
            return
        sample = math.log(min(max(0, now - state.since), MAX_U32) + FLOOR_US)
        state.since = None
        error = 0.0 if state.tools_mean is None else sample - state.predicted
        self._all.add(sample, error)
        self._tools[state.tool].add(sample, error)
        if state.tools_mean is not None:
            surprise = sample - state.tools_mean
            for_tool = state.offsets.get(state.tool, 0.0)
            state.offsets[state.tool] = for_tool + SESSION_RATE * (surprise - for_tool)
            state.offset += SESSION_RATE * (surprise - state.offset)

    def forget(self, session: Hashable) -> None:
        """Free what is kept for a session that will not be heard of again."""
        self._sessions.pop(session, None)
