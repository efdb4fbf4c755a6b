"""Appends a server's requests to a canonical trace: counts and times, never text."""

import fcntl
import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from unison_kv.errors import InputError
from unison_kv.files.tracefile import LAYOUT, REUSE_LAYOUT
from unison_kv.trace import Request

_HEADER = ",".join(REUSE_LAYOUT.columns).encode() + b"\n"
_SHORT_HEADER = ",".join(LAYOUT.columns).encode() + b"\n"  # As the first release wrote it.

_log = logging.getLogger("vllm.unison_kv")  # vLLM prints only the loggers under its own name.


def session_name(identifier: str) -> str:
    """What stands for a client's id, which may be of any length and hold private text."""
    return "s" + hashlib.sha256(identifier.encode(errors="surrogatepass")).hexdigest()[:20]


class Capture:
    """Each row is one unbuffered write, so a server that is killed leaves a whole trace."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._has_reuse = True
        try:
            if path.suffix in (".gz", ".xz"):
                raise InputError("a capture is plain CSV and cannot be compressed", str(path))
            self._file = path.open("a+b", buffering=0)
            with self._alone():
                self._start()
        except OSError as error:
            raise InputError(f"cannot capture: {error.strerror or error}", str(path)) from None

    def write(self, name: str, request: Request) -> None:
        """`name` comes from `session_name`. A full disk ends the capture, not the server."""
        if self._file.closed:
            return
        done = "" if request.done is None else _seconds(request.done)
        row = f"{name},,{_seconds(request.arrival)},{done},{request.prompt},{request.output},,"
        if self._has_reuse:
            row += f",{_count(request.kept)},,{_count(request.cached)}"
        try:
            with self._alone():
                self._append(f"{row}\n".encode())
        except OSError as error:
            _log.error("%s: the capture has stopped: %s", self._path, error)
            self.close()

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Data-parallel engines share the file. Not every file system has locks."""
        with suppress(OSError):
            fcntl.flock(self._file.fileno(), fcntl.LOCK_EX)
        try:
            yield
        finally:
            with suppress(OSError, ValueError):
                fcntl.flock(self._file.fileno(), fcntl.LOCK_UN)

    def _start(self) -> None:
        """Begin a new trace, or carry on with that of an earlier run."""
        if self._file.seek(0, os.SEEK_END) == 0:
            self._append(_HEADER)
            return
        self._file.seek(0)
        header = self._file.read(len(_HEADER))
        self._file.seek(-1, os.SEEK_END)
        if not header.startswith((_HEADER, _SHORT_HEADER)) or self._file.read(1) != b"\n":
            self.close()
            raise InputError("exists and is not a whole capture; name a new file", str(self._path))
        self._has_reuse = header == _HEADER
        if not self._has_reuse:
            _log.warning("%s has no column for cached tokens; a new file would", self._path)

    def _append(self, row: bytes) -> None:
        written = self._file.write(row)
        if written < len(row):
            self._file.truncate(self._file.tell() - written)
            raise OSError("no room for a whole row")


def _seconds(microseconds: int) -> str:
    return f"{microseconds // 10**6}.{microseconds % 10**6:06d}"


def _count(tokens: int | None) -> str:
    return "" if tokens is None else str(tokens)
