"""Gathers the requests that the readers find into sessions, across files."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Protocol, TypeVar

from unison_kv.config import MAX_TOKENS
from unison_kv.errors import InputError
from unison_kv.files.notes import Notes
from unison_kv.files.records import Record
from unison_kv.files.values import MAX_TIME, BadValueError
from unison_kv.readers.columns import Columns
from unison_kv.readers.usage import carries_usage
from unison_kv.trace import Request, Session


class _Shared(Protocol):
    def finish(self) -> None: ...


Item = TypeVar("Item")
Shared = TypeVar("Shared", bound=_Shared)


def checked(request: Request) -> Request:
    """The request, if its sums fit. A reader that holds requests back calls this at their line."""
    tokens = request.prompt + request.output
    if tokens > MAX_TOKENS:
        why = f"but can be at most {MAX_TOKENS:,} (24 bits)"
        raise BadValueError("prompt + output", str(tokens), why)
    if request.cached and request.cached > MAX_TOKENS:
        raise BadValueError("the cached tokens", "", f"can be at most {MAX_TOKENS:,}")
    if request.arrival > MAX_TIME or (request.done or 0) > MAX_TIME:
        raise BadValueError("the time", "", "is beyond 2^63 µs")
    return request


@dataclass(slots=True, eq=False)
class File:
    name: str
    argument: int = 0  # Which of the named paths it is in.
    format: str = ""  # Once it is known.


@dataclass(slots=True, eq=False)
class Draft:
    """The requests that one file gives for one session, in any order."""

    name: str
    file: File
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
        # A gateway's export is cut by size or by worker, not between sessions.
        if self.file.format == other.file.format == "table":
            return True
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
    def __init__(self, notes: Notes, columns: Columns, session_key: str) -> None:
        self.notes = notes
        self.columns = columns
        self.session_key = session_key
        self.file = File("")
        self.next_number = count().__next__
        self._shared: dict[Callable[..., Any], Any] = {}
        self.drafts: list[Draft] = []
        self._open: dict[str, Draft] = {}
        self._seen: set[Hashable] = set()

    def start_file(self, name: str, argument: int) -> None:
        self.file = File(name, argument)
        self._open = {}

    @property
    def source(self) -> str:
        return self.file.name

    @property
    def file_stem(self) -> str:
        """A name for a session that has no id."""
        return self.source.rpartition("/")[2].partition(".")[0].strip() or "session"

    def session(self, name: str) -> Draft:
        """This file's part of a session that other files may continue."""
        draft = self._open.get(name)
        if draft is None:
            draft = self._open[name] = Draft(name, self.file, whole=False)
            self.drafts.append(draft)
        return draft

    def whole_session(self, name: str) -> Draft:
        """A new session, even if the name is taken."""
        self.drafts.append(Draft(name, self.file, whole=True))
        return self.drafts[-1]

    def is_repeat(self, key: Hashable) -> bool:
        """Whether a request with this id was met before, in any file."""
        repeat = key in self._seen
        self._seen.add(key)
        return repeat

    def shared(self, make: Callable[["Builder"], Shared]) -> Shared:
        """What a reader keeps from file to file. Its `finish` is called after the last."""
        if make not in self._shared:
            self._shared[make] = make(self)
        state: Shared = self._shared[make]
        return state

    def each(self, items: Iterable[Item], take: Callable[[Item], object]) -> None:
        """For a tool's own log, where a bad item costs only itself."""
        for item in items:
            try:
                take(item)
            except (BadValueError, RecursionError) as error:
                at = item.line if isinstance(item, Record) else None
                cause = "is nested too deeply" if isinstance(error, RecursionError) else str(error)
                self.notes.damage(InputError(cause, self.source, at))
            except InputError as error:
                self.notes.damage(error)

    def no_usage(self, where: Record | int | None) -> None:
        line = where.line if isinstance(where, Record) else where
        if self.notes.strict:
            raise InputError("has a reply with no token counts", self.source, line)
        place = self.source if line is None else f"{self.source}, line {line}"
        self.notes.count("skipped replies with no token counts", place)

    def note_usage(self, record: Record) -> bool:
        """For a line that its reader has no use for: whether it has token counts, which is told."""
        if found := carries_usage(record.data):
            what = "warning: skipped lines of an unknown kind that carry token usage"
            self.notes.count(what, record.place)
        return found

    def finish(self) -> tuple[list[Session], set[str]]:
        """The sessions, each under a name of its own, and the formats that they came in."""
        # A reader that looks at what the others found goes last.
        for state in sorted(self._shared.values(), key=lambda state: hasattr(state, "goes_last")):
            state.finish()
        self._shared.clear()
        self._seen.clear()
        self._open.clear()
        drafts, self.drafts = [draft for draft in self.drafts if draft.requests], []
        # By name, so that a folder and an archive of it give the same order.
        files = {draft.file for draft in drafts}
        order = {file: (file.argument, file.name.split("/")) for file in files}
        drafts.sort(key=lambda draft: order[draft.file])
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
        return sessions, {file.format for file in files}
