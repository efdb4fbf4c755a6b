"""Host memory as vLLM's eager offload uses it (`SimpleCPUOffloadConnector`).

It is not LRU. A block is copied when a request has it and the host does not. The oldest copies go
first, a context's head before its tail, and only a load makes a copy young again.
"""

from collections import OrderedDict, defaultdict
from dataclasses import dataclass
from operator import attrgetter

from unison_kv.serve.spans import Span
from unison_kv.serve.workload import Turn

_start = attrgetter("start")


@dataclass(slots=True, eq=False)
class _Copy:
    """Tokens of one span that were copied or loaded together."""

    span: Span
    start: int
    end: int
    dead: int = 0  # More room that it takes: tokens that were rewritten, or a recurrent state.


class HostMemory:
    def __init__(self, capacity: int, sequence_tokens: int, whole: bool) -> None:
        self._free = capacity
        self._overhead = sequence_tokens
        self._whole = whole
        self._queue: OrderedDict[_Copy, None] = OrderedDict()  # The oldest first.
        self._copies: defaultdict[Span, list[_Copy]] = defaultdict(list)

    def load(self, own: Span, turn: Turn, cached: int) -> int:
        """How far the prompt is at hand, when the pool has its first `cached` tokens."""
        for copy in self._copies.get(own, ()):
            if copy.end > turn.kept:
                end = max(copy.start, turn.kept)
                copy.end, copy.dead = end, copy.dead + copy.end - end
        # The spans that the last context ran through count only as far as it is kept.
        limits = dict.fromkeys(own.lineage(), turn.kept)
        if turn.shared is not None:
            limits |= dict.fromkeys(turn.shared.lineage(), turn.prompt)
        useful = [c for span in limits for c in self._copies.get(span, ()) if c.end > cached]
        reach, loads = cached, []
        for copy in sorted(useful, key=_start):
            end = min(copy.end, limits[copy.span])
            if copy.start <= reach < end:
                loads.append((copy, reach))
                reach = end
        if self._whole and reach < turn.kept:
            return cached
        for copy, start in loads:
            end, copy.end = copy.end, start
            self._append(copy.span, start, end)
            if copy.start == copy.end and not copy.dead:
                self._remove(copy)
        return reach

    def store(self, own: Span) -> None:
        """Copy what the host lacks of a request that starts."""
        for span in reversed(list(own.lineage())):
            reach = span.start
            copies = sorted(self._copies.get(span, ()), key=_start)
            for copy in [*copies, _Copy(span, span.end, span.end)]:
                if reach < (end := min(copy.start, span.end)):
                    self._append(span, reach, end)
                    self._free -= end - reach
                reach = max(reach, copy.end)
        if self._overhead:
            self._append(own, own.end, own.end).dead += self._overhead
            self._free -= self._overhead
        while self._free < 0:
            copy = next(iter(self._queue))
            head = min(copy.end - copy.start, -self._free)
            rest = min(copy.dead, -self._free - head)
            copy.start += head
            copy.dead -= rest
            self._free += head + rest
            if copy.start == copy.end and not copy.dead:
                self._remove(copy)

    def _append(self, span: Span, start: int, end: int) -> _Copy:
        copy = next(reversed(self._queue), None)
        if copy is None or (copy.span, copy.end, copy.dead) != (span, start, 0):
            copy = _Copy(span, start, start)
            self._queue[copy] = None
            self._copies[span].append(copy)
        copy.end = end
        return copy

    def _remove(self, copy: _Copy) -> None:
        del self._queue[copy]
        self._copies[copy.span].remove(copy)
