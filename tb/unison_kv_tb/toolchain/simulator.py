"""Builds a top module for cocotb and runs test modules on it.

cocotb's own runner reuses a build whose parameters have changed, has no time limit, and returns
normally when tests fail. So this starts Verilator and Icarus itself, and reads the verdicts.
"""

import json
import os
import re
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
from unison_kv_tb.engine import Design
from unison_kv_tb.toolchain import checks, tools
from unison_kv_tb.toolchain.build_cache import cached_build
from unison_kv_tb.toolchain.rtl import Rtl
from unison_kv_tb.toolchain.verilate import LENIENT_FLAGS, WAVE_FORMATS, write_includes

SIMULATORS = ("verilator", "icarus")  # Any other is left to cocotb's runner.
RESULTS_FILE = "results.xml"
CODE_COVERAGE_FILE = "coverage.dat"

_BUILD_SECONDS = 1800
_TIMESCALE = "1ns/1ps"
_PROGRAM = "unison"
_OLDEST_VERILATOR = (5, 36)  # cocotb's demand.

# Visible signals slow both build and run, so only the ports and the counters' back door are.
_VERILATOR_CONTROL = """`verilator_config
public_flat_rw -module "{top}" -var "*_i"
public_flat_rw -module "{top}" -var "*_ni"
public_flat_rw -module "{top}" -var "*_o"
public_flat_rw -module "unison_counters" -var "count_q"
public_flat_rw -module "unison_framer" -var "sequence_o"
public_flat_rw -module "unison_move_regs" -var "wait_cycles_q"
"""

# Half of the code runs only at the start. Unoptimised, it compiles in half the time.
_COLD_MAKEFILE = """override VM_SLOW =
cold.o: override OPT_FAST = -O0
include Vtop.mk
"""

_ICARUS_DUMP = """module dump_waves;
  string path;
  initial if ($value$plusargs("waves=%s", path)) begin
    $dumpfile(path);
    $dumpvars(0, {top});
  end
endmodule
"""


def require_simulator(name: str) -> None:
    """An InputError if it cannot simulate SystemVerilog, and a ToolError if it is not here."""
    if name == "icarus":
        tools.icarus()
    elif name == "verilator":
        need = "cocotb needs Verilator {}.{:03} or later".format(*_OLDEST_VERILATOR)
        try:
            program = tools.verilator()
        except ToolError:
            raise ToolError(f"{need}, and there is none from pip or on the PATH") from None
        found = re.match(r"Verilator (\d+)\.(\d+)", tools.tool_version(program))
        if found and (int(found[1]), int(found[2])) < _OLDEST_VERILATOR:
            raise ToolError(f"{need}, and this is {found[0]}; it can still build the native engine")
    else:
        from cocotb_tools.runner import SUPPORTED_RUNNERS as RUNNERS

        usable = [
            key for key, each in RUNNERS.items() if "verilog" in each.supported_gpi_interfaces
        ]
        if name not in usable:
            cause = f"{name} takes only VHDL" if name in RUNNERS else f"unknown simulator {name!r}"
            raise InputError(f"{cause}; choose from {', '.join(sorted(usable))}")
        try:
            RUNNERS[name]()
        except SystemExit as missing:
            raise ToolError(f"{name} is not installed: {missing}".replace("ERROR: ", "")) from None


