"""Mooncake JSON Lines: requests with hashes of their prefix blocks, and no sessions."""

from array import array
from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import MILLISECONDS
from unison_kv.readers.block_hashes import BlockTree, block_ids, covers, settle
from unison_kv.readers.builder import Builder, Draft, checked
from unison_kv.readers.common import NO_MODEL_TIME
from unison_kv.trace import Request

_BLOCK_TOKENS = 512
# One shared block is only a common system prompt.
_FEWEST_BLOCKS = 2


def recognises(data: dict[str, Any]) -> bool:
    return "input_length" in data or ("hash_ids" in data and "output_length" in data)


def read(records: Iterable[Record], builder: Builder) -> None:
    notes, session_key = builder.notes, builder.session_key or "session_id"
    tree, first_session = BlockTree(builder), len(builder.drafts)
    requests = []
    # Every request's hashes, end to end: lists would take five times the memory.
    hashes, ends = array("q"), array("q", [0])
    for record in records:
        time = record.time("timestamp", MILLISECONDS)
        request = Request(
            time, None, record.count("input_length"), record.count("output_length", 0)
        )
        blocks = block_ids(record)
        request = tree.named(request, blocks, _BLOCK_TOKENS)
        if session_key in record:
            notes.say("input_length was taken as the whole context; --format aiperf accumulates it")
            builder.session(record.name(session_key)).add(request)
            continue
        if not blocks:
            notes.count("requests with no hash_ids, each taken as a session", record.place)
        elif not covers(request.prompt, len(blocks), _BLOCK_TOKENS):
            notes.count(f"requests whose blocks are not of {_BLOCK_TOKENS} tokens", record.place)
        requests.append(checked(request))
        hashes.extend(blocks)
        ends.append(len(hashes))

    notes.say(NO_MODEL_TIME)
    if requests:
        notes.say("sessions were inferred from prefix hashes; the trace has no session ids")
    heads = _session_heads(requests, hashes, ends)
    del hashes, ends, tree
    sessions: dict[int, Draft] = {}
    for request, head in zip(requests, heads, strict=True):
        if head not in sessions:
            sessions[head] = builder.whole_session(f"inferred-{len(sessions)}")
        sessions[head].add(request)
    settle(builder.drafts[first_session:])


def _session_heads(requests: list[Request], hashes: "array[int]", ends: "array[int]") -> list[int]:
    """For each request, the index of its session's first.

    A request continues the session whose latest request is shorter and has its last full block
    inside it.
    """
    heads = list(range(len(requests)))
    waiting: dict[int, int] = {}
    for index in sorted(heads, key=lambda at: (requests[at].arrival, requests[at].prompt)):
        request, blocks = requests[index], hashes[ends[index] : ends[index + 1]]
        for block in reversed(blocks):
            if block in waiting and requests[waiting[block]].prompt < request.prompt:
                heads[index] = heads[waiting.pop(block)]
                break
        usual = covers(request.prompt, len(blocks), _BLOCK_TOKENS)
        full = request.prompt // _BLOCK_TOKENS if usual else len(blocks) - 1
        if full >= _FEWEST_BLOCKS:
            waiting[blocks[full - 1]] = index
    return heads
