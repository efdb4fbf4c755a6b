"""OpenCode's messages and their parts: as files, as an export, as events, or in its database."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from unison_kv.errors import InputError
from unison_kv.files.notes import Notes
from unison_kv.files.records import Record
from unison_kv.files.sources import Source, on_disk
from unison_kv.files.text import NotATraceError
from unison_kv.files.values import MILLISECONDS, Values
from unison_kv.readers.builder import Builder, File, checked
from unison_kv.readers.calls import Call, Calls
from unison_kv.readers.common import MAIN_ROLE, SUBAGENT_ROLE, join_tools
from unison_kv.trace import Request

IS_LOG = True
ORDER_BY_START = True
DATABASE_MAGIC = b"SQLite format 3\0"

# The ids are columns, and the rest of each object is JSON in `data`.
_TABLES = {
    "session": {"id": "id", "parent_id": "parentID", "project_id": "projectID"},
    "session_v2": {"id": "id", "parent_id": "parentID", "project_id": "projectID"},
    "message": {"id": "id", "session_id": "sessionID"},
    "session_message": {"id": "id", "session_id": "sessionID", "type": "role"},
    "part": {"id": "id", "session_id": "sessionID", "message_id": "messageID"},
}


class _Counts(NamedTuple):
    request: Request
    written: int


class _Part(NamedTuple):
    model_until: int | None = None  # The model was at work until then, at least.
    tool: str = ""
    tool_until: int | None = None
    counts: _Counts | None = None  # A part with counts ends a step, which is one call.
    starts: int | None = None  # Only events tell when a step starts and ends.
    ends: int | None = None


@dataclass(slots=True)
class _Message:
    file: File
    line: int = 0
    created: int | None = None
    completed: int | None = None
    counts: _Counts | None = None
    parts: dict[str, _Part] = field(default_factory=dict)


def recognises(data: dict[str, Any]) -> bool:
    inner = [data.get(key) for key in ("info", "part", "metadata")]
    if isinstance(event := data.get("properties"), dict):
        inner += event.get("info"), event.get("part")
    for item in (data, *(item for item in inner if isinstance(item, dict))):
        if "sessionID" in item and any(key in item for key in ("role", "messageID", "assistant")):
            return True
        if "time" in item and ("projectID" in item or str(item.get("id")).startswith("ses_")):
            return True
    return False


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.each(records, builder.shared(_Store).add_object)


def database_rows(source: Source, notes: Notes) -> Iterator[Record]:
    """Each session, message and part, as the object that a file would hold."""
    values = Values(notes)
    with on_disk(source) as path:
        # With no write-ahead log to read, `immutable` keeps SQLite from making files beside it.
        mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
        try:
            with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as base:
                base.row_factory = sqlite3.Row
                base.text_factory = lambda text: text.decode(errors="replace")
                tables = {row["name"] for row in base.execute("SELECT name FROM sqlite_master")}
                if tables.isdisjoint({"message", "session_message"}):
                    raise NotATraceError("is a database, but not OpenCode's", source.name)
                for table in filter(tables.__contains__, _TABLES):
                    for number, row in enumerate(base.execute(f"SELECT * FROM {table}"), 1):
                        name = f"{source.name}, table {table}"
                        try:
                            yield Record.of_row(_object(table, dict(row)), name, values, number)
                        except (ValueError, TypeError, RecursionError):
                            notes.damage(InputError("data is no JSON object", name, number))
        except sqlite3.Error as error:
            raise InputError(f"is a database that cannot be read: {error}", source.name) from None


def _object(table: str, row: dict[str, Any]) -> dict[str, Any]:
    data = json.loads(row.get("data") or "{}", parse_float=str)
    return {**data, **{key: row.get(column) for column, key in _TABLES[table].items()}}


class _Store(Calls[Call]):
    def __init__(self, builder: Builder) -> None:
        super().__init__(builder)
        self.messages: dict[tuple[str, str], _Message] = {}
        self.subagents: set[str] = set()

    def add_object(self, record: Record, session: str = "") -> None:
        if record.has_object("properties"):
            self.add_object(record.child("properties"))
        elif record.has_object("info"):
            info = record.child("info")
            self.add_object(info, session)
            inner = record.children(record.first_of("messages", "parts"))
            self.builder.each(inner, lambda item: self.add_object(item, info.text("id")))
        elif record.has_object("part"):
            time = record.optional_time("timestamp", MILLISECONDS)
            self._add_part(record.child("part"), time)
        elif "messageID" in record:
            self._add_part(record)
        elif kind := record.keyword(record.first_of("role", "type")):
            if kind == "assistant":
                self._add_message(record, session)
            else:
                self.builder.note_usage(record)
        elif "parentID" in record:
            self.subagents.add(record.text("id"))

    def _message(self, session: str, name: str) -> _Message:
        return self.messages.setdefault((name, session), _Message(self.builder.file))

    def _add_message(self, record: Record, session: str) -> None:
        # The first versions kept all but the id and the role under `metadata`.
        facts = record if "time" in record else record.child("metadata")
        tokens = (facts.child("assistant") if "assistant" in facts else facts).child("tokens")
        times, counts = facts.child("time"), _counts(tokens)
        created = times.time("created", MILLISECONDS)
        completed = times.optional_time(times.first_of("streamed", "completed"), MILLISECONDS)
        session, name = facts.text("sessionID") or session, record.text("id")
        message = self._message(session or self.builder.file_stem, name)
        if message.created not in (None, created):
            message = self._message(session, f"{name} {created}")
        if counts or not message.counts:
            message.file, message.line, message.created = self.builder.file, record.line, created
            message.completed, message.counts = completed or message.completed, counts
        if isinstance(record.data.get("content"), list):
            for index, block in enumerate(record.children("content")):
                message.parts[f"{index:09}"] = _part(block, None)

    def _add_part(self, record: Record, time: int | None = None) -> None:
        part = _part(record, time)
        if part != _Part():
            message = self._message(record.text("sessionID"), record.text("messageID"))
            message.parts[record.text("id") or f"{len(message.parts):09}"] = part

    def finish(self) -> None:
        # Ids rise with time, so this meets a message before a fork's copy, which has a new id.
        began: dict[tuple[str, int, int], tuple[int, int | None]] = {}
        for name, session in sorted(self.messages, key=self._order):
            message = self.messages.pop((name, session))
            self.builder.file = message.file
            conversation = self.conversation(session)
            conversation.apart = True
            role = SUBAGENT_ROLE if session in self.subagents else MAIN_ROLE
            steps = list(_steps(message))
            if not steps and (message.line or any(p.counts for p in message.parts.values())):
                self.builder.no_usage(message.line or None)
            for request, written in steps:
                call = Call(conversation, request._replace(role=role), written=written)
                # A copy keeps the times or the id.
                counts, times = (
                    (request.prompt, request.output),
                    (request.arrival, message.completed),
                )
                self.add(
                    (began.setdefault((name, *counts), times) if name else times, counts), call
                )
        super().finish()

    def _order(self, key: tuple[str, str]) -> tuple[str, int]:
        return key[0], self.messages[key].created or 0


def _counts(tokens: Record) -> _Counts | None:
    """`input` leaves out the cache. `output` leaves out `reasoning`, unless `total` shows not."""
    cache = tokens.child("cache")
    read, written = cache.optional_count("read"), cache.count("write", 0)
    prompt, output = tokens.count("input", 0) + (read or 0) + written, tokens.count("output", 0)
    if tokens.optional_count("total") != prompt + output:
        output += tokens.count("reasoning", 0)
    request = checked(Request(0, None, prompt, output, cached=read))
    return _Counts(request, written) if prompt else None


def _part(part: Record, time: int | None) -> _Part:
    kind, times = part.keyword("type"), part.child("time")
    if kind == "tool":
        times = part.child("state").child("time") if "time" not in part else times
        return _Part(
            times.optional_time(times.first_of("start", "ran"), MILLISECONDS),
            part.text(part.first_of("tool", "name")),
            times.optional_time(times.first_of("end", "completed"), MILLISECONDS),
        )
    if kind == "step-finish":
        return _Part(counts=_counts(part.child("tokens")), ends=time)
    if kind == "step-start":
        return _Part(starts=time)
    if kind == "reasoning":
        return _Part(times.optional_time("end", MILLISECONDS))
    # A text's end is stamped when its step closes, which can be after the tools.
    return _Part(times.optional_time("start", MILLISECONDS) if kind == "text" else None)


def _steps(message: _Message) -> Iterator[_Counts]:
    """A message is completed only after its tools, and in older versions holds several calls."""
    steps: list[list[_Part]] = [[]]
    for _, part in sorted(message.parts.items()):
        steps[-1].append(part)
        if part.counts:
            steps.append([])
    rest = steps.pop()
    steps = steps or [[*rest, _Part(counts=message.counts)]]
    arrival = message.created
    for parts in steps:
        counts, end = parts[-1].counts, parts[-1].ends
        if arrival is None:
            arrival = next((part.starts for part in parts if part.starts), end)
        if counts is None or arrival is None:
            return
        at_work = max((part.model_until for part in parts if part.model_until), default=None)
        if any(part.tool and part.model_until for part in parts) or parts is not steps[-1]:
            done = at_work or end
        else:
            done = message.completed or end
        tool = join_tools(part.tool for part in parts)
        yield counts._replace(
            request=counts.request._replace(arrival=arrival, done=done, tool=tool)
        )
        arrival = max([done or arrival, *(part.tool_until or arrival for part in parts)])
