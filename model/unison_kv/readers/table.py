"""Any table with a row for each request: CSV, JSON objects or Parquet."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from statistics import median
from typing import Any

from unison_kv.config import MAX_U32
from unison_kv.files.delimited import Layout, Table, column_key, from_cell
from unison_kv.files.records import Record
from unison_kv.files.values import (
    MICROSECONDS,
    MILLISECONDS,
    NANOSECONDS,
    SECONDS,
    BadValueError,
    Values,
    printable,
)
from unison_kv.readers.builder import Builder, Draft
from unison_kv.readers.canonical import shared_prefix
from unison_kv.readers.columns import FIELDS, TEXTS, UNITS, Column, Columns
from unison_kv.readers.common import NO_MODEL_TIME
from unison_kv.readers.usage import CACHED_ADDED, Usage, estimate_tokens, texts_in
from unison_kv.trace import Request

_REQUIRED = ("arrival_s", "prompt_tokens")
_ENVELOPES = ("data", "rows", "results", "result", "logs", "items", "records", "requests")
_DEEPEST = 3  # Levels of nested objects whose keys count as columns.
_SAMPLE_ROWS = 200
_UNIT_NAMES = {SECONDS: "seconds", MILLISECONDS: "ms", MICROSECONDS: "µs", NANOSECONDS: "ns"}
# A Unix time of this century has about this many digits in each unit.
_UNIT_BY_DIGITS = ((18, NANOSECONDS), (15, MICROSECONDS), (12, MILLISECONDS))
_LONGEST_CALL = 150  # Seconds. A median duration above this is in ms.
_WITH_UNIT = re.compile(rf"\s*([\d.,]+) ?({'|'.join(UNITS)})\s*")
_LEADING_DIGITS = re.compile(r"\s*(\d+)(?:[.,]\d*)?\s*")
_TOTALS = ("total", "totals", "sum")

_Row = Mapping[str, str]


def layout(columns: Columns) -> Layout:
    """For finding the header. `read_delimited` then picks the columns."""

    def locate(header: Sequence[str]) -> dict[str, int]:
        found = columns.find(tuple(header))
        if columns.missing(found):
            return {}
        places = {field: column.at for field, column in found.items()}
        # Other fields can stand in for the required ones.
        return dict.fromkeys(_REQUIRED, min(places.values())) | places

    return Layout(FIELDS, _REQUIRED, TEXTS, locate)


def read_delimited(table: Table, builder: Builder) -> None:
    found = builder.columns.find(tuple(table.header))
    table.places = {field: column.at for field, column in found.items()}
    table.layout = table.layout._replace(columns=tuple(found))
    sample: list[_Row] = [
        {field: row[at] for field, at in table.places.items() if at < len(row)}
        for row in table.sample()
    ]
    rows = _Rows(builder, table.values, found, sample)

    def take(*cells: str) -> None:
        row = dict(zip(found, cells, strict=True))
        if rows.is_total(row):
            builder.notes.count("skipped rows of totals", table.place)
        elif not table.is_filler(cells):
            rows.add(row, table.line)

    table.read(take)


def flat_rows(records: Iterable[Record]) -> Iterator[Record]:
    """Each object with its nested keys as dotted columns, and out of an API's envelope."""
    for record in records:
        key = record.first_of(*_ENVELOPES)
        inner = record.data.get(key)
        wrapped = inner and isinstance(inner, list) and all(isinstance(r, dict) for r in inner)
        for row in record.children(key) if wrapped else [record]:
            yield row.holding(dict(_flatten(row.data, "", _DEEPEST)))


