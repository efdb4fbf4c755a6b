"""Turns an engine's requests into the rows of a trace."""

from array import array
from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import count

from unison_kv.serving.capture import Capture
from unison_kv.trace import Request


@dataclass(slots=True, eq=False)
class Turn:
    """One prompt of a session, and all the samples that are drawn from it."""

    key: tuple[str, Hashable]  # The session's name and the prompt.
    name: str  # In the trace.
    arrival: int
    in_flight: int = 0
    served: bool = False
    prompt: int = 0
    output: int = 0
    cached: int | None = None


class Turns:
    """A trace's session has one request at a time. A second becomes `NAME-2`, and so on."""

    def __init__(self, capture: Capture, block_tokens: int, remembered: int) -> None:
        self._capture = capture
        self._block_tokens = block_tokens
        self._remembered = remembered
        self._open: dict[tuple[str, Hashable], Turn] = {}
        self._names: set[str] = set()  # Of the open turns.
        self._contexts: OrderedDict[str, array[int]] = OrderedDict()  # A hash for each block.

    def arrive(self, session: str, prompt: Hashable, now: int) -> Turn:
        """`prompt` is anything that tells this prompt from the session's others."""
        turn = self._open.get((session, prompt))
        if turn is None:
            names = (session if lane == 1 else f"{session}-{lane}" for lane in count(1))
            name = next(name for name in names if name not in self._names)
            turn = self._open[session, prompt] = Turn((session, prompt), name, now)
            self._names.add(name)
        turn.in_flight += 1
        return turn

    def finish(self, turn: Turn, context: Sequence[Hashable], now: int) -> None:
        """`context` has a hash for each full block of the prompt and answer, or is empty."""
        turn.in_flight -= 1
        if turn.in_flight:
            return
        del self._open[turn.key]
        self._names.remove(turn.name)
        if turn.served:
            kept = self._kept(turn, context) if context else None
            request = Request(
                turn.arrival, now, turn.prompt, turn.output, kept=kept, cached=turn.cached
            )
            self._capture.write(turn.name, request)

    def close(self) -> None:
        self._capture.close()

    def _kept(self, turn: Turn, context: Sequence[Hashable]) -> int | None:
        """How much of the session's last context this prompt repeats."""
        last = self._contexts.pop(turn.name, None)
        this = self._contexts[turn.name] = array("q", map(hash, context))
        if len(self._contexts) > self._remembered:
            self._contexts.popitem(last=False)
        if last is None:
            return None
        # A block's hash covers all that comes before it.
        both = range(min(len(last), len(this), turn.prompt // self._block_tokens))
        return bisect_left(both, True, key=lambda at: last[at] != this[at]) * self._block_tokens
