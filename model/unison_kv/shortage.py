"""Tells when a run's misses came from too few slots, or from contexts that fit no tier."""

from dataclasses import dataclass
from typing import NamedTuple

from unison_kv.config import RANGES, Config
from unison_kv.events import BYPASS, ERROR, RECLAIM, Commit, Step
from unison_kv.tally import ratio

NOTICEABLE = 0.01  # Of the requests, or of their tokens.


class Shortage(NamedTuple):
    """Shares of a run's requests, and of its prompt tokens."""

    no_slot: float = 0.0
    no_slot_tokens: float = 0.0
    too_large: float = 0.0
    too_large_tokens: float = 0.0

    @property
    def lacks_slots(self) -> bool:
        return max(self.no_slot, self.no_slot_tokens) >= NOTICEABLE

    @property
    def lacks_room(self) -> bool:
        return max(self.too_large, self.too_large_tokens) >= NOTICEABLE

    def slots_note(self, slots: int) -> str:
        advice = "; try more --slots" if slots < RANGES["slots"][1] else ""
        return (
            f"the {slots:,} slots ran out: {self.no_slot:.1%} of requests, with "
            f"{self.no_slot_tokens:.1%} of the prompt tokens, lost their cache for want of one"
            f"{advice}"
        )

    def size_note(self) -> str:
        return (
            f"{self.too_large:.1%} of requests, with {self.too_large_tokens:.1%} of the prompt "
            "tokens, were too large for any tier, less what was pinned in it, so no policy could "
            "cache them"
        )

    def notes(self, config: Config) -> list[str]:
        return [
            *([self.slots_note(config.slots)] if self.lacks_slots else []),
            *([self.size_note()] if self.lacks_room else []),
        ]


@dataclass(slots=True)
class _Count:
    requests: int = 0
    tokens: int = 0

    def add(self, tokens: int) -> None:
        self.requests += 1
        self.tokens += tokens


class ShortageWatch:
    """Follows a run's steps. A reclaim counts when its victim comes back.

    An event file does not tell who comes back, so without `knows_sessions` every reclaim counts.
    """

    def __init__(self, knows_sessions: bool = True) -> None:
        self._knows_sessions = knows_sessions
        self._all, self._no_slot, self._too_large = _Count(), _Count(), _Count()
        self._session_in: dict[int, int | None] = {}
        self._unseated: set[int | None] = set()

    def add(self, step: Step) -> None:
        event, decisions, session, prompt = step
        if not decisions or isinstance(event, Commit):
            return
        kind, slot, tokens = decisions[-1]
        if prompt is not None:
            self._all.add(prompt)
            if kind == BYPASS:
                self._too_large.add(prompt)
            if session in self._unseated:
                self._unseated.remove(session)
                self._no_slot.add(prompt)
            if kind == ERROR:  # Every slot was pinned.
                self._unseated.add(session)
            else:
                self._session_in[slot] = session
        elif event.kind == RECLAIM and kind != ERROR:
            if self._knows_sessions:
                self._unseated.add(self._session_in.pop(slot, None))
            else:
                self._no_slot.add(tokens)

    def shortage(self) -> Shortage:
        requests, tokens = self._all.requests, self._all.tokens
        return Shortage(
            ratio(self._no_slot.requests, requests),
            ratio(self._no_slot.tokens, tokens),
            ratio(self._too_large.requests, requests),
            ratio(self._too_large.tokens, tokens),
        )
