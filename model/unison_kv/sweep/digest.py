"""Digests of source code, so that a finished cell is reused only under the code that made it."""

import ast
import hashlib
import inspect
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from unison_kv.errors import ToolError

_OWN_PACKAGES = ("unison_kv", "unison_kv_tb")
# In CPython 3.11 ast.parse is not thread-safe, and a Dask worker may have several threads.
_PARSING = threading.Lock()


def files_digest(paths: Iterable[Path]) -> str:
    """Depends on the files' contents alone, so it is the same on every machine."""
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in paths)
    return hashlib.sha256(b"".join(digests)).hexdigest()


@cache
def code_digest(definition: Callable[..., object]) -> str | None:
    """Covers the file of a function or class and all that it imports from this project.

    None if it has no file, as in a notebook.
    """
    try:
        start = Path(inspect.getfile(definition))
    except (TypeError, OSError):
        return None
    if start.suffix != ".py" or not start.is_file():
        return None
    found, unread = {start}, [start]
    while unread:
        new = _imported_files(unread.pop()) - found
        found |= new
        unread += new
    return files_digest(found)


def require_same_code(definition: Callable[..., object], digest: str | None) -> None:
    """Results from other code must not be reported, or kept, as this code's."""
    if digest is not None and code_digest(definition) not in (digest, None):
        raise ToolError(
            "a worker's code differs from this process's: it has another version of unison-kv, "
            "or a source file was edited during the sweep"
        )


@cache
def _imported_files(source: Path) -> frozenset[Path]:
    files = (_file_of(name) for name in _imported_names(source))
    return frozenset(file for file in files if file is not None)


def _imported_names(source: Path) -> Iterator[str]:
    with _PARSING:
        tree = ast.parse(source.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _file_of(dotted_name: str) -> Path | None:
    """The file that defines a module, or a name in a module, of this project."""
    package, *parts = dotted_name.split(".")
    spec = find_spec(package) if package in _OWN_PACKAGES else None
    if spec is None or spec.origin is None:
        return None
    file = Path(spec.origin)
    for part in parts:
        if file.name != "__init__.py":
            break
        choices = (file.parent / part / "__init__.py", file.parent / f"{part}.py")
        file = next((choice for choice in choices if choice.is_file()), file)
    return file
