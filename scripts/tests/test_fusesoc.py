"""unison.core lists the RTL that there is, and its targets run."""

import json

import pytest
import yaml

from run_fusesoc import CORE, ROOT, run_target
from unison_kv import __version__
from unison_kv.errors import ToolError
from unison_kv.paths import rtl_sources


def test_the_core_file_agrees_with_the_file_list_and_the_version():
    core = yaml.safe_load((ROOT / "unison.core").read_text())
    assert [ROOT / name for name in core["filesets"]["rtl"]["files"]] == rtl_sources()
    assert core["name"] == f"{CORE}:{__version__}"


@pytest.mark.slow
def test_lint(tmp_path):
    assert "V e r i l a t i o n" in run_target("lint", tmp_path, "--SIDEBAND=1")
    assert "V e r i l a t i o n" in run_target("lint_stream", tmp_path, "--MOVES=3")


@pytest.mark.slow
@pytest.mark.parametrize("target", ["sim", "sim_stream"])
@pytest.mark.parametrize("ranker", [0, 1])
def test_sim(tmp_path, target, ranker):
    assert "PASS" in run_target(target, tmp_path, f"--RANKER={ranker}")


@pytest.mark.slow
def test_a_failed_simulation_fails_the_target(tmp_path):
    with pytest.raises(ToolError, match="NUM_SLOTS must be"):
        run_target("sim", tmp_path, "--NUM_SLOTS=4097")


@pytest.mark.slow
def test_synth_heeds_its_parameters(tmp_path):
    run_target("synth", tmp_path, "--NUM_SLOTS=4", "--HORIZON=0", "--SIDEBAND=1")
    (netlist,) = (tmp_path / "synth").glob("*.json")
    top = json.loads(netlist.read_text())["modules"]["unison"]
    cells = top["cells"].values()
    assert sum(cell["type"].startswith("LUT") for cell in cells) > 500
    (valid,) = top["ports"]["desc_valid_o"]["bits"]
    (buffer,) = (c for c in cells if c["type"] == "OBUF" and c["connections"]["O"] == [valid])
    assert buffer["connections"]["I"] != ["0"], "without SIDEBAND it is tied low"
