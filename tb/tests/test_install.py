"""Installed outside the checkout, the command still has its RTL, its driver and its sample."""

import json
import os
import shutil
import sys
import sysconfig
from pathlib import Path

import pytest

from unison_kv_tb.toolchain.tools import run_tool

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).resolve().parents[2]
PACKAGED = ("model", "tb", "rtl", "traces")
PACKAGED += ("pyproject.toml", "requirements.txt", "README.md", "LICENSE", ".gitignore")


def run(*command, cwd):
    return run_tool([str(word) for word in command], seconds=900, cwd=cwd)


def as_wheel(clone):
    # By way of the source distribution, so that it too must be complete.
    run(sys.executable, "-m", "build", "--no-isolation", cwd=clone)
    return next(clone.glob("dist/*.whl"))


def as_git_url(clone):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run("git", "init", "--quiet", cwd=clone)
    run("git", "add", ".", cwd=clone)
    run("git", *identity, "commit", "--quiet", "--no-gpg-sign", "--message", "Test", cwd=clone)
    return f"git+{clone.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_the_installed_command_replays_the_sample_and_runs_the_bench(tmp_path, package):
    clone, home = tmp_path / "clone", tmp_path / "installed"
    clone.mkdir()
    for name in PACKAGED:
        copy = shutil.copytree if (CHECKOUT / name).is_dir() else shutil.copy
        copy(CHECKOUT / name, clone / name)
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", home]
    run(sys.executable, "-m", "pip", "install", *flags, package(clone), cwd=tmp_path)
    shutil.rmtree(clone)
    packages = {path.name for path in home.iterdir() if not path.name.endswith(".dist-info")}
    assert packages == {"bin", "unison_kv", "unison_kv_tb"}

    # -S skips the .pth file that leads to the checkout; the libraries are borrowed by path.
    path = os.pathsep.join([str(home), sysconfig.get_path("purelib")])

    def installed(*words):
        command = [sys.executable, "-S", home / "bin" / "unison-kv", *words]
        return run_tool(command, seconds=900, cwd=tmp_path, env={**os.environ, "PYTHONPATH": path})

    summary = json.loads(installed("replay", "--json").splitlines()[-1])
    assert Path(summary["input"]).is_relative_to(home)
    assert (summary["engine"], summary["mismatches"]) == ("native", 0)
    assert summary["decisions"] > 1000

    (tmp_path / "files.f").write_text("-F $UNISON_KV_RTL/unison.f")
    words = ["verify", "--rtl", "files.f", "--run", "icarus-scan-5", "--test", "reset_values"]
    assert "1 of 1 tests passed" in installed(*words)
