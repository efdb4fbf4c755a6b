"""Text output that appears whole or not at all."""

import gzip
import io
import json
import lzma
import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO, TextIO, cast

from unison_kv.errors import InputError

StrPath = str | os.PathLike[str]


@contextmanager
def open_output(path: StrPath) -> Iterator[TextIO]:
    """UTF-8 text, compressed if the name ends in .gz or .xz. `-` is standard output.

    The file takes its name when the block ends without an exception.
    """
    if os.fspath(path) == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        yield sys.stdout
        return
    named = Path(path)
    if named.is_dir():
        raise InputError("is a folder, so it cannot be written", str(path))
    if named.exists() and not os.access(named, os.W_OK):
        raise InputError("is read-only", str(path))
    if _is_stream(named):
        with named.open("ab") as raw, _encoded(raw, named.suffix) as text:
            yield text
        return

    target = named.resolve()
    draft = target.with_name(f".unison-kv-{secrets.token_hex(6)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        raw = draft.open("xb")
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", str(path)) from None
    try:
        with raw, _encoded(raw, named.suffix) as text:
            yield text
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: StrPath, results: object) -> None:
    with open_output(path) as file:
        print(json.dumps(results, indent=2), file=file)


def _is_stream(path: Path) -> bool:
    """A device, a pipe or an open descriptor, which a rename would replace."""
    is_descriptor = str(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return is_descriptor or (path.exists() and not path.is_file())


def _encoded(raw: BinaryIO, suffix: str) -> TextIO:
    packed: object = raw
    if suffix.lower() == ".gz":
        # No name and no date, so that equal text gives equal bytes.
        packed = gzip.GzipFile("", "wb", 6, raw, mtime=0)
    elif suffix.lower() == ".xz":
        packed = lzma.LZMAFile(raw, "wb", preset=3)  # noqa: SIM115 (the wrapper closes it)
    return io.TextIOWrapper(cast(IO[bytes], packed), encoding="utf-8", newline="\n")


def refuse_overwriting(outputs: Iterable[StrPath | None], inputs: Iterable[StrPath]) -> None:
    """Stop a command before an output replaces one of its inputs, or another output."""
    taken = {Path(path).resolve() for path in inputs if os.fspath(path) != "-"}
    for output in outputs:
        if output is None or os.fspath(output) == "-" or _is_stream(Path(output)):
            continue
        target = Path(output).resolve()
        if target in taken:
            raise InputError("is named twice, so writing it would lose data", str(output))
        if target.exists() and not taken.isdisjoint(target.parents):
            raise InputError("is in an input folder, so it would be read and replaced", str(output))
        taken.add(target)
