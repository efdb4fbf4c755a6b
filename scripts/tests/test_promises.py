"""What was written against the last release still works, and what it stored still opens."""

import json
import re
import shutil

import pytest

import release
from regmap.__main__ import load_map
from release import ROOT, run_python
from unison_kv.errors import ToolError

pytestmark = pytest.mark.slow

SAMPLE = ROOT / "traces" / "synthetic-agents.csv"


@pytest.fixture(scope="module")
def old():
    try:
        return release.checkout()
    except ToolError as error:
        pytest.skip(str(error))


def command(tree, *arguments, cwd):
    return run_python(tree, "-m", "unison_kv", *arguments, cwd=cwd)


def json_in(output):
    return json.JSONDecoder().raw_decode(output[re.search(r"^\{", output, re.M).start() :])[0]


def lost(before, after, where=""):
    """The places where `after` lacks or changes a value of `before`. Notes are for people."""
    if isinstance(before, dict) and isinstance(after, dict):
        keys = before.keys() - {"notes"}
        return [p for k in keys for p in lost(before[k], after.get(k, ...), f"{where}/{k}")]
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        return lost(dict(enumerate(before)), dict(enumerate(after)), where)
    return [] if before == after else [f"{where}: {before!r} became {after!r}"]


def test_python_names_arguments_and_flags_remain(old, tmp_path):
    surface = ROOT / "scripts" / "release" / "surface.py"
    before, after = (json_in(run_python(tree, surface, cwd=tmp_path)) for tree in (old, ROOT))
    assert len(before["python"]) > 80
    assert set(before["flags"]) - set(after["flags"]) == set()
    assert before["python"].keys() - after["python"].keys() == set()
    for name, was in before["python"].items():
        now = after["python"][name]
        by_position = [p["name"] for p in was if p["kind"] != "KEYWORD_ONLY"]
        assert [p["name"] for p in now[: len(by_position)]] == by_position, name
        assert {p["name"] for p in was} <= {p["name"] for p in now}, name
        required = {p["name"] for p in was if p["required"]}
        assert {p["name"] for p in now if p["required"]} <= required, name


@pytest.mark.parametrize(
    "line",
    [
        "replay --engine model",
        "replay --engine model --policy horizon --envelope edge --pin --no-completions --slots 9",
        "compare --envelopes edge --jobs 1 --no-cache --no-progress",
        "inspect",
    ],
)
def test_the_same_flags_give_the_same_json(old, tmp_path, line):
    name, *flags = line.split()
    before, after = (
        json_in(command(tree, name, SAMPLE, *flags, "--json", cwd=tmp_path)) for tree in (old, ROOT)
    )
    assert lost(before, after) == []


def test_stored_files_open_and_are_written_alike(old, tmp_path):
    def store(tree, folder, trace, hazard):
        folder.mkdir()
        command(tree, "convert", trace, "-o", "trace.csv", cwd=folder)
        command(tree, "hazard", "trace.csv", "-o", "hazard.json", cwd=folder)
        outputs = ("--events-out", "events.csv", "--decisions-out", "decisions.csv")
        replay = ("replay", "--engine", "model")
        command(tree, *replay, "trace.csv", "--hazard", hazard, *outputs, cwd=folder)
        online = ("--hazard", "online", "--events-out", "commits.csv", "--decisions-out", "of.csv")
        command(tree, *replay, "trace.csv", *online, cwd=folder)
        return {path.name: path.read_text() for path in folder.iterdir()}

    stored = tmp_path / "old"
    before = store(old, stored, SAMPLE, "hazard.json")
    assert store(ROOT, tmp_path / "new", stored / "trace.csv", stored / "hazard.json") == before
    again = ("replay", "commits.csv", "--engine", "model", "--decisions-out", "again.csv")
    command(ROOT, *again, cwd=stored)
    assert (stored / "again.csv").read_text() == before["of.csv"]


def test_make_targets_remain(old):
    def targets(tree):
        files = [tree / "Makefile", *tree.glob("scripts/make/*.mk")]
        return {
            t for file in files for t in re.findall(r"^([a-z-]+):.*## ", file.read_text(), re.M)
        }

    assert "sim" in targets(old)
    assert targets(old) - targets(ROOT) == set()


def test_the_top_keeps_its_ports_and_parameters(old):
    def header(tree):
        text = (tree / "rtl" / "unison.sv").read_text().partition("\n);")[0]
        ports = re.findall(r"^ +(input|output) +logic +(\[\d+:0\])? *(\w+)", text, re.M)
        return ports, re.findall(r"^ +parameter int (\w+) += (\d+)", text, re.M)

    (ports, parameters), (ports_now, parameters_now) = header(old), header(ROOT)
    assert (len(ports), len(parameters)) == (28, 7)
    assert ports_now == ports
    assert parameters_now[: len(parameters)] == parameters


def test_the_register_map_only_grows(old):
    def fields(tree):
        return {
            f"{register.get_path_segment()}.{field.inst_name}": (
                *(register.absolute_address, field.lsb, field.width),
                *map(field.get_property, ("sw", "reset", "onread", "onwrite")),
            )
            for register in load_map(tree / "rtl" / "unison.rdl").registers(unroll=True)
            for field in register.fields()
        }

    before = fields(old)
    del before["VERSION.minor"]
    assert lost(before, fields(ROOT)) == []


@pytest.mark.parametrize("renewed", [["rtl"], ["rtl", "sw/unison*"]], ids=["its-driver", "ours"])
def test_the_releases_c_programs_run_on_this_rtl(old, tmp_path, renewed):
    tree = shutil.copytree(old, tmp_path / "tree")
    for pattern in renewed:
        for path in ROOT.glob(pattern):
            target = tree / path.relative_to(ROOT)
            if path.is_dir():
                shutil.rmtree(target)
                shutil.copytree(path, target)
            else:
                shutil.copy(path, target)
    output = run_python(tree, tree / "scripts" / "driver_test.py", SAMPLE, cwd=tmp_path)
    assert output.count("decisions match the model") == 4
    assert output.endswith(" checks, 0 failed\n")
