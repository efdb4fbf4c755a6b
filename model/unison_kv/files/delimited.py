"""CSV as spreadsheets and people write it: finds the header, the delimiter and the decimal mark."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from unison_kv.errors import InputError
from unison_kv.files import limits
from unison_kv.files.text import NotATraceError, Text
from unison_kv.files.values import BadValueError, Values, decimal_mark

_DELIMITERS = ",;\t| "
_SAMPLE_ROWS = 200
_LONGEST_NAME = 200
_FORMULA = re.compile(r"'*[=+\-@#]")
# What a spreadsheet shows for a failed formula, in any language, or in too narrow a column.
_ERROR_CELL = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#N[/.]?[ABDV]|#{3,}")
_RULE = re.compile(r"[-=:|+` ]+")

csv.field_size_limit(limits.MAX_LINE)


class Layout(NamedTuple):
    """A table's columns, in the order that its rows are handed over."""

    columns: tuple[str, ...]
    required: tuple[str, ...]
    texts: tuple[str, ...] = ()  # The columns that say nothing about the decimal mark.
    # For columns that go by many names: where each one is in this header.
    locate: Callable[[Sequence[str]], dict[str, int]] | None = None

    def places(self, header: Sequence[str], keys: Sequence[str]) -> dict[str, int]:
        if self.locate:
            return self.locate(header)
        wanted = ((name, column_key(name)) for name in self.columns)
        return {name: keys.index(key) for name, key in wanted if key in keys}


class HeaderError(NotATraceError):
    """No line has all the columns of any layout. `layout` is the nearest, if one is near."""

    def __init__(
        self, cause: str, source: str, line: int, layout: Layout | None = None, matches: int = 0
    ) -> None:
        super().__init__(cause, source, line)
        self.layout = layout
        self.matches = matches


