"""Reads what users captured, telling the format by its content (docs/traces.md).

A format is a module. One for CSV has `LAYOUT` and `read(table, builder)`. One for JSON has
`recognises(object)` and `read(records, builder)`, and sets `ORDER_BY_START` if its sessions
come in no order of their own.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from types import ModuleType

from unison_kv.errors import InputError
from unison_kv.files import decisionfile, eventfile
from unison_kv.files.delimited import Table
from unison_kv.files.eventfile import EventFile
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath
from unison_kv.files.records import Record, is_json, read_records
from unison_kv.files.sources import STDIN_NAME, open_sources
from unison_kv.files.text import NotATraceError, Text
from unison_kv.files.tracefile import SYNTHETIC_PREFIX
from unison_kv.files.values import BadValueError, printable
from unison_kv.readers import (
    aiperf,
    atif,
    burstgpt,
    canonical,
    claude_code,
    kv_cache_tester,
    llmservingsim,
    mini_swe_agent,
    mooncake,
    otel,
    qwen_bailian,
    tracelab,
)
from unison_kv.readers.builder import Builder, Draft
from unison_kv.trace import Trace

__all__ = ["FORMATS", "load", "load_trace"]

_TABLE_FORMATS: dict[str, ModuleType] = {
    "canonical": canonical,
    "events": eventfile,
    "burstgpt": burstgpt,
}
_JSON_FORMATS: dict[str, ModuleType] = {
    "claude-code": claude_code,
    "mini-swe-agent": mini_swe_agent,
    "kv-cache-tester": kv_cache_tester,
    "tracelab": tracelab,
    "atif": atif,
    "llmservingsim": llmservingsim,
    "otel": otel,
    "qwen-bailian": qwen_bailian,
    "aiperf": aiperf,
    "mooncake": mooncake,
}
FORMATS = (*_TABLE_FORMATS, *_JSON_FORMATS)

_RECORDS_TO_RECOGNISE = 1000


def load(
    paths: StrPath | Sequence[StrPath],
    format: str | None = None,
    *,
    strict: bool = False,
    columns: str | Mapping[str, str] | None = None,
    session_key: str | None = None,
) -> Trace | EventFile:
    """One trace from files, folders, archives or `-`; or the one event file among them."""
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not paths:
        raise InputError("no input was named")
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    loader = _Loader(format)
    for path in paths:
        loader.read_path(path)
    name = _shown(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    return loader.result(name)


def load_trace(
    paths: StrPath | Sequence[StrPath],
    format: str | None = None,
    *,
    strict: bool = False,
    columns: str | Mapping[str, str] | None = None,
    session_key: str | None = None,
) -> Trace:
    """As `load`, where an event file will not do."""
    loaded = load(paths, format, strict=strict, columns=columns, session_key=session_key)
    if isinstance(loaded, EventFile):
        raise InputError("is an event file, but this needs a request trace", loaded.name)
    return loaded


def _shown(path: StrPath) -> str:
    return STDIN_NAME if os.fspath(path) == "-" else printable(os.fspath(path))


class _Loader:
    def __init__(self, format: str | None) -> None:
        self.format = format
        self.notes = Notes()
        self.builder = Builder(self.notes)
        self.drafts: list[Draft] = []
        self.formats: set[str] = set()
        self.event_files: list[EventFile] = []

    def read_path(self, path: StrPath) -> None:
        files_read = 0
        passed_over: NotATraceError | None = None
        for source in open_sources(path, self.notes):
            try:
                self._read_file(Text(source, self.notes))
                files_read += 1
            except NotATraceError as error:
                if not source.found:
                    raise
                self.notes.count("skipped files that hold no trace", str(error))
                passed_over = passed_over or error
        if not files_read:
            raise InputError(f"holds no trace ({passed_over or 'no files'})", _shown(path))
        # By name, so that a folder and an archive of it give the same order.
        drafts, self.builder.drafts = self.builder.drafts, []
        parts = {name: name.split("/") for name in {draft.source for draft in drafts}}
        drafts.sort(key=lambda draft: parts[draft.source])
        self.drafts += drafts

    def _read_file(self, text: Text) -> None:
        self.builder.start_file(text.name)
        if self.format in _JSON_FORMATS or (self.format is None and is_json(text)):
            self._read_json(text)
            return
        names = [self.format] if self.format else list(_TABLE_FORMATS)
        layouts = [_TABLE_FORMATS[name].LAYOUT for name in names]
        table = Table(text, [*layouts, decisionfile.LAYOUT])
        if table.layout is decisionfile.LAYOUT:
            raise NotATraceError("is a decision file, which is output, not input", text.name)
        name = names[layouts.index(table.layout)]
        if name == "events":
            self.event_files.append(eventfile.read_event_table(table))
        else:
            _TABLE_FORMATS[name].read(table, self.builder)
            self.formats.add(name)

    def _read_json(self, text: Text) -> None:
        if not is_json(text):
            raise NotATraceError(f"is not JSON, as {self.format} would be", text.name, 1)
        records = read_records(text)
        name, opening = self._recognise(records)
        if name is None:
            keys = printable(", ".join(islice(opening[0].data, 8))[:200]) if opening else ""
            cause = f"is JSON in no known format; its keys are {keys or 'none'}"
            raise NotATraceError(cause if opening else "has no whole JSON object", text.name, 1)
        current = opening[0]

        def tracked() -> Iterator[Record]:
            nonlocal current
            for current in chain(opening, records):  # noqa: UP028 (the error below names it)
                yield current

        try:
            _JSON_FORMATS[name].read(tracked(), self.builder)
        except BadValueError as error:
            raise current.error(str(error)) from None
        self.formats.add(name)

    def _recognise(self, records: Iterator[Record]) -> tuple[str | None, list[Record]]:
        """The format, and the records that were used up in finding it."""
        if self.format:
            opening = list(islice(records, 1))
            return self.format if opening else None, opening
        name, opening = None, []
        for record in islice(records, _RECORDS_TO_RECOGNISE):
            opening.append(record)
            matches = (
                key for key, module in _JSON_FORMATS.items() if module.recognises(record.data)
            )
            name = next(matches, name)
            # Other formats extend Mooncake's, and need not show it on their first line.
            if name not in (None, "mooncake"):
                break
        return name, opening

    def result(self, name: str) -> Trace | EventFile:
        if self.event_files:
            if len(self.event_files) > 1 or self.formats:
                cause = "is an event file, which cannot be combined with other input"
                raise InputError(cause, self.event_files[-1].name)
            self.event_files[0].notes = self.notes.lines()
            return self.event_files[0]
        sessions = self.builder.finish(self.drafts)
        if not sessions:
            raise InputError("; ".join(["has no requests", *self.notes.lines()]), name)
        formats = "+".join(sorted(self.formats))
        if len(self.formats) > 1:
            self.notes.say(f"warning: combined {formats}; if they are one trace, name just one")
        if getattr(_JSON_FORMATS.get(formats), "ORDER_BY_START", False):
            sessions.sort(key=lambda session: session.requests[0].arrival)
        made_up = sum(session.name.startswith(SYNTHETIC_PREFIX) for session in sessions)
        if 0 < made_up < len(sessions):
            self.notes.count("synthetic sessions among recorded ones", times=made_up)
        return Trace(name, sessions, formats, made_up > 0, self.notes.lines())
