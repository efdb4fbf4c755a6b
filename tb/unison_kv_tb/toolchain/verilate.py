"""Compiles RTL and a C++ driver into one program, through the build cache."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from unison_kv.errors import ToolError
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.build_cache import cached_build
from unison_kv_tb.toolchain.rtl import Rtl

WAVE_FORMATS = ("fst", "vcd")

# Lint is `make lint`'s job, but a parameter out of range must stop a build.
LENIENT_FLAGS = ("-Wno-fatal", "-Wno-lint", "-Wno-style", "-Werror-USERFATAL")

_SECONDS = 1800
_VERILATOR_FLAGS = (
    *("--cc", "--prefix", "Vtop", "--timescale", "1ns/1ps", "--no-timing", "-O3"),
    *("--x-assign", "fast", "--x-initial", "unique", "--output-split", "0"),
    *LENIENT_FLAGS,
)


def verilate(
    name: str,
    top: str,
    sources: Sequence[Path] | Rtl,
    driver_files: Sequence[Path],
    *,
    parameters: Mapping[str, int] | None = None,
    headers: Mapping[str, str] | None = None,
    verilator_flags: Sequence[str] = (),
    optimisation: str = "-O1",
    waves: str | None = None,
) -> Path:
    """The path of the program. The model's class is Vtop, in Vtop.h.

    `driver_files` are put in one folder, with the generated `headers` (name to text), and those
    that end in .cpp or .c are compiled as C++. `waves` is one of WAVE_FORMATS.
    """
    rtl = Rtl.of(sources)
    files = rtl.sources("verilator")
    flags = [
        *_VERILATOR_FLAGS,
        *("--top-module", rtl.name_of(top), *rtl.flags("verilator")),
        *(f"-G{key}={value}" for key, value in rtl.settable(top, parameters or {}).items()),
        *([f"--trace-{waves}", "--trace-structs"] if waves else []),
        *verilator_flags,
    ]
    compile_flags = [optimisation, *_common_flags(waves)]

    def build(folder: Path) -> None:
        work = folder / "work"
        with rtl.compiling("Verilator"):
            tools.run_tool(
                [tools.verilator(), *flags, "--Mdir", work, *files],
                seconds=_SECONDS,
                cwd=folder,  # Verilator looks for includes and modules there.
                env=tools.simulator_environment(),
            )
        for path in driver_files:
            shutil.copyfile(path, work / path.name)
        for header, text in (headers or {}).items():
            (work / header).write_text(text)
        # One translation unit parses Verilator's headers once and lets the driver inline the model.
        write_includes(work / "all.cc", sorted(path.name for path in work.glob("*.cpp")))
        units = [work / "all.cc", *sorted(work.glob("*.c")), _build_runtime(waves)]
        libraries = ["-pthread", *(["-llz4", "-lz"] if waves == "fst" else [])]
        _compile([*compile_flags, *units, "-o", folder / name, *libraries], work)
        shutil.rmtree(work)

    inputs = [*files, *rtl.other_inputs(), *driver_files, headers, flags, compile_flags]
    return cached_build(name, [*inputs, *_tool_versions()], build) / name


def _build_runtime(waves: str | None) -> Path:
    """Verilator's own library, which is the same for every design."""
    units = ["verilated.cpp", "verilated_threads.cpp"]
    units += [f"verilated_{waves}_c.cpp"] if waves else []
    flags = ["-O1", *_common_flags(waves)]

    def build(folder: Path) -> None:
        write_includes(folder / "runtime.cc", units)
        try:
            _compile([*flags, "-c", "runtime.cc"], folder)
        except ToolError as error:
            if "lz4.h" in str(error) or "zlib.h" in str(error):
                raise ToolError(
                    "FST waves need two libraries; name a .vcd file, or on Debian run: "
                    "sudo apt-get install liblz4-dev zlib1g-dev"
                ) from error
            raise

    return cached_build("verilator-runtime", [units, flags, *_tool_versions()], build) / "runtime.o"


def write_includes(path: Path, units: Sequence[str]) -> None:
    path.write_text("".join(f'#include "{unit}"\n' for unit in units))


def _common_flags(waves: str | None) -> list[str]:
    traces = [f"-DVM_TRACE_{name.upper()}={int(name == waves)}" for name in WAVE_FORMATS]
    return ["-std=c++17", "-w", "-DVL_TIME_CONTEXT", f"-DVM_TRACE={int(bool(waves))}", *traces]


def _tool_versions() -> list[str]:
    return [tools.tool_version(tools.verilator()), tools.tool_version(tools.compiler())]


def _compile(arguments: Sequence[str | Path], folder: Path) -> None:
    include = tools.verilator_root() / "include"
    includes = [f"-I{include}", f"-I{include / 'vltstd'}"]
    tools.run_tool([tools.compiler(), *includes, *arguments], seconds=_SECONDS, cwd=folder)