def as_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe; `from_cell` undoes it."""
    return "'" + text if _FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """`Prompt Tokens`, `promptTokens` and `prompt_tokens` are one column."""
    return re.sub(r"[\W_]+", "", name.lower().replace("µ", "u").replace("\u03bc", "u"))


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])


def likeliest_header(text: Text) -> list[str]:
    """For a refusal to list: the first of the opening lines with the most cells."""
    lines = (line[: limits.MIB // 16] for line in text.opening(5) if not line.startswith("#"))
    rows = (_cells(line, delimiter) for line in lines for delimiter in _DELIMITERS.strip(" "))
    return [cell.strip() for cell in max(rows, key=len, default=[])]


class Table:
    """A file whose header best matches one of `layouts`."""

    def __init__(self, text: Text, layouts: Sequence[Layout]) -> None:
        self.text = text
        self.name = text.name
        self.notes = text.notes
        self.cut_off = False
        self._find_header(layouts)
        keys = [column_key(cell[:_LONGEST_NAME]) for cell in self.header]
        self.places = self.layout.places(self.header, keys)
        if missing := [name for name in self.layout.required if name not in self.places]:
            found = ", ".join(repr(cell.strip()[:30]) for cell in self.header[:12])
            cause = f"missing column {', '.join(missing)}; the header has {found}"
            raise HeaderError(cause, self.name, self.line, self.layout, len(self.places))
        twice = [name for name, at in self.places.items() if keys.count(keys[at]) > 1]
        # An export that joins two tables repeats their keys.
        if twice and not self.layout.locate:
            raise self.error(f"column {twice[0]} appears twice, so it is ambiguous")
        self.values = Values(self.notes, self._decimal_mark(), self._delimiter)

    def _find_header(self, layouts: Sequence[Layout]) -> None:
        opening = self.text.opening(limits.MAX_TITLE_LINES + _SAMPLE_ROWS)
        filled = (pair for pair in enumerate(opening) if not pair[1].isspace())
        best = (False, 0)
        for index, line in islice(filled, limits.MAX_TITLE_LINES + 1):
            for delimiter in _DELIMITERS:
                cells = _cells(line[: limits.MIB // 16], delimiter)
                if len(cells) < 2:
                    continue
                keys = [column_key(cell[:_LONGEST_NAME]) for cell in cells]
                for layout in layouts:
                    places = layout.places(cells, keys)
                    complete = all(name in places for name in layout.required)
                    # Prose about a table is not its header.
                    if delimiter == " " and (not complete or "," in line or line[0] == "#"):
                        continue
                    commented = line.lstrip().startswith("#")
                    if (match := (complete, 2 * len(places) - commented)) > best:
                        best, self.layout, self._delimiter = match, layout, delimiter
                        self.header, self.line = cells, index + 1
            if best[0] and best[1] % 2 == 0:
                break
        if best < (False, 3):
            cause = f"is in no known format: found no header with {', '.join(layouts[0].required)}"
            raise HeaderError(cause, self.name, 1)
        self.title = opening[: self.line - 1]
        self._sample = opening[self.line :]

    def sample(self) -> list[list[str]]:
        """The first rows."""
        return [_cells(line, self._delimiter) for line in self._sample]

    def _decimal_mark(self) -> str | None:
        places = [at for name, at in self.places.items() if name not in self.layout.texts]
        rows = self.sample()
        return decimal_mark(row[at].strip() for row in rows for at in places if at < len(row))

    def has(self, column: str) -> bool:
        return column in self.places

    @property
    def ignored(self) -> list[str]:
        used = self.places.values()
        unused = (cell for at, cell in enumerate(self.header) if at not in used)
        return [cell.strip() for cell in unused if column_key(cell)]

    @property
    def place(self) -> str:
        return f"{self.name}, line {self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.name, self.line)

    def read(
        self,
        take: Callable[..., None],
        comment: Callable[[str], bool] = lambda _: False,
        whole_rows: bool = False,
    ) -> None:
        """Call `take` with each row's cells, in the layout's order; an absent one is empty.

        `comment` gets each comment line, and says whether it had a use for it.
        """
        width = len(self.header)
        places = (self.places.get(name, width) for name in self.layout.columns)
        pick = itemgetter(*(range(width) if whole_rows else places))
        shortest = width
        for row in self._rows():
            found = len(row)
            if found and row[0].lstrip()[:1] == "#" and self._is_comment(row):
                if not comment(self._delimiter.join(row)):
                    self.notes.count("skipped comment lines", self.place)
                continue
            if found != width:
                if not "".join(row).strip():
                    continue
                if "".join(row[width:]).strip():
                    raise self.error(
                        f"has {found} cells, but the header has {width}; "
                        f"a value with {self._delimiter!r} in it needs quotes"
                    )
                if found < shortest and self._unfinished:
                    self._skip_cut_line()
                    continue
                shortest = min(shortest, found)
                row = row[:width] + [""] * (width - found)
            row.append("")
            try:
                take(*pick(row))
            except BadValueError as error:
                self._pass_over(row[:width], error)

    def _skip_cut_line(self) -> None:
        self.cut_off = True
        self.notes.cut_off(self.name, self.line)

    def _is_comment(self, row: list[str]) -> bool:
        """A whole row that starts with `#7` is data, if its first column can hold such a name."""
        first = row[0].lstrip()
        filled = sum(bool(cell.strip()) for cell in row)
        if first.startswith("# ") or "=" in first or filled < len(self.layout.required):
            return True
        if _ERROR_CELL.fullmatch(first.rstrip()):
            return False
        if any(at == 0 and name not in self.layout.texts for name, at in self.places.items()):
            return True
        self.notes.count("rows that start with #, read as data", self.place)
        return False

    @staticmethod
    def is_filler(row: Sequence[str]) -> bool:
        joined = "".join(row).strip()
        return not joined or bool(_RULE.fullmatch(joined))

    def _pass_over(self, row: list[str], error: BadValueError) -> None:
        """Let a row that gave no values pass if it never claimed to; otherwise raise."""
        if self.is_filler(row):
            return
        if list(map(column_key, row)) == list(map(column_key, self.header)):
            self.notes.count("skipped repeats of the header", self.place)
        elif self._unfinished and not row[-1] and self.places.get(error.key) == len(row) - 1:
            self._skip_cut_line()
        else:
            raise self.error(str(error))

    def _rows(self) -> Iterator[list[str]]:
        header_line = self.line
        self._unfinished = False
        reader = csv.reader(
            self._watched(islice(self.text, header_line, None)),
            delimiter=self._delimiter,
            skipinitialspace=True,
        )
        self.line += 1
        try:
            for row in reader:
                if self._unfinished and self._ran_out:
                    self._unclosed_quote(header_line + reader.line_num)
                    return
                yield row
                last_line = header_line + reader.line_num
                if last_line > self.line:
                    self.notes.count("rows with a line break inside quotes", self.place)
                self.line = last_line + 1
        except csv.Error as error:
            raise self.error(f"is not valid CSV: {error}") from None

    def _watched(self, lines: Iterator[str]) -> Iterator[str]:
        """`csv` asks for a line beyond the last one before it ends a row only inside a quote."""
        self._ran_out = self._last_line_whole = False
        line = "\n"
        for line in lines:
            if line[-1] != "\n":
                self._unfinished = True
            yield line
        self._last_line_whole = line[-1] == "\n"
        self._ran_out = self._unfinished = True

    def _unclosed_quote(self, last_line: int) -> None:
        if last_line != self.line or self._last_line_whole:
            raise self.error("has a quote that is never closed")
        self._skip_cut_line()