def _flatten(data: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if not isinstance(value, dict):
            yield f"{prefix}{key}", value
        elif depth:
            yield from _flatten(value, f"{prefix}{key}.", depth - 1)


def header_of(rows: Iterable[Record]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(key for row in rows for key in row.data))


def read(records: Iterable[Record], builder: Builder) -> None:
    remaining = flat_rows(records)
    opening = list(islice(remaining, _SAMPLE_ROWS))
    header = header_of(opening)
    found = builder.columns.find(header)
    if builder.columns.missing(found):
        raise opening[0].error(builder.columns.refusal(header))
    known = set(header)
    sample = [_cells(row, header, found) for row in opening]
    rows = _Rows(builder, opening[0].values, found, sample)

    def take(row: Record) -> None:
        nonlocal header
        if not known.issuperset(row.data) and len(header) < 10 * _SAMPLE_ROWS:
            header += tuple(key for key in row.data if key not in known)
            known.update(header)
            rows.found = {**builder.columns.find(header), **rows.found}
        rows.add(_cells(row, header, rows.found), row.line)

    builder.each(chain(opening, remaining), take)


def _cells(row: Record, header: Sequence[str], found: Mapping[str, Column]) -> _Row:
    values = {field: row.data.get(header[column.at]) for field, column in found.items()}
    if "prompt_tokens" in found:
        values.pop("messages", None)
    else:
        values["messages"] = " ".join(texts_in(values["messages"]))
    return {field: "" if value is None else str(value) for field, value in values.items()}


class _Rows:
    def __init__(
        self, builder: Builder, values: Values, found: Mapping[str, Column], sample: list[_Row]
    ) -> None:
        self.builder = builder
        self.notes = builder.notes
        self.values = values
        self.found = found
        self.sample = sample
        self.times = [field for field in ("arrival_s", "done_s") if field in found]
        self.units: dict[str, int] = {}
        self.clocks: dict[Draft, int] = {}  # Where gaps stand for times: each session's next.
        self.sum = 0  # Of the prompts as logged.
        used = (f"{field}={found[field].name}" for field in FIELDS if self._matters(field))
        self.notes.say(printable(f"the columns were taken as {','.join(used)}"))
        if "done_s" not in found and "duration_s" not in found:
            self.notes.say(NO_MODEL_TIME)
        if "output_tokens" not in found:
            self.notes.say(
                "found no column of output tokens; --columns output_tokens=NAME names it"
            )
        # Anthropic and Bedrock count cached tokens beside the input, and OpenAI inside the prompt.
        prompt, cached = (
            column_key(found[field].name.rpartition(".")[2]) if field in found else ""
            for field in ("prompt_tokens", "cached_tokens")
        )
        self.cache_is_apart = prompt.startswith("input") and cached.startswith("cachereadinput")

    def _matters(self, field: str) -> bool:
        return field in self.found and field not in ("messages", "operation", "total_tokens")

    def is_total(self, row: _Row) -> bool:
        labels = (row.get(field, "") for field in ("session", *self.times))
        return (
            any(label.strip().lower() in _TOTALS for label in labels)
            and self.sum > 0
            and (
                self.sum == self.values.count("total", row.get("prompt_tokens", ""), sys.maxsize, 0)
            )
        )

    def add(self, row: _Row, line: int) -> None:
        if "embed" in row.get("operation", "").lower():
            self.notes.count("skipped embeddings, which keep no KV cache")
            return
        usage = self._usage(row)
        if usage is None:
            self.builder.no_usage(line)
            return
        name = self._text(row, "session")
        named = bool(name) and name.lower() != "nan"
        session = self.builder.session(name) if named else None
        arrival, done = self._times(row, session)
        kept = self._optional(row, "kept_tokens", self.values.count)
        request = Request(
            arrival,
            done,
            usage.prompt,
            usage.output,
            self._text(row, "tool"),
            self._text(row, "role"),
            kept,
            shared_prefix(self._text(row, "shared_prefix")),
            usage.read,
        )
        if (id_ := row.get("request_id")) and self.builder.is_repeat(hash((id_, name, request))):
            self.notes.count("skipped requests that another row repeats")
            return
        if session is None:
            self.notes.count("requests with no session (see --columns), each a single turn")
            session = self.builder.whole_session(f"request-{self.builder.next_number()}")
        turn = row.get("turn", "").strip()
        session.add(
            request, min(int(turn), MAX_U32) if turn.isdecimal() and len(turn) < 20 else None
        )

    def _text(self, row: _Row, field: str) -> str:
        text = from_cell(row[field]) if field in row else ""
        return "" if not text or self.values.is_empty(text) else printable(text)

    def _optional(self, row: _Row, field: str, parse: Callable[[str, str], int]) -> int | None:
        cell = row.get(field)
        # pandas writes NaN for an empty cell.
        if not cell or self.values.is_empty(cell) or cell.lower() == "nan":
            return None
        return parse(self.found[field].name, cell)

    def _usage(self, row: _Row) -> Usage | None:
        prompt, output, read, written, history = (
            self._optional(row, f"{kind}_tokens", self.values.count)
            for kind in ("prompt", "output", "cached", "cache_write", "history")
        )
        if "prompt_tokens" not in self.found:
            self.notes.say("the table has no prompt tokens, so they were estimated from the text")
            prompt = estimate_tokens(row["messages"])
        self.sum += prompt or 0
        usage = Usage((prompt or 0) + (history or 0), output or 0, read, written or 0)
        if prompt is None or not usage.with_cache + usage.output:
            return None
        if usage.with_cache > usage.prompt:
            total = self._optional(row, "total_tokens", self.values.count)
            apart = self.cache_is_apart and total != usage.prompt + usage.output
            if apart or usage.leaves_out_cache or total == usage.with_cache + usage.output:
                self.notes.count(CACHED_ADDED)
                return usage._replace(prompt=usage.with_cache)
        return usage

    def _times(self, row: _Row, session: Draft | None) -> tuple[int, int | None]:
        arrival, done = self._time(row, "arrival_s"), self._time(row, "done_s")
        duration = self._duration(row, "duration_s")
        has_gaps = "gap_before_s" in self.found or "gap_after_s" in self.found
        if has_gaps and not arrival:
            arrival = 0
            if session in self.clocks:
                arrival = self.clocks[session] + (self._duration(row, "gap_before_s") or 0)
        if arrival is None and done is not None and ("arrival_s" not in self.found or duration):
            arrival = done - (duration or 0)
        if arrival is None:
            raise BadValueError(self.found[self.times[0]].name, "", "is missing")
        if done is None and duration is not None:
            done = arrival + duration
        if has_gaps and session:
            self.clocks[session] = (done or arrival) + (self._duration(row, "gap_after_s") or 0)
        return arrival, done

    def _time(self, row: _Row, field: str) -> int | None:
        def parse(name: str, cell: str) -> int:
            return self.values.time(name, cell, self._unit(field, cell))

        return self._optional(row, field, parse)

    def _duration(self, row: _Row, field: str) -> int | None:
        def parse(name: str, cell: str) -> int:
            if stated := _WITH_UNIT.fullmatch(cell):
                return self.values.duration(name, stated[1], UNITS[stated[2]])
            return self.values.duration(name, cell, self._unit(field, cell))

        return self._optional(row, field, parse)

    def _unit(self, field: str, cell: str) -> int:
        if field not in self.units:
            cells = (cell, *(row.get(field, "") for row in self.sample))
            wholes = [found[1] for found in map(_LEADING_DIGITS.fullmatch, cells) if found]
            size = median([int(whole[:30]) for whole in wholes] or [0])
            stated = self.found[field].unit
            if field in ("arrival_s", "done_s"):
                guess = next((u for n, u in _UNIT_BY_DIGITS if size >= 10 ** (n - 1)), SECONDS)
                unit = guess if stated in (None, SECONDS) else stated
                is_guess = unit not in (stated, SECONDS)
            else:
                guess = MILLISECONDS if size > _LONGEST_CALL and "gap" not in field else SECONDS
                unit, is_guess = guess if stated is None else stated, stated is None
            self.units[field] = unit = SECONDS if unit is None else unit
            if is_guess:
                name, stem = self.found[field].name, field.removesuffix("_s")
                hint = f"--columns {stem}_s=NAME or {stem}_ms=NAME states the unit"
                self.notes.say(printable(f"{name} was taken to be in {_UNIT_NAMES[unit]}; {hint}"))
        return self.units[field]
