"""The board tops under Icarus, which shows X, and their constraint files."""

import re
import struct
from pathlib import Path

import pytest

from unison_kv.paths import RTL_DIR
from unison_kv_tb.board import frames
from unison_kv_tb.board.simulated import board_sources
from unison_kv_tb.registers import regs
from unison_kv_tb.toolchain import tools

FPGA = RTL_DIR / "fpga"


@pytest.mark.slow
def test_the_zynq_top_answers_from_power_on_under_icarus(tmp_path):
    transfers = [(regs.ID, None), (regs.PENALTY, 0xC0DB), (regs.PENALTY, None)]
    request = frames.encode(b"\x07\x00" + frames.pack(transfers))
    (tmp_path / "request.hex").write_text(request.hex("\n"))
    sources = [*board_sources(), Path(__file__).with_name("board_pins.sv")]
    flags = ["-g2012", "-s", "board_pins", f"-Pboard_pins.BYTES={len(request)}", "-o", "pins"]
    tools.run_tool([tools.icarus(), *flags, *sources], seconds=120, cwd=tmp_path)
    heard = tools.run_tool(["vvp", "-n", "pins"], seconds=120, cwd=tmp_path)
    reply = struct.pack("<HIIH", 7, regs.ID_VALUE_RESET, 0xC0DB, len(transfers))
    assert heard.split() == frames.encode(reply).hex(" ").split()


@pytest.mark.parametrize(
    ("constraints", "placement"),
    [
        ("unison_ulx3s.lpf", r'LOCATE COMP "(?P<port>\S+)" SITE "(?P<pin>\w+)"'),
        ("unison_zedboard.xdc", r"PACKAGE_PIN (?P<pin>\w+) .*get_ports \{?(?P<port>\w+(\[\d\])?)"),
    ],
)
def test_every_port_has_a_pin_of_its_own(constraints, placement):
    top = (FPGA / constraints).with_suffix(".sv").read_text()
    ports = set()
    for msb, name in re.findall(r"(?:in|out)put +logic +(?:\[(\d):0\] )?(\w+)", top):
        ports |= {f"{name}[{bit}]" for bit in range(int(msb) + 1)} if msb else {name}
    placed = list(re.finditer(placement, (FPGA / constraints).read_text()))
    assert {match["port"] for match in placed} == ports
    assert len({match["pin"] for match in placed}) == len(ports) >= 7
