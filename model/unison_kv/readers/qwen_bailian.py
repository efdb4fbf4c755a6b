"""Qwen-Bailian usage traces: JSON Lines, where a request names the one that it follows."""

from collections.abc import Iterable
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.block_hashes import BlockTree, block_ids, settle
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.common import NO_MODEL_TIME, root_of
from unison_kv.trace import Request

_NO_PARENT = ("-1", "")
_BLOCK_TOKENS = 16


def recognises(data: dict[str, Any]) -> bool:
    return "parent_chat_id" in data or ("chat_id" in data and "input_length" in data)


def read(records: Iterable[Record], builder: Builder) -> None:
    tree = BlockTree(builder)
    chats: dict[str, Request] = {}
    turns: list[int] = []
    parents: dict[str, str] = {}
    for record in records:
        chat = record.name("chat_id")
        if chat in chats:
            raise record.error(f"chat_id {chat} appears twice; keep each trace in its own file")
        time = record.time("timestamp", SECONDS)
        request = Request(
            time, None, record.count("input_length"), record.count("output_length", 0)
        )
        chats[chat] = tree.named(checked(request), block_ids(record), _BLOCK_TOKENS)
        turns.append(record.count("turn", 0))
        if (parent := record.text("parent_chat_id")) not in _NO_PARENT:
            parents[chat] = parent

    builder.notes.say(NO_MODEL_TIME)
    orphans = sum(parent not in chats for parent in parents.values())
    builder.notes.count("requests whose parent is not in the file", times=orphans)
    sessions = {}
    for (chat, request), turn in zip(chats.items(), turns, strict=True):
        root = root_of(chat, parents)
        if root not in sessions:
            sessions[root] = builder.whole_session(f"chat-{root}")
        sessions[root].add(request, turn)
    settle(sessions.values())
