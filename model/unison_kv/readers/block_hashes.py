"""Turns hashes of a prompt's blocks into a request's `kept` and `prefix`."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from unison_kv.files.records import Record
from unison_kv.readers.builder import Builder, Draft
from unison_kv.trace import Request, prefix_parts

_Parts = list[tuple[str, int]]


def block_ids(record: Record, key: str = "hash_ids") -> "array[int]":
    ids = record.items(key)
    try:
        return array("q", ids)
    except (TypeError, OverflowError):
        # 7, 7.0 and "7" are one block.
        texts = (str(block).removesuffix(".0") for block in ids)
        return array(
            "q", (int(t) % 2**63 if t.isdecimal() and len(t) < 40 else hash(t) for t in texts)
        )


def covers(prompt: int, blocks: int, block_tokens: int) -> bool:
    """Whether so many blocks make up the prompt, with or without its last, partial one."""
    return block_tokens > 0 and prompt // block_tokens <= blocks <= -(-prompt // block_tokens)


@dataclass(slots=True)
class _Text:
    """A run of blocks. Others branch from it, by their place in the prompt and first block."""

    name: str
    blocks: "array[int]"
    branches: dict[tuple[int, int], "_Text"] = field(default_factory=dict)


class BlockTree:
    """Prompts among which equal ids mean equal blocks. As in engines, only full blocks count."""

    def __init__(self, builder: Builder) -> None:
        self._next_number = builder.next_number
        self._root = _Text("", array("q"))

    def named(self, request: Request, ids: "array[int]", block_tokens: int) -> Request:
        """The request with all of its prompt as its `prefix`, which `settle` then cuts down."""
        if not covers(request.prompt, len(ids), block_tokens):
            return request
        ids = ids[: request.prompt // block_tokens]
        text, place, parts = self._root, 0, []
        while place < len(ids):
            key, rest = (place, ids[place]), ids[place:]
            if key not in text.branches:
                text.branches[key] = _Text(f"b{self._next_number()}", rest)
            text = text.branches[key]
            same = _same_blocks(text.blocks, rest)
            if same == len(text.blocks):
                text.blocks, same = rest, len(rest)
            place += same
            parts.append(f"{text.name}={place * block_tokens}")
        return request._replace(prefix=" ".join(parts))


def settle(sessions: Iterable[Draft]) -> None:
    """Set `kept`, and leave in each `prefix` only what another of these sessions has too."""
    sessions = list(sessions)
    furthest: dict[str, int] = {}  # By text: how far any session goes in it.
    shared: dict[str, int] = {}  # How far two do.
    for session in sessions:
        session.requests, session.turns = session.in_order(), []
        ends: dict[str, int] = {}
        for request in session.requests:
            for name, end in prefix_parts(request.prefix):
                ends[name] = max(end, ends.get(name, 0))
        for name, end in ends.items():
            shared[name] = max(shared.get(name, 0), min(end, furthest.get(name, 0)))
            furthest[name] = max(end, furthest.get(name, 0))

    for session in sessions:
        last: _Parts = []
        for index, request in enumerate(session.requests):
            parts = prefix_parts(request.prefix)
            if parts:
                session.requests[index] = request._replace(
                    kept=_same_tokens(last, parts) if last else request.kept,
                    prefix=" ".join(f"{n}={min(end, shared[n])}" for n, end in parts if shared[n]),
                )
            last = parts


def _same_blocks(ours: Sequence[int], theirs: Sequence[int]) -> int:
    most = min(len(ours), len(theirs))
    if ours[:most] == theirs[:most]:
        return most
    return bisect_left(range(1, most), True, key=lambda count: ours[:count] != theirs[:count])


def _same_tokens(ours: _Parts, theirs: _Parts) -> int:
    same = 0
    for (name, end), (other, other_end) in zip(ours, theirs, strict=False):
        if name == other:
            same = min(end, other_end)
    return same
