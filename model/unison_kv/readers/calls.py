"""One call is one request, however often and wherever it is logged.

Agents copy history into forks, resumed logs and sub-agents' logs, and people keep snapshots. So
a reader of logs hands every sighting of a call to `Calls`, which settles them after the last file.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from unison_kv.readers.builder import Builder, Draft, File
from unison_kv.readers.common import REPEATS, join_tools
from unison_kv.trace import Request

_CACHE_LIFETIME = 300_000_000  # µs; the shortest that providers with explicit caching promise.


@dataclass(slots=True, eq=False)
class Conversation:
    name: str
    file: File
    apart: bool = False  # A fork or a sub-agent, which continues no other even if it could.
    follows: "Conversation | None" = None  # It may be where that one goes on.
    parent: "Conversation | None" = None  # A sub-agent's, if its name is to start with that one's.
    calls: "list[Call]" = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Call:
    conversation: Conversation
    request: Request
    secondhand: int = 0  # Of several sightings, the one with the lowest is the original.
    written: int = 0  # Tokens that it had the provider cache, which are then certain to hit.

    def precedence(self) -> tuple[int, int, int]:
        # A copy has the original's times or later ones; a snapshot may lack the reply's end.
        return self.secondhand, self.request.arrival, -(self.request.done or 0)

    def absorb(self, copy: "Call") -> None:
        ours, theirs = self.request, copy.request
        self.request = ours._replace(tool=join_tools([ours.tool, theirs.tool]))


SomeCall = TypeVar("SomeCall", bound=Call)


class Calls(Generic[SomeCall]):
    """Sightings under one key are one call, unless a subclass's `pair_up` knows better."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.notes = builder.notes
        self._conversations: dict[Hashable, Conversation] = {}
        self._first: dict[int, SomeCall] = {}  # Keys are kept as their hashes, to save memory.
        self._again: dict[int, list[SomeCall]] = {}

    def conversation(self, name: str, scope: Hashable = None) -> Conversation:
        """The one of this name in any file; `scope` tells apart those that only share a name."""
        key = name if scope is None else (name, scope)
        if key not in self._conversations:
            self._conversations[key] = Conversation(name, self.builder.file)
        return self._conversations[key]

    def add(self, key: Hashable, call: SomeCall) -> None:
        call.conversation.calls.append(call)
        first = self._first.setdefault(hashed := hash(key), call)
        if first is not call:
            self._again.setdefault(hashed, [first]).append(call)

    def pair_up(self, sightings: list[SomeCall]) -> Iterable[tuple[SomeCall, SomeCall]]:
        """Each copy with its original. The sightings come in order of precedence."""
        return ((copy, sightings[0]) for copy in sightings[1:])

    def finish(self) -> None:
        self._first.clear()
        originals: dict[Call, Call] = {}
        while self._again:
            sightings = sorted(self._again.popitem()[1], key=Call.precedence)
            for copy, original in self.pair_up(sightings):
                original.absorb(copy)
                originals[copy] = original
        self.notes.count(REPEATS, times=len(originals))
        conversations = list(self._conversations.values())
        self._conversations.clear()
        resumed_at = {}
        for conversation in conversations:
            copied = [originals[call] for call in conversation.calls if call in originals]
            elsewhere = (call for call in copied if call.conversation is not conversation)
            if latest := max(elsewhere, key=_arrival, default=None):
                conversation.follows, resumed_at[conversation] = latest.conversation, latest
            own = (call for call in conversation.calls if call not in originals)
            conversation.calls = sorted(own, key=_arrival)
        del originals
        homes = self._join(conversations, resumed_at)
        for conversation in conversations:
            if conversation.calls:
                self._hand_over(conversation, homes)

    def _join(
        self, conversations: list[Conversation], resumed_at: dict[Conversation, Call]
    ) -> dict[Conversation, Conversation]:
        """Moves the calls of each that takes up where another stops; returns where they went."""
        homes: dict[Conversation, Conversation] = {}
        later = (c for c in conversations if c.follows and c.calls and not c.apart)
        for conversation in sorted(later, key=lambda c: _arrival(c.calls[0])):
            earlier = conversation.follows
            assert earlier is not None
            earlier = homes.get(earlier, earlier)
            if earlier is conversation or earlier.parent or not earlier.calls:
                continue
            last = earlier.calls[-1]
            at_its_end = resumed_at.get(conversation, last) is last
            if at_its_end and _arrival(last) <= _arrival(conversation.calls[0]):
                earlier.calls += conversation.calls
                conversation.calls = []
                homes[conversation] = earlier
                self.notes.count("sessions continued from another file", earlier.name)
        return homes

    def _hand_over(
        self, conversation: Conversation, homes: dict[Conversation, Conversation]
    ) -> None:
        name, file = conversation.name, conversation.file
        if conversation.parent:
            parent = homes.get(conversation.parent, conversation.parent)
            name, file = f"{parent.name}/{name}", parent.file
        requests = list(_with_kept(conversation.calls))
        conversation.calls.clear()
        self.builder.drafts.append(Draft(name, file, True, requests))


def _arrival(call: Call) -> int:
    return call.request.arrival


def _with_kept(calls: list[Call]) -> Iterator[Request]:
    """A miss that comes too soon to be an expiry shows where the context was rewritten."""
    previous = None
    for call in calls:
        request = call.request
        if previous and previous.written and call.written and request.cached is not None:
            fresh = request.arrival - previous.request.arrival < _CACHE_LIFETIME
            if fresh and request.cached < (previous.request.cached or 0) + previous.written:
                request = request._replace(kept=request.cached)
        previous = call
        yield request
