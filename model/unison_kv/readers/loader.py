"""Takes each file of the input to the reader of its format."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice

from unison_kv.errors import InputError
from unison_kv.files import decisionfile, eventfile, parquet
from unison_kv.files.delimited import HeaderError, Table, likeliest_header
from unison_kv.files.eventfile import EventFile
from unison_kv.files.json_text import has_json_further_on, is_json
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath
from unison_kv.files.records import Record, read_records
from unison_kv.files.sources import (
    STDIN_NAME,
    UNOPENED,
    DamagedError,
    Source,
    is_named_csv,
    open_sources,
)
from unison_kv.files.text import NotATraceError, Text
from unison_kv.files.tracefile import SYNTHETIC_PREFIX
from unison_kv.files.values import BadValueError, printable
from unison_kv.readers import burstgpt, canonical, opencode, table
from unison_kv.readers.builder import Builder
from unison_kv.readers.columns import Columns
from unison_kv.readers.formats import ANY_TABLE, CSV_FORMATS, JSON_FORMATS
from unison_kv.readers.plausibility import doubts
from unison_kv.trace import Trace

_RECORDS_TO_RECOGNISE = 1000
_JSON_NAME = re.compile(r"\.(nd)?jsonl?(\.\w+)?$")
# These claim an object by a key or two, which a table's row may have as well.
_LOOSE_FORMATS = ("mooncake", "aiperf", "tracelab", "claude-code")
_KEYED_FORMATS = (ANY_TABLE, "otel", "dynamo", "mooncake")


class _NearMissError(NotATraceError):
    """Most of the header of one of our own formats. Only a folder of logs excuses it."""


def _shown(path: StrPath) -> str:
    return STDIN_NAME if os.fspath(path) == "-" else printable(os.fspath(path))


class Loader:
    def __init__(
        self,
        format: str | None,
        strict: bool,
        columns: str | Mapping[str, str] | None,
        session_key: str,
    ) -> None:
        self.format = format
        self.notes = Notes(strict)
        self.columns = Columns(columns, session_key)
        self.builder = Builder(self.notes, self.columns, session_key)
        self.event_files: list[EventFile] = []

    def load(self, paths: Sequence[StrPath]) -> Trace | EventFile:
        for number, path in enumerate(paths):
            self._read_path(path, number)
        name = _shown(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
        return self._result(name)

    def _read_path(self, path: StrPath, number: int) -> None:
        formats: set[str] = set()
        passed_over: InputError | None = None
        # A folder of logs can hold any table. Those count only where there is nothing else.
        tables = Builder(Notes(self.notes.strict), self.columns, self.builder.session_key)
        table_names: list[str] = []
        table_error: InputError | None = None
        near_miss: InputError | None = None
        for source in open_sources(path, self.notes):
            self.builder.start_file(source.name, number)
            tables.start_file(source.name, number)
            file, tables.file.format = self.builder.file, ANY_TABLE
            in_doubt = source.found and not self.format and not self.columns.insist
            try:
                self._read_file(source, tables if in_doubt else self.builder)
            except InputError as error:
                if in_doubt and file.format == ANY_TABLE:
                    table_error = table_error or error
                elif source.found and isinstance(error, NotATraceError):
                    self.notes.count("skipped files that hold no trace", str(error))
                    near_miss = near_miss or (error if isinstance(error, _NearMissError) else None)
                elif source.found and not file.format and not is_named_csv(source.name):
                    self.notes.damage(error, UNOPENED)
                elif source.found and file.format in JSON_FORMATS and not _is_log(file.format):
                    # A key or two make a workload of any JSON file that lies among logs.
                    self.notes.damage(error, UNOPENED)
                    self.builder.drafts = [d for d in self.builder.drafts if d.file is not file]
                    near_miss, file.format = near_miss or error, ""
                else:
                    raise
                passed_over = passed_over or error
            if in_doubt and file.format == ANY_TABLE:
                table_names.append(source.name)
            elif file.format:
                formats.add(file.format)
        if near_miss and not any(_is_log(name) for name in formats):
            raise near_miss
        if formats:
            for name in table_names:
                self.notes.count("skipped tables beside other traces; name one to read it", name)
        elif table_error:
            raise table_error
        elif table_names:
            self.builder.drafts += tables.drafts
            self.notes.merge(tables.notes)
        else:
            reason = passed_over or "; ".join(self.notes.lines()) or "no files"
            raise InputError(f"holds no trace ({reason})", _shown(path))

    def _read_file(self, source: Source, tables: Builder) -> None:
        if source.head.startswith(parquet.MAGIC):
            self._read_records(parquet.read_rows(source, self.notes), [], tables)
        elif source.head.startswith(opencode.DATABASE_MAGIC):
            self._read_records(opencode.database_rows(source, self.notes), [], tables)
        else:
            text = Text(source, self.notes)
            if self.format not in CSV_FORMATS and is_json(text):
                self._read_json(text, tables)
                return
            try:
                if self.format in JSON_FORMATS:
                    raise NotATraceError(f"is not JSON, as {self.format} would be", text.name, 1)
                self._read_csv(text, tables)
            except NotATraceError:
                # Prose in a folder can quote a log.
                may_be_json = not source.found or _JSON_NAME.search(source.name)
                if self.format in CSV_FORMATS or not may_be_json or not has_json_further_on(text):
                    raise
                self._read_json(text, tables)

    def _read_csv(self, text: Text, tables: Builder) -> None:
        named = {self.format: CSV_FORMATS[self.format]} if self.format in CSV_FORMATS else {}
        if not self.format:
            # The user's names overrule a format's own.
            named = {"events": eventfile} if self.columns.given else CSV_FORMATS
        layouts = [module.LAYOUT for module in named.values()]
        try:
            found = Table(text, [*layouts, decisionfile.LAYOUT])
        except HeaderError as error:
            self._read_other_csv(text, error, tables)
            return
        if found.layout is decisionfile.LAYOUT:
            raise NotATraceError("is a decision file, which is output, not input", text.name)
        name = self.builder.file.format = list(named)[layouts.index(found.layout)]
        if name == "events":
            self.event_files.append(eventfile.read_event_table(found))
        else:
            named[name].read(found, self.builder)

    def _read_other_csv(self, text: Text, nearest: HeaderError, tables: Builder) -> None:
        cause = nearest.cause
        is_ours = nearest.layout not in (None, burstgpt.LAYOUT) or self.format in CSV_FORMATS
        # Two columns of the right name are likelier a coincidence than a damaged trace.
        fault = _NearMissError if is_ours and nearest.matches > 2 else NotATraceError
        if self.format not in CSV_FORMATS:
            try:
                found = Table(text, [table.layout(self.columns)])
            except HeaderError:
                header = likeliest_header(text)
            else:
                self.builder.file.format = ANY_TABLE
                found.notes = found.values.notes = tables.notes
                table.read_delimited(found, tables)
                return
            if nearest.layout is canonical.LAYOUT:
                cause += "; --columns FIELD=NAME names a column that is called otherwise"
            elif len(header) > 1 and fault is NotATraceError:
                cause = f"is in no known format: {self.columns.refusal(header)}"
            elif fault is NotATraceError:
                cause = "is in no known format: found no header of a table"
        raise fault(cause, text.name, nearest.line)

    def _read_json(self, text: Text, tables: Builder) -> None:
        faults: list[InputError] = []

        def damaged(error: InputError) -> None:
            if self.builder.file.format:
                self._bad_line(error)
            elif len(faults) < _RECORDS_TO_RECOGNISE:
                faults.append(error)
            else:
                raise faults[0]

        try:
            self._read_records(read_records(text, damaged), faults, tables)
        except InputError as error:
            if self.builder.file.format or not faults:
                raise
            # Anything that starts with a bracket is tried as JSON.
            fault = InputError if _JSON_NAME.search(text.name) else NotATraceError
            first = faults[0] if isinstance(error, NotATraceError) else error
            raise fault(first.cause, first.source, first.line) from None

    def _bad_line(self, error: InputError) -> None:
        if not _is_log(self.builder.file.format):
            raise error
        self.notes.damage(error)

    def _read_records(
        self, records: Iterator[Record], faults: list[InputError], tables: Builder
    ) -> None:
        def until_cut() -> Iterator[Record]:
            try:
                yield from records
            except DamagedError as error:
                if self.builder.file.format:
                    self._bad_line(error)
                else:
                    faults.append(error)

        remaining = until_cut()
        name, opening = self._recognise(remaining)
        self.builder.file.format = name
        for fault in faults:
            self._bad_line(fault)
        current = opening[0]

        def tracked() -> Iterator[Record]:
            nonlocal current
            for current in chain(opening, remaining):  # noqa: UP028 (the error below names it)
                yield current

        try:
            if name == ANY_TABLE:
                table.read(tracked(), tables)
            else:
                JSON_FORMATS[name].read(tracked(), self.builder)
        except BadValueError as error:
            raise current.error(str(error)) from None

    def _recognise(self, records: Iterator[Record]) -> tuple[str, list[Record]]:
        """The format, and the records that were used up in finding it."""
        name = ANY_TABLE if self.format in CSV_FORMATS else self.format
        opening = []
        for record in islice(records, 1 if name else _RECORDS_TO_RECOGNISE):
            opening.append(record)
            if not self.format:
                matches = (key for key, one in JSON_FORMATS.items() if one.recognises(record.data))
                name = next(matches, name)
            # Other formats extend Mooncake's, and need not show it on their first line.
            if name not in (None, "mooncake"):
                break
        if not opening:
            raise NotATraceError("has no whole JSON object", self.builder.source, 1)
        if name and (self.format or name not in _LOOSE_FORMATS):
            return name, opening
        header = table.header_of(table.flat_rows(opening))
        is_table = not self.columns.missing(self.columns.find(header))
        if is_table and (not name or self.columns.insist or _lacks_its_own_keys(name, header)):
            return ANY_TABLE, opening
        if name:
            return name, opening
        keys = printable(", ".join(islice(opening[0].data, 8))[:200]) or "none"
        cause = f"is JSON in no known format; its keys are {keys}"
        if self.columns.given or self.columns.find(header) or len(opening) > 1:
            cause = f"is in no known format: {self.columns.refusal(header)}"
        raise NotATraceError(cause, self.builder.source, 1)

    def _result(self, name: str) -> Trace | EventFile:
        sessions, found = self.builder.finish()
        if self.event_files:
            if len(self.event_files) > 1 or sessions:
                cause = "is an event file, which cannot be combined with other input"
                raise InputError(cause, self.event_files[-1].name)
            self.event_files[0].notes = self.notes.lines()
            return self.event_files[0]
        if not sessions:
            raise InputError("; ".join(["has no requests", *self.notes.lines()]), name)
        formats = "+".join(sorted(found))
        if len(found) > 1:
            self.notes.say(f"warning: combined {formats}; if they are one trace, name just one")
        if self.columns.insist and ANY_TABLE not in found:
            self.notes.say(f"warning: --columns does not apply to {formats}")
        if self.builder.session_key and found.isdisjoint(_KEYED_FORMATS):
            self.notes.say(f"warning: --session-key does not apply to {formats}")
        if getattr(JSON_FORMATS.get(formats), "ORDER_BY_START", False):
            sessions.sort(key=lambda session: session.requests[0].arrival)
        made_up = sum(session.name.startswith(SYNTHETIC_PREFIX) for session in sessions)
        if 0 < made_up < len(sessions):
            self.notes.count("synthetic sessions among recorded ones", times=made_up)
        # A canonical trace says what its author meant; `inspect` doubts it all the same.
        notes = [*self.notes.lines(), *(doubts(sessions) if formats != "canonical" else ())]
        return Trace(name, sessions, formats, made_up > 0, notes)


def _is_log(format: str) -> bool:
    return format == ANY_TABLE or getattr(JSON_FORMATS.get(format), "IS_LOG", False)


def _lacks_its_own_keys(name: str, header: Sequence[str]) -> bool:
    needs = {
        "mooncake": ("timestamp",),
        "aiperf": ("input_length",),
        "tracelab": ("timing_events",),
        "claude-code": ("parentUuid", "leafUuid", "message.usage.input_tokens", "totalCostUSD"),
    }
    return not any(key in header for key in needs[name])
