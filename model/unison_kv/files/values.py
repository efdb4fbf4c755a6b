"""Counts, times and names from text, exactly: no value passes through a float."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_EVEN, Context, Decimal

from unison_kv.config import MAX_TOKENS
from unison_kv.files.notes import Notes

# Units of time, as the power of ten that makes them µs.
SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS = 6, 3, 0, -3

MAX_TIME = 2**63 - 1  # µs, either side of 0.
# How databases, R and spreadsheets write an empty cell. NaN is not among them: it is bad input.
_NO_VALUE = frozenset({"null", "none", "na", "n/a", "#n/a", "\\n", "-"})

_EXACT = Context(prec=400, rounding=ROUND_HALF_EVEN)
_LONGEST_NUMBER = 200
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,\s'\u2019_])\d{3}(\1\d{3})*(?!\1)([.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_FRACTION = re.compile(r"[+-]?(?:\d+|\d{1,3}(?:[.,]\d{3})+)([.,])\d+")
_DATE = re.compile(
    r"(\d{4}(?:[-/]\d\d[-/]\d\d|\d{4}(?=T)))(?:[Tt ]+(\d\d?:\d\d(?::\d\d)?|\d{6})(?:[.,](\d+))?"
    r" ?([Zz]|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?"
)
_USUAL_DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,6})?Z")  # Needs no rounding.
_LOCAL_DATE = re.compile(r"\d\d?[./-]\d\d?[./-]\d\d(\d\d)?\b.*")
_ASCII_SIGNS = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufeff]")


class BadValueError(Exception):
    """A cause without a place. Whoever knows the file and the line adds them."""

    def __init__(self, key: str, text: str, why: str) -> None:
        self.key = key
        shown = text if len(text) <= 40 else text[:37] + "..."
        super().__init__(f"{key} is {shown!r}, {why}" if text else f"{key} {why}")


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it is harmless on a terminal."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    return text if text.isprintable() else _CONTROL.sub(lambda c: ascii(c[0])[1:-1], text)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these numbers show beyond doubt, if they agree on one."""
    marks = set()
    for cell in cells:
        found = _FRACTION.fullmatch(cell)
        if found and cell.count(found[1]) == 1 and not _EITHER_WAY.fullmatch(cell):
            marks.add(found[1])
    return marks.pop() if len(marks) == 1 else None


