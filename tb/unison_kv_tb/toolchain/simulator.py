"""Builds the top module for cocotb and runs test modules on it, on Verilator or Icarus.

cocotb's own runner reuses a build whose parameters have changed, has no time limit, and returns
normally when tests fail. So this starts the simulators itself, and reads the verdicts.
"""

import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from shlex import quote
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import find_libpython
from cocotb_tools import config as cocotb_config

from unison_kv.errors import InputError, ToolError
from unison_kv.paths import rtl_sources
from unison_kv_tb.engine import Design
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.build_cache import cached_build
from unison_kv_tb.toolchain.verilate import WAVE_FORMATS

SIMULATORS = ("verilator", "icarus")
TOP = "unison"
RESULTS_FILE = "results.xml"
CODE_COVERAGE_FILE = "coverage.dat"

_BUILD_SECONDS = 1800
_TIMESCALE = "1ns/1ps"

# Visible signals slow both build and run, so only the ports and the counters' back door are.
_VERILATOR_CONTROL = f"""`verilator_config
public_flat_rw -module "{TOP}" -var "*_i"
public_flat_rw -module "{TOP}" -var "*_ni"
public_flat_rw -module "{TOP}" -var "*_o"
public_flat_rw -module "unison_counters" -var "count_q"
"""

_ICARUS_DUMP = f"""module dump_waves;
  string path;
  initial if ($value$plusargs("waves=%s", path)) begin
    $dumpfile(path);
    $dumpvars(0, {TOP});
  end
endmodule
"""


