"""The counts of a replay, taken from its steps, whichever engine made the decisions."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from unison_kv.events import DESCRIPTORS, EVICT, HIT_HBM, HIT_SRAM, TRIM, Commit, Step

_HITS = (HIT_SRAM, HIT_HBM)


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


@dataclass
class Tally:
    events: int = 0
    commits: int = 0
    decisions: int = 0
    requests: int = 0
    sram_hits: int = 0
    hbm_hits: int = 0
    evictions: int = 0
    tokens_moved: int = 0
    prompt_tokens: int = 0
    reused_tokens: int = 0
    _sessions: set[int | None] = field(default_factory=set, repr=False)
    trims: int = 0
    tokens_trimmed: int = 0

    @classmethod
    def of(cls, steps: Iterable[Step]) -> "Tally":
        tally = cls()
        for step in steps:
            tally.add(step)
        return tally

    def add(self, step: Step) -> None:
        stimulus, decisions, session, prompt = step
        if isinstance(stimulus, Commit):
            self.commits += 1
            return
        self.events += 1
        self.decisions += len(decisions)
        if prompt is not None:
            self.requests += 1
            self.prompt_tokens += prompt
            self._sessions.add(session)
        for kind, _, tokens in decisions:
            if kind in _HITS and prompt is not None:  # A host may send requests of its own.
                if kind == HIT_SRAM:
                    self.sram_hits += 1
                else:
                    self.hbm_hits += 1
                self.reused_tokens += min(tokens, prompt)
            elif kind == EVICT:
                self.evictions += 1
            elif kind == TRIM:
                self.trims += 1
                self.tokens_trimmed += tokens
            elif kind in DESCRIPTORS:
                self.tokens_moved += tokens

    @property
    def sessions(self) -> int:
        return len(self._sessions)

    @property
    def misses(self) -> int:
        return self.requests - self.sram_hits - self.hbm_hits

    @property
    def hit_rate(self) -> float:
        return ratio(self.sram_hits + self.hbm_hits, self.requests)

    @property
    def prefill_reduction(self) -> float:
        return ratio(self.reused_tokens, self.prompt_tokens)
