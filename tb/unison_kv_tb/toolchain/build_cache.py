"""Builds kept outside the source tree, one folder for each set of inputs."""

import fcntl
import hashlib
import logging
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from unison_kv.cache import mark_used, prune
from unison_kv.errors import ToolError
from unison_kv.paths import cache_dir

_FINISHED = ".finished"


def fingerprint(inputs: Iterable[object]) -> str:
    """A Path counts by its name and contents, wherever it is; anything else by its repr."""
    digest = hashlib.sha256()
    for item in inputs:
        content = (item.name, item.read_bytes()) if isinstance(item, Path) else item
        digest.update(repr(content).encode() + b"\0")
    return digest.hexdigest()[:20]


def cached_build(name: str, inputs: Iterable[object], build: Callable[[Path], object]) -> Path:
    """The folder that `build` filled for these inputs, now or in an earlier run.

    `inputs` must hold all that the result depends on: sources, parameters, flags, tool versions.
    Of concurrent callers one builds and the rest wait. A build that failed or was killed is
    never used. Treat the folder as read-only. Old builds make way for new ones.
    """
    inputs = list(inputs)
    key = fingerprint(inputs)
    folder = cache_dir() / "builds" / f"{name}-{key}"
    mark_used(folder)
    if (folder / _FINISHED).exists():
        return folder
    prune(folder.parent)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = folder.with_name(f"{folder.name}.lock").open("w")
    except OSError as error:
        raise ToolError(
            f"cannot write to the cache {folder.parent}: {error.strerror}; "
            "set UNISON_KV_CACHE to another folder"
        ) from error
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / _FINISHED).exists():
            logging.getLogger(__name__).info("building %s, which later runs will reuse", name)
            # It is built in place, and then marked, because tools record absolute paths.
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            try:
                build(folder)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            if fingerprint(inputs) != key:
                # A source was edited meanwhile, so the result may not be what the key says.
                shutil.rmtree(folder)
                lock.close()
                return cached_build(name, inputs, build)
            (folder / _FINISHED).touch()
    return folder