@dataclass(frozen=True)
class Simulation:
    simulator: str
    design: Design
    coverage: bool = False  # Line, branch and toggle counts, which only Verilator has.
    waves: Path | None = None
    sources: Sequence[Path] | Rtl = ()  # In place of the shipped RTL.
    checked: bool = False  # With assertions on, and on our two simulators with the port checker.
    hostile: bool = False  # With the worst memories that unison_ram's contract allows.

    def __post_init__(self) -> None:
        require_simulator(self.simulator)
        if self.waves and self.waves.suffix[1:] not in WAVE_FORMATS:
            raise InputError("the name of a wave file must end in .fst or .vcd", str(self.waves))

    @property
    def has_checker(self) -> bool:
        return self.checked and self.simulator in SIMULATORS

    @property
    def _rtl(self) -> Rtl:
        return Rtl.of(self.sources)

    @property
    def _top(self) -> str:
        return self._rtl.name_of(self.design.top)

    @property
    def _parameters(self) -> dict[str, int]:
        return self._rtl.settable(self.design.top, self.design.parameters)

    def command(self) -> list[str]:
        """The command that simulates, after a build if the cache has none."""
        sources = self._rtl.sources(self.simulator)
        if self.hostile:
            sources = checks.with_hostile_ram(sources)
        if self.simulator not in SIMULATORS:
            return self._through_runner(sources)
        flags = self._rtl.flags(self.simulator)
        if self.checked:
            sources = checks.with_checker(sources)
            flags.append(f"-D{checks.ASSERTIONS_MACRO}")
        return (self._icarus if self.simulator == "icarus" else self._verilator)(sources, flags)

    def _icarus(self, sources: list[Path], flags: list[str]) -> list[str]:
        top, rtl = self._top, self._rtl
        flags += ["-g2012", "-Wimplicit", "-s", top, "-s", "dump_waves"]
        flags += [f"-P{top}.{key}={value}" for key, value in self._parameters.items()]
        roots = _ICARUS_DUMP.format(top=top)
        if self.checked:
            flags += ["-s", checks.CHECKER_ROOT]
            roots += checks.second_root(self.design.top, top)

        def build(folder: Path) -> None:
            (folder / "roots.sv").write_text(roots)
            (folder / "timescale.f").write_text(f"+timescale+{_TIMESCALE}\n")
            files = ["-f", "timescale.f", "-o", _PROGRAM, *map(str, sources), "roots.sv"]
            with rtl.compiling("Icarus"):
                output = tools.run_tool(
                    [tools.icarus(), *flags, *files], seconds=_BUILD_SECONDS, cwd=folder
                )
            # Icarus 11 makes a floating wire of a package constant first named in a port list.
            # A user may mean to have an implicit wire, and a floating one fails as an X.
            implicit = [line for line in output.splitlines() if "implicit" in line]
            if implicit and rtl.origin is None:
                raise ToolError("\n".join(["Icarus misreads the RTL:", *implicit]))

        version = tools.tool_version(tools.icarus(), "-V")
        inputs = [*sources, *rtl.other_inputs(), flags, roots, version]
        program = cached_build("cocotb-icarus", inputs, build) / _PROGRAM
        command = [tools.find_tool("vvp", "iverilog"), "-n"]
        command += ["-m", cocotb_config.lib_entry("vpi", "icarus"), str(program)]
        if self.waves:
            command += [f"-{self.waves.suffix[1:]}", f"+waves={self.waves.resolve()}"]
        return command

    def _verilator(self, sources: list[Path], flags: list[str]) -> list[str]:
        top, rtl = self._top, self._rtl
        main = cocotb_config.share_dir / "lib" / "verilator" / "verilator.cpp"
        flags += [
            *("--cc", "--exe", "--vpi", "--prefix", "Vtop", "--top-module", top, "-o", _PROGRAM),
            *("--timescale", _TIMESCALE, "--no-timing", "--output-split", "0", "--quiet"),
            *(*LENIENT_FLAGS, "-LDFLAGS", "-lcocotbvpi_verilator", "--no-MMD"),
            *(f"-G{key}={value}" for key, value in self._parameters.items()),
            *(["--assert"] if self.checked else []),
            *(["--coverage-line", "--coverage-toggle"] if self.coverage else []),
            *([f"--trace-{self.waves.suffix[1:]}", "--trace-structs"] if self.waves else []),
        ]
        control = _VERILATOR_CONTROL.format(top=top) + "".join(
            f'coverage_off -file "*/{path.name}"\n'
            for path in (*checks.CHECKER_SOURCES, checks.HOSTILE_RAM)
        )
        binding = checks.binding(self.design.top, top) if self.checked else ""
        # Python takes most of a run, so compiling fast pays better than running fast.
        make = ["-f", "cold.mk", "OPT_FAST=-Og", "OPT_GLOBAL=-O1", "VERILATOR_ROOT=verilator"]
        library = cocotb_config.lib_name_path("vpi", "verilator")
        environment = {**tools.simulator_environment(), "LIBRARY_PATH": str(library.parent)}

        def build(folder: Path) -> None:
            # make cannot work with a space in a path, and the cache or Verilator may have one.
            with TemporaryDirectory(prefix="unison-kv-") as name:
                work = Path(name)
                (work / "verilator").symlink_to(tools.verilator_root())
                (work / "ports.vlt").write_text(control)
                (work / "binding.sv").write_text(binding)
                (work / "cold.mk").write_text(_COLD_MAKEFILE)
                shutil.copyfile(main, work / "main.cpp")
                files = ["ports.vlt", "main.cpp", "cold.cpp", *map(str, sources), "binding.sv"]
                run = partial(tools.run_tool, seconds=_BUILD_SECONDS, cwd=work, env=environment)
                with rtl.compiling("Verilator"):
                    run([tools.verilator(), *flags, "--Mdir", ".", *files])
                write_includes(work / "cold.cpp", sorted(p.name for p in work.glob("*__Slow.cpp")))
                run([tools.find_tool("make", "make"), *make, f"PYTHON3={quote(sys.executable)}"])
                shutil.copy(work / _PROGRAM, folder)

        versions = [tools.tool_version(tool) for tool in (tools.verilator(), tools.compiler())]
        inputs = [*sources, *rtl.other_inputs(), main, library, flags, make, control, binding]
        command = [str(cached_build("cocotb-verilator", [*inputs, *versions], build) / _PROGRAM)]
        if self.checked:
            command.append("+verilator+error+limit+1000000")  # The log tells which test failed.
        if self.waves:
            command += ["--trace", "--trace-file", str(self.waves.resolve())]
        return command

    def _through_runner(self, sources: list[Path]) -> list[str]:
        """The runner builds each time, in the folder of the run, and names its own wave file."""
        files = self._rtl.files
        beside = dict.fromkeys(path.parent for path in sources)
        defines = [*files.defines, *([checks.ASSERTIONS_MACRO] if self.checked else [])]
        flags = [word for folder in files.libraries for word in ("-y", str(folder))]
        flags += ["+".join(["+libext", *files.suffixes, ".sv"])] if flags else []
        flags += [f"-timescale={_TIMESCALE}"] if self.simulator == "vcs" else []
        job = {
            "simulator": self.simulator,
            "top": self._top,
            "sources": sources,
            "includes": [*self._rtl.include_path, *beside],
            "defines": dict(
                (each if "=" in each else f"{each}=1").split("=", 1) for each in defines
            ),
            "parameters": self._parameters,
            "flags": flags,
            "waves": bool(self.waves),
        }
        script = f"{__package__}.cocotb_runner"
        return [sys.executable, "-m", script, json.dumps(job, default=str)]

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
            "PYTHONUNBUFFERED": "1",  # The simulator's messages then stand among their test's.
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path),
            "LD_LIBRARY_PATH": os.pathsep.join(filter(None, libraries)),
            "COCOTB_TOPLEVEL": self._top,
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
