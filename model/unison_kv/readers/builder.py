"""Gathers the requests that the readers find into sessions, across files."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from unison_kv.config import MAX_TOKENS
from unison_kv.files.notes import Notes
from unison_kv.files.values import MAX_TIME, BadValueError
from unison_kv.trace import Request, Session


def checked(request: Request) -> Request:
    """The request, if its sums fit. A reader that holds requests back calls this at their line."""
    tokens = request.prompt + request.output
    if tokens > MAX_TOKENS:
        why = f"but can be at most {MAX_TOKENS:,} (24 bits)"
        raise BadValueError("prompt + output", str(tokens), why)
    if request.arrival > MAX_TIME or (request.done or 0) > MAX_TIME:
        raise BadValueError("the time", "", "is beyond 2^63 µs")
    return request


@dataclass(slots=True, eq=False)
class Draft:
    """The requests that one file gives for one session, in any order."""

    name: str
    source: str
    whole: bool  # The file holds all of the session, so another of this name is another session.
    requests: list[Request] = field(default_factory=list)
    turns: list[int] = field(default_factory=list)  # Empty, or one for each request.

    def add(self, request: Request, turn: int | None = None) -> None:
        self.requests.append(checked(request))
        if turn is not None:
            self.turns.append(turn)

    def continues(self, other: "Draft") -> bool:
        """Whether two files hold parts of one session, rather than two sessions of one name."""
        if self.whole or other.whole:
            return False
        if self.numbered and other.numbered:
            return set(self.turns).isdisjoint(other.turns)
        mine, theirs = ([request.arrival for request in part.requests] for part in (self, other))
        return min(mine) > max(theirs) or max(mine) < min(theirs)

    @property
    def numbered(self) -> bool:
        return len(self.turns) == len(self.requests)

    def in_order(self) -> list[Request]:
        requests, turns = self.requests, self.turns
        if not self.numbered:
            return sorted(requests, key=lambda request: request.arrival)
        order = sorted(range(len(requests)), key=lambda at: (requests[at].arrival, turns[at]))
        return [requests[at] for at in order]


class Builder:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.source = ""
        self.drafts: list[Draft] = []
        self._open: dict[str, Draft] = {}
        self._seen: set[Hashable] = set()

    def start_file(self, source: str) -> None:
        self.source = source
        self._open = {}

    @property
    def file_stem(self) -> str:
        """A name for a session that has no id."""
        return self.source.rpartition("/")[2].partition(".")[0].strip() or "session"

    def session(self, name: str) -> Draft:
        """This file's part of a session that other files may continue."""
        draft = self._open.get(name)
        if draft is None:
            draft = self._open[name] = Draft(name, self.source, whole=False)
            self.drafts.append(draft)
        return draft

    def whole_session(self, name: str) -> Draft:
        """A new session, even if the name is taken."""
        self.drafts.append(Draft(name, self.source, whole=True))
        return self.drafts[-1]

    def is_repeat(self, key: Hashable) -> bool:
        """Whether a request with this id was met before, in any file."""
        repeat = key in self._seen
        self._seen.add(key)
        return repeat

    def finish(self, drafts: list[Draft]) -> list[Session]:
        """The sessions of these drafts, each under a name of its own."""
        drafts = [draft for draft in drafts if draft.requests]
        taken = {draft.name for draft in drafts}
        latest: dict[str, Draft] = {}
        copies: dict[str, int] = {}
        kept = []
        for draft in drafts:
            name = draft.name
            earlier = latest.get(name)
            if earlier and draft.continues(earlier):
                earlier.requests += draft.requests
                earlier.turns += draft.turns
                self.notes.count("sessions continued from another file", name)
                continue
            if earlier:
                while draft.name in taken:
                    copies[name] = copies.get(name, 1) + 1
                    draft.name = f"{name}~{copies[name]}"
                taken.add(draft.name)
                self.notes.count("sessions that share an id, kept apart", draft.name)
            latest[name] = draft
            kept.append(draft)
        del taken, latest
        sessions = []
        for draft in kept:
            sessions.append(Session(draft.name, draft.in_order()))
            draft.requests.clear()
            draft.turns.clear()
        return sessions
