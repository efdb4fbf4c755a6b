"""The guards of `make fpga`. Place and route itself takes minutes, so it is not run here."""

import json

import pytest

from boards import build as build_boards
from unison_kv.errors import InputError, ToolError


def test_only_baud_rates_that_the_clock_can_make_are_taken():
    for baud in (9600, 115_200, 921_600, 1_000_000):
        build_boards.check_baud(baud)
    for baud in (-1, 0, 2_000_000, 5_000_000, 10**9):
        with pytest.raises(InputError, match="cannot be made"):
            build_boards.check_baud(baud)


def test_a_design_timed_at_another_clock_gives_no_bitstream(tmp_path, monkeypatch):
    report = {"fmax": {"clk": {"achieved": 20, "constraint": 12}}}
    (tmp_path / "report.json").write_text(json.dumps(report))
    monkeypatch.setattr(build_boards.ecp5, "place_and_route", lambda *_: tmp_path)
    with pytest.raises(ToolError, match="not at the board's clock"):
        build_boards.build_ulx3s({}, "85k")
