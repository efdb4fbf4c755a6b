"""Runs targets of unison.core with the Verilator and Yosys that the project pins."""

import argparse
import os
import sys
from pathlib import Path

from unison_kv.command import command
from unison_kv_tb.toolchain import tools

ROOT = Path(__file__).resolve().parents[1]
CORE = "unison-kv:ip:unison"
TARGETS = ("lint", "sim", "synth", "lint_stream", "sim_stream", "synth_stream")
SECONDS = 1800


def run_target(target: str, build_root: Path, *parameters: str) -> str:
    """FuseSoC's output. Each parameter is as on its command line: --NUM_SLOTS=8."""
    programs = Path(sys.executable).parent
    environment = tools.simulator_environment()
    folders = [str(ROOT / "scripts" / "fusesoc"), str(programs), environment["PATH"]]
    environment["PATH"] = os.pathsep.join(folders)
    call = [str(programs / "fusesoc"), "--monochrome", "--cores-root", str(ROOT), "run"]
    call += ["--clean", "--work-root", str(build_root / target), "--target", target]
    return tools.run_tool([*call, CORE, *parameters], seconds=SECONDS, env=environment)


@command("make fusesoc")
def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="+", choices=TARGETS)
    arguments, parameters = parser.parse_known_args()
    build_root = Path("build/fusesoc").resolve()
    for target in arguments.targets:
        run_target(target, build_root, *parameters)
        print(f"{target} passed; its files are in build/fusesoc/{target}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
