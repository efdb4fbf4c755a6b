"""Reads what users captured, telling the format by its content (docs/traces.md)."""

import os
from collections.abc import Mapping, Sequence

from unison_kv.errors import InputError
from unison_kv.files.eventfile import EventFile
from unison_kv.files.output import StrPath
from unison_kv.readers.formats import FORMATS
from unison_kv.readers.loader import Loader
from unison_kv.trace import Trace

__all__ = ["FORMATS", "load", "load_trace"]


def load(
    paths: StrPath | Sequence[StrPath],
    format: str | None = None,
    *,
    strict: bool = False,
    columns: str | Mapping[str, str] | None = None,
    session_key: str | None = None,
) -> Trace | EventFile:
    """One trace from files, folders, archives or `-`; or the one event file among them.

    `strict` refuses a log with a bad line. `columns` maps fields to a table's own column names.
    `session_key` is the span attribute or the column that names the session.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not paths:
        raise InputError("no input was named")
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    return Loader(format, strict, columns, session_key or "").load(paths)


def load_trace(
    paths: StrPath | Sequence[StrPath],
    format: str | None = None,
    *,
    strict: bool = False,
    columns: str | Mapping[str, str] | None = None,
    session_key: str | None = None,
) -> Trace:
    """As `load`, where an event file will not do."""
    loaded = load(paths, format, strict=strict, columns=columns, session_key=session_key)
    if isinstance(loaded, EventFile):
        raise InputError("is an event file, but this needs a request trace", loaded.name)
    return loaded
