"""python -m vllm_bench.releases: the adapter's tests on each supported release of vLLM.

Only 0.32 has a CPU build. The scheduler is plain Python, so the others run from the Python files
of the ordinary wheel, beside the CPU build's dependencies.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from unison_kv.command import command
from unison_kv.errors import ToolError
from unison_kv.serving.version import VLLM_RELEASES

_LIMIT_S = 1800


def unpacked(release: str, folder: Path) -> Path:
    """A folder for PYTHONPATH, which is downloaded once."""
    home = folder / release
    if not home.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            pip = ("pip", "download", "--quiet", "--no-deps", "--only-binary=:all:")
            if _python(*pip, f"--dest={scratch}", f"vllm=={release}"):
                raise ToolError(f"pip could not download vLLM {release}")
            with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
                sources = [name for name in wheel.namelist() if name.endswith(".py")]
                wheel.extractall(Path(scratch, release), sources)
            Path(scratch, release).rename(home)
    return home


def _python(*module: str, **environment: str) -> int:
    words = [sys.executable, "-m", *module]
    return subprocess.run(
        words, env=os.environ | environment, timeout=_LIMIT_S, check=False
    ).returncode


@command("make vllm-releases")
def main() -> int:
    parser = argparse.ArgumentParser(prog="vllm_bench.releases", description=__doc__)
    parser.add_argument("releases", nargs="*", default=VLLM_RELEASES)
    parser.add_argument("--folder", type=Path, default=Path("build/vllm/releases"))
    args = parser.parse_args()
    failed = []
    for release in args.releases:
        print(f"vLLM {release}", flush=True)
        home = unpacked(release, args.folder.resolve())
        tests = str(Path(__file__).with_name("tests"))
        if _python("pytest", "-q", tests, PYTHONPATH=str(home), EXPECTED_VLLM=release):
            failed.append(release)
    if failed:
        raise ToolError(f"the adapter's tests failed on vLLM {', '.join(failed)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
