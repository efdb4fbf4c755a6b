"""JSON objects whose values are checked as they are read."""

import re
from collections.abc import Iterator
from typing import Any

from unison_kv.config import MAX_TOKENS
from unison_kv.errors import InputError
from unison_kv.files.json_text import Damaged, Origin, locate, read_values, refuse
from unison_kv.files.text import Text
from unison_kv.files.values import BadValueError, Values, printable

_WHOLE = re.compile(r"-?\d+\.0")


class Record:
    """A JSON object that knows its place, so that a bad value is named with its file and line."""

    __slots__ = ("_origin", "_path", "data")

    def __init__(self, data: dict[str, Any], origin: Origin, path: tuple[str | int, ...]) -> None:
        self.data = data
        self._origin = origin
        self._path = path

    @classmethod
    def of_row(cls, data: dict[str, Any], name: str, values: Values, row: int) -> "Record":
        """A row of a binary table, whose number stands for the line."""
        return cls(data, Origin(name, values, row), ())

    def __contains__(self, key: str) -> bool:
        return self.data.get(key) not in (None, "")

    @property
    def line(self) -> int:
        return self._origin.line

    @property
    def values(self) -> Values:
        return self._origin.values

    @property
    def place(self) -> str:
        """Cheap, so it gives the line where the outermost object starts."""
        return f"{self._origin.name}, line {self._origin.line}"

    def error(self, cause: str, key: str | None = None) -> InputError:
        name, _, line, text, start = self._origin
        if text:
            line += text.count("\n", start, locate(text, start, (*self._path, key)))
        inside = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in self._path)
        return InputError(f"in {inside.lstrip('.')}: {cause}" if inside else cause, name, line)

    def require(self, key: str) -> None:
        if key not in self:
            raise self.error(f"{key} is missing")

    def first_of(self, *keys: str) -> str:
        """The first of these keys that is present, or the very first if none is."""
        for key in keys:
            if self.data.get(key) not in (None, ""):
                return key
        return keys[0]

    def child(self, key: str) -> "Record":
        """The object at `key`; an empty one if there is none."""
        value = self.data.get(key)
        if not isinstance(value, dict):
            if key in self:
                raise self.error(f"{key} must be an object", key)
            value = {}
        return Record(value, self._origin, (*self._path, key))

    def has_object(self, key: str) -> bool:
        return isinstance(self.data.get(key), dict)

    def items(self, key: str) -> list[Any]:
        value = self.data.get(key)
        if isinstance(value, list):
            return value
        if key in self:
            raise self.error(f"{key} must be a list", key)
        return []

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
        return text[:-2] if text[-2:] == ".0" and _WHOLE.fullmatch(text) else printable(text)

    def keyword(self, key: str) -> str:
        return self._scalar(key).strip().lower()

    def flag(self, key: str) -> bool:
        return self.keyword(key) in ("true", "1")

    def name(self, key: str) -> str:
        if name := self.text(key):
            return name
        raise self.error(f"{key} is missing")

    def count(self, key: str, empty: int | None = None, highest: int = MAX_TOKENS) -> int:
        value = self.data.get(key)
        if value is None:
            value = empty
        if type(value) is int and 0 <= value <= highest:
            return value
        try:
            return self._origin.values.count(key, self._scalar(key), highest, empty)
        except BadValueError as error:
            raise self.error(str(error), key) from None

    def optional_count(self, *keys: str) -> int | None:
        key = self.first_of(*keys)
        return self.count(key) if key in self else None

    def optional_time(self, key: str, unit: int) -> int | None:
        return self.time(key, unit) if key in self else None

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
        if isinstance(value, str):
            return value
        if value is None:
            return ""
        if isinstance(value, dict | list):
            raise self.error(f"{key} must be a single value", key)
        return str(value)


def read_records(text: Text, damaged: Damaged = refuse) -> Iterator[Record]:
    """Each outermost object, and each object of an outermost array."""
    for value, origin in read_values(text, damaged):
        if isinstance(value, dict):
            yield Record(value, origin, ())
            continue
        for index, item in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(item, dict):
                yield Record(item, origin, (index,))
            else:
                where = f"{origin.name}, line {origin.line}"
                text.notes.count("skipped JSON values that are not objects", where)
