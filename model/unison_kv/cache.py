"""Keeps a folder of the cache within its limit, by removing what was used longest ago."""

import math
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from unison_kv.errors import InputError

DEFAULT_LIMIT_MIB = 2048
_IN_USE_SECONDS = 3600  # Another run may still need what it took this recently.


def limit_bytes() -> float:
    text = os.environ.get("UNISON_KV_CACHE_MIB") or str(DEFAULT_LIMIT_MIB)
    with suppress(ValueError):
        if (mebibytes := float(text)) >= 0:
            return mebibytes * 2**20
    raise InputError(f"UNISON_KV_CACHE_MIB is {text!r}, but must be a number, 0 or more")


def mark_used(entry: Path) -> None:
    with suppress(OSError):  # A read-only cache still serves.
        os.utime(entry)


def prune(folder: Path) -> None:
    """Each file or folder directly in `folder` is one entry, and goes whole."""
    room = limit_bytes()
    entries = []
    for entry in folder.glob("*"):
        with suppress(OSError):  # Another run may be pruning too.
            entries.append((entry.stat().st_mtime, _disk_bytes(entry), entry))
    for used, size, entry in sorted(entries, reverse=True):
        room -= size
        if room < 0 and used < time.time() - _IN_USE_SECONDS:
            _remove(entry)


def _disk_bytes(entry: Path) -> int:
    """In whole blocks, since most cells are far smaller than one."""
    sizes = (path.lstat().st_size for path in (entry, *entry.rglob("*")))
    return sum(4096 * max(1, math.ceil(size / 4096)) for size in sizes)


def _remove(entry: Path) -> None:
    with suppress(OSError):
        if entry.is_dir():
            # Renamed first, so that a half-removed build is never taken for a whole one.
            shutil.rmtree(entry.rename(entry.with_name(f"removed-{os.getpid()}-{entry.name}")))
        else:
            entry.unlink()
