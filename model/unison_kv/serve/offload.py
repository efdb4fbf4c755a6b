"""Host memory as vLLM's eager offload uses it: a copy of all that is computed, kept by LRU."""

from collections import OrderedDict

from unison_kv.serve.spans import Span, reusable
from unison_kv.serve.workload import Turn


class HostMemory:
    def __init__(self, capacity: int, sequence_tokens: int, whole: bool) -> None:
        self._free = capacity
        self._overhead = sequence_tokens
        self._whole = whole
        self._sizes: OrderedDict[Span, int] = OrderedDict()  # The oldest first.

    def cached(self, own: Span, turn: Turn) -> int:
        """The leading tokens that are here or in the pool."""
        return reusable(own, turn.shared, turn.kept, lambda span: max(span.held, span.offloaded))

    def store(self, own: Span) -> None:
        for span in own.lineage():
            span.offloaded = span.end - span.start
            size = span.offloaded + (self._overhead if span is own else 0)
            self._free += self._sizes.pop(span, 0) - size
            self._sizes[span] = size
        while self._free < 0:
            span, size = next(iter(self._sizes.items()))
            lost = size if self._whole else min(size, -self._free)
            self._free += lost
            span.offloaded = max(0, span.offloaded - lost)
            if lost == size:
                del self._sizes[span]
            else:
                self._sizes[span] = size - lost
