"""The last release's files, taken from git, for the tests and benchmarks that compare with it."""

import os
import sys
from pathlib import Path

from unison_kv.errors import ToolError
from unison_kv_tb.toolchain.build_cache import cached_build
from unison_kv_tb.toolchain.tools import run_tool

COMMIT = "d8310c3"
ROOT = Path(__file__).resolve().parents[2]


def checkout() -> Path:
    """A read-only copy of its tree. A ToolError if this clone lacks the commit."""

    def unpack(folder: Path) -> None:
        archive = folder / "release.tar"
        try:
            run_tool(["git", "archive", "--output", archive, COMMIT], seconds=120, cwd=ROOT)
        except ToolError as error:
            raise ToolError(f"the release {COMMIT} needs a clone with its history") from error
        run_tool(["tar", "-xf", archive], seconds=120, cwd=folder)
        archive.unlink()

    return cached_build("release", [COMMIT], unpack)


def run_python(tree: Path, *arguments: str | Path, cwd: Path, seconds: float = 900) -> str:
    """Run Python on the packages and scripts of `tree`, in place of the installed ones."""
    path = os.pathsep.join(str(tree / folder) for folder in ("model", "tb", "scripts"))
    environment = {**os.environ, "PYTHONPATH": path}
    return run_tool([sys.executable, *arguments], seconds=seconds, cwd=cwd, env=environment)
