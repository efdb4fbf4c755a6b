"""Any table with a row for each request: CSV, JSON objects or Parquet."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from unison_kv.files.delimited import Layout, Table, column_key
from unison_kv.files.records import Record
from unison_kv.readers.builder import Builder
from unison_kv.readers.columns import FIELDS, TEXTS, Column, Columns
from unison_kv.readers.table_rows import Row, Rows
from unison_kv.readers.usage import texts_in

_REQUIRED = ("arrival_s", "prompt_tokens")
_ENVELOPES = ("data", "rows", "results", "result", "logs", "items", "records", "requests")
_DEEPEST = 3  # Levels of nested objects whose keys count as columns.
_SAMPLE_ROWS = 200
# Exports put an object in these columns as JSON text.
_OBJECTS = ("metadata", "usage", "usagedetails", "usagemetadata", "properties", "attributes")


def layout(columns: Columns) -> Layout:
    """For finding the header. `read_delimited` then picks the columns."""

    def locate(header: Sequence[str]) -> dict[str, int]:
        found = columns.find(tuple(header))
        places = {field: column.at for field, column in found.items()}
        objects = _object_columns(header)
        if columns.missing(found) and not (objects and places):
            return {}
        # Other fields can stand in for the required ones.
        return dict.fromkeys(_REQUIRED, min(places.values())) | places

    return Layout(FIELDS, _REQUIRED, TEXTS, locate)


def _object_columns(names: Iterable[str]) -> list[int]:
    return [at for at, name in enumerate(names) if column_key(name[:40]) in _OBJECTS]


def read_delimited(table: Table, builder: Builder) -> None:
    width, objects = len(table.header), _object_columns(table.header)

    def inner_cells(cells: Sequence[str]) -> dict[str, Any]:
        texts = {table.header[at].strip(): cells[at] for at in objects if at < len(cells)}
        return {key: cell for key, cell in _flatten(texts, "", _DEEPEST) if key not in texts}

    def row_of(cells: Sequence[str]) -> Row:
        row = {field: cells[at] for field, at in own.items() if at < len(cells)}
        return {**row, **_cells(inner_cells(cells), header, inner)} if inner else row

    sample = table.sample()
    header = (*table.header, *dict.fromkeys(key for cells in sample for key in inner_cells(cells)))
    found = builder.columns.find(header)
    if builder.columns.missing(found):
        raise table.error(builder.columns.refusal(header))
    own = {field: column.at for field, column in found.items() if column.at < width}
    inner = {field: column for field, column in found.items() if field not in own}
    table.places = own
    rows = Rows(builder, table.values, found, [row_of(cells) for cells in sample])

    def take(*cells: str) -> None:
        row = row_of(cells)
        if rows.is_total(row):
            builder.notes.count("skipped rows of totals", table.place)
        elif not table.is_filler(cells):
            rows.add(row, table.line)

    table.read(take, whole_rows=True)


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
        if isinstance(value, str) and value.startswith("{") and _object_columns([key]):
            with suppress(ValueError, RecursionError):
                value = json.loads(value, parse_float=str)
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
    sample = [_cells(row.data, header, found) for row in opening]
    rows = Rows(builder, opening[0].values, found, sample)

    def take(row: Record) -> None:
        nonlocal header
        if not known.issuperset(row.data) and len(header) < 10 * _SAMPLE_ROWS:
            header += tuple(key for key in row.data if key not in known)
            known.update(header)
            rows.found = {**builder.columns.find(header), **rows.found}
        rows.add(_cells(row.data, header, rows.found), row.line)

    builder.each(chain(opening, remaining), take)


def _cells(row: Mapping[str, Any], header: Sequence[str], found: Mapping[str, Column]) -> Row:
    values = {field: row.get(header[column.at]) for field, column in found.items()}
    if "prompt_tokens" in found:
        values.pop("messages", None)
    elif "messages" in values:
        values["messages"] = " ".join(texts_in(values["messages"]))
    return {field: "" if value is None else str(value) for field, value in values.items()}
