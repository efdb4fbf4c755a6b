"""Finished cells on disk, a file each, so that sweeps can share the folder and be interrupted."""

import hashlib
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from unison_kv.cache import mark_used


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._writable = True

    def load(self, key: str) -> Any:
        """Raises KeyError for a cell that is absent or damaged."""
        path = self._path(key)
        mark_used(path)
        try:
            return pickle.loads(path.read_bytes())
        except Exception as error:  # Unpickling a damaged file can raise nearly anything.
            raise KeyError(key) from error

    def save(self, key: str, result: object) -> None:
        if not self._writable:
            return
        partial = self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(pickle.dumps(result))
            partial.replace(self._path(key))
        except OSError as error:
            # The results are still good, so a full or read-only disk must not cost the run.
            self._writable = False
            print(f"note: cannot keep cells in {self.folder}: {error.strerror}", file=sys.stderr)
        finally:
            with suppress(OSError):
                partial.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / hashlib.sha256(key.encode()).hexdigest()
