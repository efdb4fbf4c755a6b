"""JSON as a run of values: JSON Lines, one document, or documents end to end, damaged or not."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from unison_kv.errors import InputError
from unison_kv.files import limits
from unison_kv.files.text import Text
from unison_kv.files.values import Values

# Fractions stay text, so that times convert exactly.
_DECODER = json.JSONDecoder(parse_float=str, parse_constant=str, strict=False)
_BETWEEN = re.compile(r"[\s,:\x1e]*")
_START = re.compile(r'[\s\x1e]*(\{\s*("|\}|$)|\[\s*([-{\[\]\d]|$))')
_OBJECT = re.compile(r'\{\s*("[^"]|$)')
_CUT_WORD = re.compile(r"[\w.+\-\\]*\s*")

Damaged = Callable[[InputError], None]


class Origin(NamedTuple):
    name: str
    values: Values
    line: int
    text: str = ""  # For a value of many lines: the document, and where in it the value starts.
    start: int = 0


def locate(text: str, position: int, path: tuple[str | int | None, ...]) -> int:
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


def has_json_further_on(text: Text) -> bool:
    """As in the tail of a log, or in a program's output with spans among it."""
    return any(_OBJECT.match(line) for line in text.opening(limits.MAX_TITLE_LINES))


def refuse(error: InputError) -> None:
    raise error


def read_values(text: Text, damaged: Damaged = refuse) -> Iterator[tuple[Any, Origin]]:
    """Each outermost value, streamed. `damaged` is told of what is no JSON, and may raise."""
    return _Scanner(text, damaged).values()


class _Scanner:
    def __init__(self, text: Text, damaged: Damaged) -> None:
        self.text = text
        self.damaged = damaged
        self.lines = enumerate(text, 1)
        self.unread: deque[tuple[int, str]] = deque()
        self.whole_lines = False

    def _next_line(self) -> tuple[int, str] | None:
        return self.unread.popleft() if self.unread else next(self.lines, None)

    def _at_end(self) -> bool:
        for numbered in iter(self._next_line, None):
            if not numbered[1].isspace():
                self.unread.appendleft(numbered)
                return False
        return True

    def values(self) -> Iterator[tuple[Any, Origin]]:
        values = Values(self.text.notes)
        for number, line in iter(self._next_line, None):
            if line.isspace() or _is_comment(line):
                continue
            origin = Origin(self.text.name, values, number)
            try:
                found = [value for value, _ in _decode(line, origin)]
            except json.JSONDecodeError as error:
                yield from self._broken_line(line, origin, error)
                continue
            except InputError as error:
                self.damaged(error)
                continue
            self.whole_lines = self.whole_lines or line.lstrip()[0] in "{[\x1e"
            for value in found:
                yield value, origin

    def _broken_line(
        self, line: str, origin: Origin, error: json.JSONDecodeError
    ) -> Iterator[tuple[Any, Origin]]:
        is_start = _ends_early(error) and bool(_START.match(line))
        is_log = self.whole_lines or ".jsonl" in self.text.name.rpartition("/")[2]
        if is_start and is_log and self._at_end():
            self.text.notes.cut_off(self.text.name, origin.line)
        elif is_start and (not self.whole_lines or line.strip() == "{"):
            yield from self._document(line, origin)
        else:
            self.damaged(_invalid(error, self.text, origin.line))
            # A writer that was stopped in mid-line starts its next run on the same line.
            start = line.rfind('{"', 1, error.pos + 2)
            with suppress(json.JSONDecodeError):
                if start > 0 and line.startswith("{"):
                    yield from [(value, origin) for value, _ in _decode(line[start:], origin)]

    def _document(self, first: str, origin: Origin) -> Iterator[tuple[Any, Origin]]:
        """Values of many lines, up to a line where one can be seen to end."""
        parts, length, tried = [first], len(first), 0
        while True:
            numbered = self._next_line()
            if numbered:
                line = numbered[1]
                parts.append("\n" if _is_comment(line) else line)
                length += len(line)
                if length > limits.MAX_LINE:
                    limit = f"the limit of {limits.MAX_LINE:,} characters"
                    cause = f"starts a JSON value longer than {limit}"
                    raise InputError(cause, origin.name, origin.line)
                # Doubling keeps the tries linear. The early ones expose a log's cut first line.
                may_end = line[0] in "]}" and length > 2 * tried
                if not may_end and not (line[0] == "{" and len(parts) < 5):
                    continue
            document, tried = "".join(parts), length
            try:
                found = list(_decode(document, origin))
                break
            except json.JSONDecodeError as error:
                if not numbered or not _ends_early(error):
                    yield from self._broken_document(parts, origin, error)
                    return
        del parts
        yield from _placed(found, document, origin)

    def _broken_document(
        self, parts: list[str], origin: Origin, error: json.JSONDecodeError
    ) -> Iterator[tuple[Any, Origin]]:
        """Gives the values before the fault, and goes on at the next that starts a line."""
        found, end = [], 0
        with suppress(json.JSONDecodeError):
            for value, start in _decode(error.doc, origin):
                found.append((value, start))
                end = _skip(error.doc, _DECODER.raw_decode(error.doc, start)[1])
        yield from _placed(found, error.doc, origin)
        broken = error.doc.count("\n", 0, end)
        later = (at for at in range(broken + 1, len(parts)) if parts[at][0] == "{")
        resume = next(later, len(parts))
        last = min(error.doc.count("\n", 0, len(error.doc.rstrip())), error.lineno - 1)
        if resume <= last and parts[resume].rstrip().endswith("}") and resume == broken + 1:
            cut = InputError("is not valid JSON: it is cut off", origin.name, origin.line + broken)
            self.damaged(cut)
        else:
            self.damaged(_invalid(error, self.text, origin.line + last))
        self.unread.extendleft(reversed(list(enumerate(parts, origin.line))[resume:]))
        if not self.unread:
            starts = (pair for pair in self.lines if pair[1][0] == "{")
            self.unread.extend(islice(starts, 1))


def _placed(
    found: list[tuple[Any, int]], document: str, origin: Origin
) -> Iterator[tuple[Any, Origin]]:
    number, counted = origin.line, 0
    for value, start in found:
        number, counted = number + document.count("\n", counted, start), start
        yield value, origin._replace(line=number, text=document, start=start)


def _decode(text: str, origin: Origin) -> Iterator[tuple[Any, int]]:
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
