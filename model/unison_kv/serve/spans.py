"""The units of the pool: each session's own tokens, and a tree of the prefixes that they share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from unison_kv.table import NO_HINT, Hint

Parts = tuple[tuple[str, int], ...]  # As `trace.prefix_parts` gives them.

_MOST_CUTS = 16  # Each takes a slot, so a text that prompts leave at more places is rounded.


@dataclass(slots=True, eq=False)
class Span:
    """A run of tokens that takes one slot of the scheduler."""

    parent: "Span | None" = None  # The shared span that ends where this one starts.
    start: int = 0
    end: int = 0
    depth: int = 1
    held: int = 0  # Its leading tokens that are in the pool.
    users: int = 0  # Running requests, or pinned children.
    followers: int = 0  # Children that hold tokens.
    uses: int = 0
    slot: int | None = None
    hint: Hint = NO_HINT

    def lineage(self) -> Iterator["Span"]:
        span: Span | None = self
        while span is not None:
            yield span
            span = span.parent


def reusable(own: Span, shared: Span | None, kept: int) -> int:
    """The leading tokens in the pool of a prompt that runs through `shared`.

    Its first `kept` tokens are also those of the session's last context, which ended in `own`.
    """
    reach = _reach(shared)
    last = reach if own.parent is shared else _reach(own.parent)
    if max(reach, last) >= own.start:
        last = own.start + own.held
    return max(reach, min(kept, last))


def _reach(span: Span | None) -> int:
    reach = 0 if span is None else span.end
    while span is not None and not span.users:
        reach = reach if (stop := span.start + span.held) >= span.end else stop
        span = span.parent
    return reach


class _Text:
    """A named stretch of prompt. Prompts leave it at different places."""

    def __init__(self) -> None:
        self.leavers: defaultdict[int, set[int]] = defaultdict(set)  # Sessions, by place.
        self.branches: defaultdict[tuple[int, str], _Text] = defaultdict(_Text)  # By start, name.
        self.spans: dict[int, Span | None] = {}  # The last shared one, by place.


def share(prefixes: Iterable[Iterable[Parts]]) -> dict[Parts, Span | None]:
    """For each session's each prefix, the last span of it that another session has too."""
    users: defaultdict[Parts, set[int]] = defaultdict(set)
    for session, own in enumerate(prefixes):
        for parts in own:
            users[parts].add(session)

    root = _Text()
    last_texts = {}
    for parts, sessions in users.items():
        text, start = root, 0
        for name, end in parts:
            text = text.branches[start, name]
            text.leavers[end].update(islice(sessions, 2))  # Two make it shared.
            start = end
        last_texts[parts] = text, start

    root.spans[0] = None
    pending = [root]
    while pending:
        text = pending.pop()
        for (start, _), branch in text.branches.items():
            _cut(branch, text.spans[start], start)
            pending.append(branch)
    return {parts: text.spans[end] for parts, (text, end) in last_texts.items()}


def _cut(text: _Text, span: Span | None, start: int) -> None:
    places = sorted(text.leavers)
    users: set[int] = set()
    last_shared = 0
    for place in reversed(places):
        users |= text.leavers[place]
        if len(users) > 1:
            last_shared = place
            break
    needed = {last_shared, *(place for place, _ in text.branches)}
    shortest = (last_shared - start) // _MOST_CUTS if len(places) > _MOST_CUTS else 0
    for place in places:
        if place <= last_shared and (place in needed or place - start > shortest):
            span = Span(span, start, place, 1 if span is None else span.depth + 1)
            start = place
        text.spans[place] = span