@dataclass(frozen=True)
class Simulation:
    simulator: str
    design: Design
    coverage: bool = False  # Line, branch and toggle counts, which only Verilator has.
    waves: Path | None = None
    sources: tuple[Path, ...] = ()  # In place of the shipped RTL.

    def __post_init__(self) -> None:
        if self.simulator not in SIMULATORS:
            raise InputError(
                f"unknown simulator {self.simulator!r}; choose from {', '.join(SIMULATORS)}"
            )
        if self.waves and self.waves.suffix[1:] not in WAVE_FORMATS:
            raise InputError("the name of a wave file must end in .fst or .vcd", str(self.waves))

    def command(self) -> list[str]:
        """The command that simulates, after a build if the cache has none."""
        sources = [path.resolve() for path in self.sources or rtl_sources()]
        return self._icarus(sources) if self.simulator == "icarus" else self._verilator(sources)

    def _icarus(self, sources: list[Path]) -> list[str]:
        flags = ["-g2012", "-Wimplicit", "-s", TOP, "-s", "dump_waves"]
        flags += [f"-P{TOP}.{key}={value}" for key, value in self.design.parameters.items()]

        def build(folder: Path) -> None:
            (folder / "dump.sv").write_text(_ICARUS_DUMP)
            (folder / "timescale.f").write_text(f"+timescale+{_TIMESCALE}\n")
            output = tools.run_tool(
                [tools.icarus(), *flags, "-f", "timescale.f", "-o", TOP, *sources, "dump.sv"],
                seconds=_BUILD_SECONDS,
                cwd=folder,
            )
            # Icarus 11 makes a floating wire of a package constant first named in a port list.
            if implicit := [line for line in output.splitlines() if "implicit" in line]:
                raise ToolError("\n".join(["Icarus misreads the RTL:", *implicit]))

        inputs = [*sources, flags, _ICARUS_DUMP, tools.tool_version(tools.icarus(), "-V")]
        program = cached_build("cocotb-icarus", inputs, build) / TOP
        command = [tools.find_tool("vvp", "iverilog"), "-n"]
        command += ["-m", cocotb_config.lib_entry("vpi", "icarus"), str(program)]
        if self.waves:
            command += [f"-{self.waves.suffix[1:]}", f"+waves={self.waves.resolve()}"]
        return command

    def _verilator(self, sources: list[Path]) -> list[str]:
        main = cocotb_config.share_dir / "lib" / "verilator" / "verilator.cpp"
        flags = [
            *("--cc", "--exe", "--vpi", "--prefix", "Vtop", "--top-module", TOP, "-o", TOP),
            *("--timescale", _TIMESCALE, "--no-timing", "--output-split", "0", "--quiet"),
            *("-Wno-fatal", "-Wno-lint", "-Wno-style", "-LDFLAGS", "-lcocotbvpi_verilator"),
            "--no-MMD",
            *(f"-G{key}={value}" for key, value in self.design.parameters.items()),
            *(["--coverage-line", "--coverage-toggle"] if self.coverage else []),
            *([f"--trace-{self.waves.suffix[1:]}", "--trace-structs"] if self.waves else []),
        ]
        # Python takes most of a run, so compiling fast pays better than running fast.
        make = ["-f", "Vtop.mk", "OPT_FAST=-Og", "OPT_GLOBAL=-O1", "VERILATOR_ROOT=verilator"]
        library = cocotb_config.lib_name_path("vpi", "verilator")
        environment = {**tools.simulator_environment(), "LIBRARY_PATH": str(library.parent)}

        def build(folder: Path) -> None:
            # make cannot work with a space in a path, and the cache or Verilator may have one.
            with TemporaryDirectory(prefix="unison-kv-") as name:
                work = Path(name)
                (work / "verilator").symlink_to(tools.verilator_root())
                (work / "ports.vlt").write_text(_VERILATOR_CONTROL)
                shutil.copyfile(main, work / "main.cpp")
                run = partial(tools.run_tool, seconds=_BUILD_SECONDS, cwd=work, env=environment)
                run([tools.verilator(), *flags, "--Mdir", ".", "ports.vlt", "main.cpp", *sources])
                run([tools.find_tool("make", "make"), *make, f"PYTHON3={quote(sys.executable)}"])
                shutil.copy(work / TOP, folder)

        versions = [tools.tool_version(tool) for tool in (tools.verilator(), tools.compiler())]
        inputs = [*sources, main, library, flags, make, _VERILATOR_CONTROL, *versions]
        command = [str(cached_build("cocotb-verilator", inputs, build) / TOP)]
        if self.waves:
            command += ["--trace", "--trace-file", str(self.waves.resolve())]
        return command

    def environment(self, modules: Sequence[str]) -> dict[str, str]:
        """What makes the simulator run these modules' tests, and write RESULTS_FILE."""
        libpython = find_libpython.find_libpython()
        if libpython is None:
            raise ToolError(
                "cocotb needs Python's shared library; on Debian run: "
                f"sudo apt-get install libpython3.{sys.version_info.minor}"
            )
        # A user's COCOTB_RESOLVE_X or COCOTB_TEST_FILTER would hide failures.
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith("COCOTB_")
        }
        libraries = [str(cocotb_config.libs_dir), os.environ.get("LD_LIBRARY_PATH", "")]
        return inherited | {
            "GPI_USERS": f"{libpython};{cocotb_config.pygpi_entry_point()}",
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path),
            "LD_LIBRARY_PATH": os.pathsep.join(filter(None, libraries)),
            "COCOTB_TOPLEVEL": TOP,
            "COCOTB_TEST_MODULES": ",".join(modules),
            "COCOTB_RESULTS_FILE": RESULTS_FILE,
            "COCOTB_ANSI_OUTPUT": "0",
            "COCOTB_REWRITE_ASSERTION_FILES": "*_tests.py",
            "COCOTB_TRUST_INERTIAL_WRITES": str(int(self.simulator == "verilator")),
        }


def read_results(folder: Path) -> list[ElementTree.Element]:
    """The JUnit test cases that a simulation left in this folder; none if it died first."""
    try:
        return list(ElementTree.parse(folder / RESULTS_FILE).iter("testcase"))
    except (FileNotFoundError, ElementTree.ParseError):
        return []
