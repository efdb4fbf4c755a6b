"""Finds the simulators and the compiler, and runs them under a time limit."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from threading import Event

from unison_kv.errors import ToolError

_LINES_SHOWN = 40
_POLL_SECONDS = 0.5

_interrupted = Event()  # For good: the command is ending.


def find_tool(program: str, debian_package: str) -> str:
    """The path of a program, or an error that says how to install it."""
    path = shutil.which(program)
    if path is None:
        raise ToolError(
            f"{program} is not installed; on Debian run: sudo apt-get install {debian_package}"
        )
    return path


def verilator() -> str:
    """The wheel's compiled program, which unlike its wrapper needs no Perl; else the PATH's."""
    if wheel := _verilator_wheel():
        return str(wheel / "bin" / "verilator_bin")
    if program := shutil.which("verilator"):
        return program
    raise ToolError(
        "the RTL engines need Verilator, and there is none from pip or on the PATH; install it "
        "(sudo apt-get install verilator, or brew install verilator), or use --engine model"
    )


def verilator_root() -> Path:
    """The folder that holds Verilator's `include`."""
    return _verilator_wheel() or _root_of(verilator())


def _verilator_wheel() -> Path | None:
    spec = find_spec("verilator")
    return Path(spec.origin).parent if spec and spec.origin else None


@cache
def _root_of(program: str) -> Path:
    return Path(run_tool([program, "--getenv", "VERILATOR_ROOT"], seconds=60).strip())


def icarus() -> str:
    return find_tool("iverilog", "iverilog")


def compiler() -> str:
    return find_tool(os.environ.get("CXX", "c++"), "g++")


@cache
def tool_version(program: str, flag: str = "--version") -> str:
    """The first line that a tool prints about itself, for cache keys and reports."""
    return run_tool([program, flag], seconds=60).partition("\n")[0]


def simulator_environment() -> dict[str, str]:
    """This process's environment, set up for Verilator and the makefiles that it writes."""
    root = _verilator_wheel()
    if root is None:
        return dict(os.environ)  # An installed Verilator knows its own tools.
    # The wheel's verilated.mk names the tools of the machine that built it, and lacks a flag.
    overrides = {
        "CFG_CXXFLAGS_PCH_I": "-include",
        "CXX": os.environ.get("CXX", "c++"),
        "LINK": os.environ.get("CXX", "c++"),
        "AR": "ar",
        "PYTHON3": sys.executable,
        "OBJCACHE": "ccache" if shutil.which("ccache") else "",
    }
    return {
        **os.environ,
        "PATH": os.pathsep.join([str(root / "bin"), os.environ.get("PATH", os.defpath)]),
        "VERILATOR_ROOT": str(root),
        "MAKEFLAGS": " ".join(
            name + "=" + value.replace(" ", "\\ ") for name, value in overrides.items()
        ),
    }


def run_tool(
    command: Sequence[str | Path],
    *,
    seconds: float,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
) -> str:
    """Run a command and return its output, with standard error mixed in.

    It is stopped, with its children, after `seconds`. That, or with `check` a status other
    than 0, is a ToolError that quotes the output.
    """
    name = Path(command[0]).name
    try:
        process = subprocess.Popen(
            command,
            cwd=cwd,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            process_group=0,
        )
    except OSError as error:
        raise ToolError(f"cannot run {name}: {error.strerror}") from error
    with process:
        try:
            output = _output_of(process, name, seconds)
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
    if check and process.returncode:
        raise ToolError(f"{name} failed with status {process.returncode}:\n{excerpt(output)}")
    return output


def _output_of(process: subprocess.Popen[str], name: str, seconds: float) -> str:
    deadline = time.monotonic() + seconds
    while not _interrupted.is_set():
        if (left := deadline - time.monotonic()) <= 0:
            raise ToolError(f"{name} did not finish in {seconds:g} s")
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=min(left, _POLL_SECONDS))[0]
    raise KeyboardInterrupt


@contextmanager
def tool_pool(jobs: int | None) -> Iterator[ThreadPoolExecutor]:
    """Threads that call `run_tool`, for the main thread. Ctrl-C and SIGTERM stop their tools.

    Each tool has a process group of its own, so neither signal reaches it.
    """
    pool = ThreadPoolExecutor(jobs)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield pool
    except KeyboardInterrupt:
        _interrupted.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        signal.signal(signal.SIGTERM, before)


def run_logged(
    command: Sequence[str],
    log: Path,
    *,
    env: Mapping[str, str],
    seconds: float,
    silent_seconds: float,
    stop: Event | None = None,
) -> None:
    """Run a command in the log's folder, with its output there as it comes.

    It is stopped, with its children, at either time limit or when `stop` is set. The log says so.
    """
    with log.open("a") as output:
        process = subprocess.Popen(
            command,
            cwd=log.parent,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            process_group=0,
        )
        started = time.time()
        try:
            while not (stop and stop.is_set()):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(timeout=_POLL_SECONDS)
                    return
                now = time.time()
                if now - started > seconds or now - log.stat().st_mtime > silent_seconds:
                    break
            output.write(f"\nstopped after {time.time() - started:.0f} s\n")
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def require_modules(purpose: str, *modules: str) -> None:
    """The `verify` extra has all that the bench imports."""
    if missing := [name for name in modules if not _importable(name)]:
        raise ToolError(
            f"{purpose} needs {', '.join(missing)}; install the extra, in a clone with: "
            'pip install ".[verify]"'
        )


def _importable(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False


def excerpt(output: str) -> str:
    """Both ends: compilers put the cause first, simulators last."""
    lines = output.splitlines()
    half = _LINES_SHOWN // 2
    return "\n".join(
        lines if len(lines) <= _LINES_SHOWN else [*lines[:half], "...", *lines[-half:]]
    )