class Values:
    """Reads one file's values. `mark` is its decimal mark, if its numbers have shown it."""

    def __init__(self, notes: Notes, mark: str | None = ".", delimiter: str = ",") -> None:
        self.notes = notes
        self.mark = mark
        self.delimiter = delimiter
        self._point_is_decimal = mark == "." or (mark is None and delimiter == ",")
        self._clock = ""

    def is_empty(self, text: str) -> bool:
        word = text.strip().lower()
        if word in _NO_VALUE:
            self.notes.count("values such as NA or null, taken as empty")
        return not word or word in _NO_VALUE

    def count(
        self, key: str, text: str, highest: int = MAX_TOKENS, empty: int | None = None
    ) -> int:
        """A whole number from 0 to `highest`. `empty` stands for a missing one, if it may be."""
        if len(text) < 20 and text.isdecimal() and (value := int(text)) <= highest:
            return value
        text = text.strip()
        if empty is not None and self.is_empty(text):
            return empty
        number = self._number(key, text, whole=True)
        if number < 0:
            raise BadValueError(key, text, "but cannot be negative")
        if number > highest:
            bits = f" ({highest.bit_length()} bits)" if highest & (highest + 1) == 0 else ""
            raise BadValueError(key, text, f"but can be at most {highest:,}{bits}")
        if number != int(number):
            raise BadValueError(key, text, "but must be a whole number")
        return int(number)

    def duration(self, key: str, text: str, unit: int) -> int:
        """A length of time, in µs."""
        value = self._scaled(key, text, unit)
        if value < 0:
            raise BadValueError(key, text, "but cannot be negative")
        return value

    def any_time(self, key: str, text: str, unit: int) -> int:
        """A number of units or an ISO 8601 date and time, in µs."""
        if _USUAL_DATE.fullmatch(text):
            with suppress(ValueError):
                return (datetime.fromisoformat(text) - _EPOCH) // _MICROSECOND
        date = _DATE.fullmatch(text.strip())
        return self._date(key, date) if date else self._scaled(key, text, unit)

    def time(self, key: str, text: str, unit: int) -> int:
        """As `any_time`, for a table, whose times must all be of one form."""
        if date := ("-" in text or "/" in text or "T" in text) and _DATE.fullmatch(text.strip()):
            self._keep_clock(key, text, "dates with a zone" if date[4] else "dates without a zone")
            return self._date(key, date)
        value = self._scaled(key, text, unit)
        if self._clock != "numbers":
            self._keep_clock(key, text, "numbers")
        return value

    def _keep_clock(self, key: str, text: str, clock: str) -> None:
        if self._clock not in ("", clock):
            why = f"but earlier times are {self._clock}, so it is ambiguous; use one form"
            raise BadValueError(key, text, why)
        self._clock = clock

    def _scaled(self, key: str, text: str, unit: int) -> int:
        whole, point, fraction = text.partition(".")
        digits = whole + fraction
        plain = digits.isdecimal() and (self._point_is_decimal or not point)
        if plain and len(fraction) <= unit and len(whole) + unit < 19:
            return int(digits + "0" * (unit - len(fraction)))
        # Microseconds are counted, so 9.100 of them is as doubtful as 9.100 tokens.
        number = self._number(key, text.strip(), whole=unit <= MICROSECONDS).scaleb(unit, _EXACT)
        if number.copy_abs() > MAX_TIME:
            raise BadValueError(key, text, "which is beyond 2^63 µs; is it in another unit?")
        return int(number.to_integral_value(context=_EXACT))

    def _date(self, key: str, date: re.Match[str]) -> int:
        day, clock, fraction, zone = date.groups()
        if zone is None:
            self.notes.say("times without a zone were taken as UTC")
        clock = re.sub(r"^\d:", r"0\g<0>", clock or "00:00")
        if fraction and len(clock) == len("hh:mm"):
            raise BadValueError(key, date[0], "which has a fraction but no seconds")
        offset = zone if zone and zone[0] in "+-" else "Z"
        try:
            moment = datetime.fromisoformat(f"{day.replace('/', '-')}T{clock}{offset}")
        except ValueError as error:
            raise BadValueError(key, date[0], f"which is no valid date: {error}") from None
        whole = (moment - _EPOCH) // _MICROSECOND
        part = Decimal(f"0.{(fraction or '0')[:_LONGEST_NUMBER]}e{SECONDS}")
        return whole + int(part.to_integral_value(context=_EXACT))

    def _number(self, key: str, text: str, whole: bool) -> Decimal:
        if not text:
            raise BadValueError(key, text, "is missing")
        if len(text) <= _LONGEST_NUMBER:
            plain = self._without_grouping(key, text.lstrip("'").translate(_ASCII_SIGNS), whole)
            if _NUMBER.fullmatch(plain):
                return Decimal(plain)
        if _LOCAL_DATE.fullmatch(text):
            why = "where day and month are ambiguous; write dates as 2026-01-31T12:00:00Z"
            raise BadValueError(key, text, why)
        raise BadValueError(key, text, "which is not a number")

    def _without_grouping(self, key: str, text: str, whole: bool) -> str:
        """The number with no thousands separator, and a point for its decimal mark."""
        either_way = _EITHER_WAY.fullmatch(text)
        if either_way and either_way[1] == (self.mark or self._usual_mark(key, text, whole)):
            return text.replace(",", ".")
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return text.replace(",", ".")

    def _usual_mark(self, key: str, text: str, whole: bool) -> str:
        """The decimal mark for 1,234 or 1.234, when no other number in the file settles it."""
        if whole and "," in text and self.delimiter == ",":
            return "."
        if not whole and ("." in text or self.delimiter == ";"):
            mark = "." if "." in text else ","
            if self.delimiter != ",":
                self.notes.say(f"times such as 1{mark}234 are ambiguous; read as decimals")
            return mark
        why = "which is ambiguous: decimals or thousands? Write it without a thousands separator"
        raise BadValueError(key, text, why)
