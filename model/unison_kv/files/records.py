"""JSON as a run of objects: JSON Lines, one document, an array, or documents end to end."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from unison_kv.config import MAX_TOKENS
from unison_kv.errors import InputError
from unison_kv.files import limits
from unison_kv.files.text import Text
from unison_kv.files.values import BadValueError, Values, printable

# Fractions stay text, so that times convert exactly.
_DECODER = json.JSONDecoder(parse_float=str, parse_constant=str, strict=False)
_BETWEEN = re.compile(r"[\s,:\x1e]*")
_START = re.compile(r'[\s\x1e]*(\{\s*("|\}|$)|\[\s*([-{\[\]\d]|$))')
_WHOLE = re.compile(r"-?\d+\.0")
_CUT_WORD = re.compile(r"[\w.+\-\\]*\s*")


class _Origin(NamedTuple):
    name: str
    values: Values
    line: int
    text: str = ""  # For a value of many lines: the document, and where in it the value starts.
    start: int = 0


class Record:
    """A JSON object that knows its place, so that a bad value is named with its file and line."""

    __slots__ = ("_origin", "_path", "data")

    def __init__(self, data: dict[str, Any], origin: _Origin, path: tuple[str | int, ...]) -> None:
        self.data = data
        self._origin = origin
        self._path = path

    def __contains__(self, key: str) -> bool:
        return self.data.get(key) not in (None, "")

    @property
    def line(self) -> int:
        return self._origin.line

    @property
    def place(self) -> str:
        """Cheap, so it gives the line where the outermost object starts."""
        return f"{self._origin.name}, line {self._origin.line}"

    def error(self, cause: str, key: str | None = None) -> InputError:
        name, _, line, text, start = self._origin
        if text:
            line += text.count("\n", start, _locate(text, start, (*self._path, key)))
        inside = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in self._path)
        return InputError(f"in {inside.lstrip('.')}: {cause}" if inside else cause, name, line)

    def require(self, key: str) -> None:
        if key not in self:
            raise self.error(f"{key} is missing")

    def first_of(self, *keys: str) -> str:
        """The first of these keys that is present, or the very first if none is."""
        return next((key for key in keys if key in self), keys[0])

    def child(self, key: str) -> "Record":
        """The object at `key`; an empty one if there is none."""
        value = self.data[key] if key in self else {}
        if not isinstance(value, dict):
            raise self.error(f"{key} must be an object", key)
        return Record(value, self._origin, (*self._path, key))

    def items(self, key: str) -> list[Any]:
        value = self.data[key] if key in self else []
        if not isinstance(value, list):
            raise self.error(f"{key} must be a list", key)
        return value

    def children(self, key: str) -> Iterator["Record"]:
        for index, value in enumerate(self.items(key)):
            if not isinstance(value, dict):
                raise self.error(f"{key}[{index}] must be an object", key)
            yield Record(value, self._origin, (*self._path, key, index))

    def holding(self, data: dict[str, Any]) -> "Record":
        """Other data at the same place."""
        return Record(data, self._origin, self._path)

    def text(self, key: str) -> str:
        """A name or an id; empty if there is none."""
        text = self._scalar(key).strip()
        # A table that passed through pandas spells the id 7 as 7.0.
        return text[:-2] if _WHOLE.fullmatch(text) else printable(text)

    def keyword(self, key: str) -> str:
        return self._scalar(key).strip().lower()

    def flag(self, key: str) -> bool:
        return self.keyword(key) in ("true", "1")

    def name(self, key: str) -> str:
        if name := self.text(key):
            return name
        raise self.error(f"{key} is missing")

    def count(self, key: str, empty: int | None = None, highest: int = MAX_TOKENS) -> int:
        try:
            return self._origin.values.count(key, self._scalar(key), highest, empty)
        except BadValueError as error:
            raise self.error(str(error), key) from None

    def time(self, key: str, unit: int) -> int:
        try:
            return self._origin.values.any_time(key, self._scalar(key), unit)
        except BadValueError as error:
            raise self.error(str(error), key) from None

    def duration(self, key: str, unit: int) -> int | None:
        try:
            text = self._scalar(key)
            return self._origin.values.duration(key, text, unit) if text else None
        except BadValueError as error:
            raise self.error(str(error), key) from None

    def _scalar(self, key: str) -> str:
        value = self.data.get(key)
        if isinstance(value, dict | list):
            raise self.error(f"{key} must be a single value", key)
        return "" if value is None else str(value)


def _locate(text: str, position: int, path: tuple[str | int | None, ...]) -> int:
    """Where the value at `path` starts, or the nearest one around it."""
    for step in path:
        in_object = text[position] == "{"
        cursor, index = _skip(text, position + 1), 0
        while text[cursor] not in "]}":
            key: str | int = index
            if in_object:
                key, cursor = _DECODER.raw_decode(text, cursor)
                cursor = _skip(text, cursor)
            if key == step:
                break
            cursor, index = _skip(text, _DECODER.raw_decode(text, cursor)[1]), index + 1
        else:
            break
        position = cursor
    return position


def _skip(text: str, position: int) -> int:
    between = _BETWEEN.match(text, position)
    assert between is not None
    return between.end()


def _is_comment(line: str) -> bool:
    return line.lstrip()[:2].startswith(("#", "//", "``"))


def is_json(text: Text) -> bool:
    lines = (line for line in text.opening(8) if not line.isspace() and not _is_comment(line))
    return bool(_START.match(next(lines, "")))


def read_values(text: Text) -> Iterator[tuple[Any, _Origin]]:
    """Each outermost value. Lines are streamed for as long as each holds one whole value."""
    values = Values(text.notes)
    lines = enumerate(text, 1)
    whole_lines = False
    for number, line in lines:
        if line.isspace() or _is_comment(line):
            continue
        origin = _Origin(text.name, values, number)
        try:
            found = [value for value, _ in _decode(line, origin)]
        except json.JSONDecodeError as error:
            if not whole_lines and _ends_early(error):
                yield from _read_document(text, chain([line], (rest for _, rest in lines)), origin)
            elif (
                _ends_early(error)
                and _START.match(line)
                and all(rest.isspace() for _, rest in lines)
            ):
                text.notes.cut_off(text.name, number)
            else:
                raise _invalid(error, text, number) from None
            return
        whole_lines = True
        for value in found:
            yield value, origin


def _read_document(
    text: Text, lines: Iterator[str], origin: _Origin
) -> Iterator[tuple[Any, _Origin]]:
    parts, length = [], 0
    for line in lines:
        parts.append("\n" if _is_comment(line) else line)
        length += len(line)
        if length > limits.MAX_LINE:
            cause = f"starts a JSON value longer than the limit of {limits.MAX_LINE:,} characters"
            raise InputError(cause, text.name, origin.line)
    document = "".join(parts)
    first_line_only = len(parts) == 1
    del parts
    number, counted = origin.line, 0
    try:
        for value, start in _decode(document, origin):
            number, counted = number + document.count("\n", counted, start), start
            yield value, origin._replace(line=number, text=document, start=start)
    except json.JSONDecodeError as error:
        if first_line_only and _ends_early(error) and ".jsonl" in text.name.rpartition("/")[2]:
            text.notes.cut_off(text.name, number)
            return
        last = origin.line + document.count("\n", 0, len(document.rstrip()))
        raise _invalid(error, text, min(last, origin.line + error.lineno - 1)) from None


def _decode(text: str, origin: _Origin) -> Iterator[tuple[Any, int]]:
    position = _skip(text, 0)
    while position < len(text):
        try:
            value, end = _DECODER.raw_decode(text, position)
        except json.JSONDecodeError:
            raise
        except RecursionError:
            cause = f"is nested more than the limit of {limits.MAX_JSON_DEPTH} levels deep"
            raise InputError(cause, origin.name, origin.line) from None
        except ValueError:
            raise InputError(
                "has a number with too many digits", origin.name, origin.line
            ) from None
        yield value, position
        position = _skip(text, end)


def _ends_early(error: json.JSONDecodeError) -> bool:
    unterminated = error.msg.startswith("Unterminated string")
    return unterminated or bool(_CUT_WORD.fullmatch(error.doc, error.pos))


def _invalid(error: json.JSONDecodeError, text: Text, line: int) -> InputError:
    cause = f"{error.msg.removesuffix(' at')} at column {error.colno}"
    if _ends_early(error) and _START.match(error.doc):
        cause = "it is cut off"
    elif text.legacy_encoding:
        cause += "; its code page may be the cause, so save it as UTF-8"
    return InputError(f"is not valid JSON: {cause}", text.name, line)


def read_records(text: Text) -> Iterator[Record]:
    """Each outermost object, and each object of an outermost array."""
    for value, origin in read_values(text):
        if isinstance(value, dict):
            yield Record(value, origin, ())
            continue
        for index, item in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(item, dict):
                yield Record(item, origin, (index,))
            else:
                where = f"{origin.name}, line {origin.line}"
                text.notes.count("skipped JSON values that are not objects", where)
