"""Finds the files in a path: through folders, archives and compression, all read in place."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from unison_kv.errors import InputError
from unison_kv.files import agent_homes, limits, zstd
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath
from unison_kv.files.values import printable

STDIN_NAME = "standard input"
NEEDS_EXTRA = 'which needs the extra `tables`: run pip install ".[tables]" in a clone'

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    b"BZh91AY&SY": bz2.open,
    zstd.MAGIC: zstd.open_packed,
}
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_TAR_MAGIC = slice(257, 262)
_DAMAGE = (OSError, EOFError, lzma.LZMAError, zlib.error, tarfile.TarError, zipfile.BadZipFile)
_FOLDERS_OF_TOOLS = {".git", "__MACOSX"}
UNOPENED = "files that could not be opened"


class Source(NamedTuple):
    name: str
    stream: IO[bytes]  # Valid until the next source is asked for.
    found: bool  # Met in a folder or an archive, so it need not be a trace.
    head: bytes = b""  # The stream's first bytes.
    path: Path | None = None  # Where it lies, if it is not packed.


class DamagedError(InputError):
    """The bytes under a file ended early, or could not be unpacked."""


class _Budget:
    """How far one input file has expanded."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.packed = 0
        self.unpacked = 0
        self.lines = 0

    def earn(self, data: bytes) -> None:
        self.packed += len(data)

    def spend(self, data: bytes) -> None:
        self.unpacked += len(data)
        # Binary data has newlines too, but too few to matter.
        self.lines += data.count(b"\n")
        self.check()

    def check(self, more: int = 0) -> None:
        total = self.unpacked + more
        if total > limits.MAX_UNPACKED:
            limit = f"{limits.MAX_UNPACKED // 2**30} GiB"
        elif total > max(limits.FREE_EXPANSION, limits.MAX_EXPANSION * self.packed):
            limit = f"{limits.MAX_EXPANSION} times its size"
        elif self.lines > max(limits.FREE_LINES, limits.MAX_LINES_A_BYTE * self.packed):
            limit = f"{limits.MAX_LINES_A_BYTE} lines for each of its bytes"
        else:
            return
        raise InputError(f"unpacks to more than the limit of {limit}; unpack it first", self.name)


class _Layer(io.RawIOBase):
    """A stream whose first bytes can be looked at, whose size is metered and damage named."""

    def __init__(self, name: str, inner: IO[bytes], meter: Callable[[bytes], None] | None) -> None:
        self._name = name
        self._inner = inner
        self._meter = meter
        self.head = self._unread = self._read_inner(inner.read, 512)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = len(buffer)
        data, self._unread = self._unread[:size], self._unread[size:]
        # `read` would drop what it had unpacked on meeting the cut end of a live log.
        data = data or self._read_inner(getattr(self._inner, "read1", self._inner.read), size)
        buffer[: len(data)] = data
        return len(data)

    def _read_inner(self, read: Callable[[int], bytes], size: int) -> bytes:
        with _naming_damage(self._name):
            data = read(size)
        if self._meter:
            self._meter(data)
        return data


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise DamagedError(f"is damaged or cut short: {error}", name) from None


def open_sources(path: StrPath, notes: Notes) -> Iterator[Source]:
    """Every plain file in `path`. `-` is standard input."""
    if os.fspath(path) == "-":
        if sys.stdin is None:
            raise InputError("is closed", STDIN_NAME)
        yield from _from_stream(Source(STDIN_NAME, sys.stdin.buffer, False), notes)
    elif not os.fspath(path):
        raise InputError("a file's name is empty")
    elif Path(path).is_dir():
        for member in _walk(Path(path), notes, set()):
            yield from _from_found_file(member, notes)
    else:
        yield from _from_file(Path(path), False, notes)


def _walk(folder: Path, notes: Notes, visited: set[Path]) -> Iterator[Path]:
    visited.add(folder.resolve())
    entries = agent_homes.logs_in(folder)
    if entries:
        notes.count("agents' folders of which only the logs were read", printable(str(folder)))
    try:
        entries = entries or sorted(folder.iterdir())
    except OSError as error:
        cause = InputError(error.strerror or str(error), printable(str(folder)))
        notes.damage(cause, UNOPENED)
    for entry in entries:
        if entry.is_file() and entry.resolve() not in visited:
            visited.add(entry.resolve())
            yield entry
        elif entry.is_dir() and entry.resolve() not in visited:
            if entry.name in _FOLDERS_OF_TOOLS:
                notes.count("skipped folders of other tools", printable(str(entry)))
            else:
                yield from _walk(entry, notes, visited)
        else:
            notes.count("skipped links and special files", printable(str(entry)))


def is_named_csv(name: str) -> bool:
    """Such a file may be a canonical trace, whose damage no folder excuses."""
    return ".csv" in name.rpartition("/")[2].lower()


