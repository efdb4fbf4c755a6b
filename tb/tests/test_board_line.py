"""The board tops at their pins, cycle for cycle."""

import pytest

from unison_kv_tb.board import line
from unison_kv_tb.board.line_checks import CHECKS, run_check

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("board")]


@pytest.mark.parametrize("name", CHECKS)
def test_ulx3s(name):
    run_check(name, "unison_ulx3s", line.build("unison_ulx3s"))


@pytest.mark.parametrize("name", ["power_on", "the_button_resets_all"])
def test_zedboard(name):
    run_check(name, "unison_zedboard", line.build("unison_zedboard"))
