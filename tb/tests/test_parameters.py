"""The top module refuses parameters that it cannot honour."""

import subprocess
import sys

import pytest

from lint import slang
from unison_kv.paths import rtl_sources
from unison_kv_tb.toolchain import tools

pytestmark = pytest.mark.slow

illegal = pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("NUM_SLOTS=4097", "NUM_SLOTS must be from 2 to 4096"),
        ("RANKER=2", "must be 0 or 1"),
        ("HORIZON=2", "must be 0 or 1"),
        ("SIDEBAND=2", "must be 0 or 1"),
        ("EVENT_DEPTH=6", "powers of two"),
        ("DECISION_DEPTH=4096", "powers of two"),
        ("DIVIDER_STEPS=9", "DIVIDER_STEPS must be from"),
        ("MOVES=17", "MOVES must be from 2 to 16"),
    ],
)


def top_with(setting):
    return "unison_stream" if setting.startswith("MOVES") else "unison"


@illegal
@pytest.mark.parametrize("tool", ["verilator", "slang"])
def test_an_illegal_parameter_fails_lint(tool, setting, message):
    program = {
        "verilator": [tools.verilator(), "--lint-only", "--top-module"],
        "slang": [sys.executable, slang.__file__, "--top"],
    }[tool]
    command = [*program, top_with(setting), f"-G{setting}", *rtl_sources()]
    process = subprocess.run(
        command, env=tools.simulator_environment(), capture_output=True, text=True, timeout=120
    )
    assert process.returncode and message in process.stderr


@illegal
def test_an_illegal_parameter_stops_the_simulation(tmp_path, setting, message):
    top = top_with(setting)
    build = [tools.icarus(), "-g2012", "-s", top, f"-P{top}.{setting}", *rtl_sources()]
    tools.run_tool(build, seconds=120, cwd=tmp_path)
    assert message in tools.run_tool(["vvp", "a.out"], seconds=120, cwd=tmp_path, check=False)
