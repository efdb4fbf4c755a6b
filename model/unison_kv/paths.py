"""Where the shipped sources and the build cache are, in a checkout and in an installed wheel."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_DATA = _PACKAGE / "data" if (_PACKAGE / "data" / "rtl").is_dir() else _PACKAGE.parents[1]

RTL_DIR = _DATA / "rtl"
TRACES_DIR = _DATA / "traces"


def rtl_sources(file_list: Path = RTL_DIR / "unison.f") -> list[Path]:
    """The sources that a file list names, in compile order."""
    return [file_list.parent / name for name in file_list.read_text().split()]


def cache_dir() -> Path:
    """The folder for builds and finished sweep cells, outside the source tree."""
    if chosen := os.environ.get("UNISON_KV_CACHE"):
        return Path(chosen).resolve()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "unison-kv"


def real_traces_dir() -> Path:
    """Where the public traces are looked for. They are not shipped, so it may not exist."""
    return Path(os.environ.get("UNISON_KV_TRACES") or _DATA.parent / "shared" / "traces")