def _from_found_file(path: Path, notes: Notes) -> Iterator[Source]:
    opened = False
    try:
        for source in _from_file(path, True, notes):
            opened = True
            yield source
    except InputError as error:
        if opened or is_named_csv(path.name):
            raise
        notes.damage(error, UNOPENED)


def _from_file(path: Path, found: bool, notes: Notes) -> Iterator[Source]:
    name = printable(str(path))
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(error.strerror or str(error), name) from None
    with stream:
        yield from _from_stream(
            Source(name, stream, found, path=path if path.is_file() else None), notes
        )


def _from_stream(source: Source, notes: Notes) -> Iterator[Source]:
    budget = _Budget(source.name)
    yield from _Unpacker(budget, notes).unpack(source, budget.earn, 0)


@contextmanager
def on_disk(source: Source) -> Iterator[Path]:
    """A path for a format that cannot be read from front to back."""
    if source.path:
        yield source.path
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "unpacked")
        with path.open("wb") as copy:
            shutil.copyfileobj(source.stream, copy)
        yield path


class _Unpacker:
    def __init__(self, budget: _Budget, notes: Notes) -> None:
        self.budget = budget
        self.notes = notes

    def unpack(
        self, source: Source, meter: Callable[[bytes], None] | None, depth: int
    ) -> Iterator[Source]:
        name = source.name
        if depth > limits.MAX_LAYERS:
            raise InputError(f"is packed more than the limit of {limits.MAX_LAYERS} deep", name)
        layer = _Layer(name, source.stream, meter)
        head, stream = layer.head, io.BufferedReader(layer, limits.MIB // 16)
        # The fourth byte of bzip2 is its block size.
        magic = b"BZh9" + head[4:] if head.startswith(b"BZh") else head
        for prefix, unpacker in _UNPACKERS.items():
            if magic.startswith(prefix):
                try:
                    inner = source._replace(stream=unpacker(stream), path=None)
                except ImportError:
                    raise InputError(f"is packed with zstd, {NEEDS_EXTRA}", name) from None
                yield from self.unpack(inner, self.budget.spend, depth + 1)
                return
        if head.startswith(_ZIP_MAGIC):
            yield from self._zip(source, stream, depth)
        elif head[_TAR_MAGIC] == b"ustar" and b"\0" in head:
            yield from self._tar(name, stream, depth)
        else:
            yield source._replace(stream=stream, head=head)

    def _tar(self, name: str, stream: IO[bytes], depth: int) -> Iterator[Source]:
        with (
            _naming_damage(name),
            tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictTarInfo) as archive,
        ):
            for member in archive:
                member_name = f"{name}/{printable(member.name)}"
                if member.isfile():
                    if member.issparse():
                        self.budget.unpacked += member.size
                        self.budget.check()
                    content = archive.extractfile(member)
                    assert content is not None
                    yield from self.unpack(Source(member_name, content, True), None, depth + 1)
                elif not member.isdir():
                    self.notes.count("skipped links and special files", member_name)
        # The checksum of a compressed archive comes after its last member.
        while rest := stream.read(limits.MIB):
            if rest.strip(b"\0"):
                raise InputError("has data after the end of the archive", name)

    def _zip(self, source: Source, stream: IO[bytes], depth: int) -> Iterator[Source]:
        name = source.name
        if depth == 0 and source.stream.seekable():
            stream = source.stream
            self.budget.packed = stream.seek(0, os.SEEK_END)
        else:
            # A zip's directory is at its end, so one from a pipe or an archive is held in memory.
            stream = _held_in_memory(name, stream)
        try:
            with _naming_damage(name), zipfile.ZipFile(stream) as archive:
                members = [member for member in archive.infolist() if not member.is_dir()]
                if any(member.filename == "xl/workbook.xml" for member in members):
                    yield source._replace(stream=io.BytesIO(b"PK\x03\x04\0"))
                    return
                self.budget.check(sum(member.file_size for member in members))
                for member in members:
                    with archive.open(member) as content:
                        inner = Source(f"{name}/{printable(member.filename)}", content, True)
                        yield from self.unpack(inner, self.budget.spend, depth + 1)
        except (RuntimeError, ValueError, IndexError) as error:
            cause = "it needs a password" if "password" in str(error) else error
            raise InputError(f"cannot be unpacked: {cause}", name) from None


def _held_in_memory(name: str, stream: IO[bytes]) -> IO[bytes]:
    held = io.BytesIO()
    while block := stream.read(limits.MIB):
        held.write(block)
        if held.tell() > limits.MAX_ZIP_IN_MEMORY:
            limit = f"{limits.MAX_ZIP_IN_MEMORY // limits.MIB} MiB"
            raise InputError(f"is a zip past the limit of {limit}; save it as a file first", name)
    return held


class _StrictTarInfo(tarfile.TarInfo):
    """`tarfile` takes a damaged header for the archive's end, which would lose members silently."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_StrictTarInfo":
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if isinstance(error, tarfile.EOFHeaderError):  # type: ignore[attr-defined]
                raise
            raise tarfile.ReadError(f"{error} at byte {archive.offset:,}") from None
