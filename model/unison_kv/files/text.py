"""Bytes to lines, in whichever encoding and with whichever line ends they were saved."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from unison_kv.errors import InputError
from unison_kv.files import limits
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath
from unison_kv.files.sources import Source, open_sources

_BLOCK = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "is an Excel workbook; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
    b"7z\xbc\xaf": "is a 7-Zip archive; unpack it first",
}
# The decoder turns each byte that is not UTF-8 into one of these.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_PADDED_TEXT = re.compile(rb"[\t\r\n -\xff]{8}[\0\t\r\n -\xff]*")
_MARK_AT_LINE_START = re.compile("^\ufeff+", re.MULTILINE)


class NotATraceError(InputError):
    """The file is of another kind. In a folder or an archive it is counted and passed over."""


class Text:
    """One file's lines, each with a newline at its end unless the file ends without one."""

    def __init__(self, source: Source, notes: Notes) -> None:
        self.name = source.name
        self.notes = notes
        self._lines = chain.from_iterable(self._line_blocks(source))
        self._opening: list[str] = []
        self.legacy_encoding = False

    def __iter__(self) -> Iterator[str]:
        """All lines, from the first. A file is read only once."""
        return chain(self._opening, self._lines)

    def opening(self, count: int) -> list[str]:
        """The first lines, of which `count` are not blank, without using them up."""
        filled = sum(not line.isspace() for line in self._opening)
        while filled < count and (line := next(self._lines, "")):
            self._opening.append(line)
            filled += not line.isspace()
        if not filled:
            raise NotATraceError("is empty", self.name)
        return self._opening

    def _line_blocks(self, source: Source) -> Iterator[list[str]]:
        # A read of one layer at a time keeps all that comes before a packed file's damage.
        read = getattr(source.stream, "read1", source.stream.read)
        data = read(_BLOCK)
        encoding = self._encoding(data)
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
        unfinished: list[str] = []
        length = lines_done = 0
        while data:
            finished, newline, rest = decoder.decode(data).rpartition("\n")
            if length + len(finished.partition("\n")[0] if newline else rest) > limits.MAX_LINE:
                cause = f"is longer than the limit of {limits.MAX_LINE:,} characters"
                raise InputError(cause, self.name, lines_done + 1)
            if newline:
                lines = self._split("".join([*unfinished, finished, newline]), lines_done)
                unfinished, length = [], 0
                lines_done += len(lines)
                yield lines
            unfinished.append(rest)
            length += len(rest)
            data = read(_BLOCK)
        # DOS ends a file with Ctrl-Z, and a crash can leave zeros.
        last = "".join([*unfinished, decoder.decode(b"", True)]).rstrip("\x1a\0")
        yield self._split(last, lines_done)

    def _split(self, block: str, lines_done: int) -> list[str]:
        if not block.isascii():
            if stray := _STRAY_BYTE.search(block):
                self._note_code_page(lines_done + block.count("\n", 0, stray.start()) + 1)
                block = block.translate(_WINDOWS_1252)
            if "\ufeff" in block:
                block = _MARK_AT_LINE_START.sub("", block)
        # str.splitlines would also split at characters that JSON allows inside a string.
        lines = block.replace("\0", "").split("\n")
        last = lines.pop()
        return [line + "\n" for line in lines] + ([last] if last else [])

    def _note_code_page(self, line: int) -> None:
        if not self.legacy_encoding:
            self.legacy_encoding = True
            what = "files that are not UTF-8, read as Windows-1252 (only names can differ)"
            self.notes.count(what, f"{self.name}, line {line}")

    def _encoding(self, head: bytes) -> str:
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding
        for magic, cause in _BINARY_FORMATS.items():
            if head.startswith(magic):
                raise NotATraceError(cause, self.name)
        sample = head[:512].rstrip(b"\0") or head[:512]
        # Fixed-width exports pad text with zeros, but hold no other control bytes.
        if b"\0" not in sample or (b"\n" in sample and _PADDED_TEXT.fullmatch(sample)):
            return "utf-8"
        # Mostly ASCII in UTF-16 has a zero in every other byte.
        even, odd = sample[::2].count(0), sample[1::2].count(0)
        if max(even, odd) > len(sample) // 4 and min(even, odd) <= len(sample) // 32:
            return "utf-16-be" if even > odd else "utf-16-le"
        raise NotATraceError("is not text", self.name)


@contextmanager
def open_text(path: StrPath, notes: Notes) -> Iterator[Text]:
    """The one file at `path`, which may be compressed."""
    sources = open_sources(path, notes)
    source = next(sources, None)
    if source is None:
        raise InputError("holds no file", str(path))
    yield Text(source, notes)
    if next(sources, None) is not None:
        raise InputError("holds several files; name one of them", str(path))
