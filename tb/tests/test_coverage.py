"""The coverage report's arithmetic, on made-up runs."""

import json
from pathlib import Path

import pytest

from unison_kv.errors import InputError, ToolError
from unison_kv_tb.coverage import page
from unison_kv_tb.coverage.points import merge_runs, simulated_sources
from unison_kv_tb.coverage.summary import Score, Summary
from unison_kv_tb.coverage.waivers import Waiver, read_waivers

RTL = {Path("top.sv"): "module top;\nalways_comb\n  if (a <b) c = 1;\nlogic [2:0] bus;\n"}
BITS = [f"bus[{bit}]:{edge}" for bit in range(3) for edge in ("0->1", "1->0")]
POINTS = [
    ("line", 2, "block"),
    ("branch", 3, "if"),
    ("branch", 3, "else"),
    *(("toggle", 4, label) for label in BITS),
]


@pytest.fixture
def run(tmp_path):
    """The folder of a run that hit everything but these labels."""

    def make(name, *missed, source=RTL[Path("top.sv")]):
        folder = tmp_path / name
        folder.mkdir()
        records = []
        for kind, line, label in POINTS:
            fields = {"f": "/any/top.sv", "l": line, "n": 1, "t": kind, "o": label, "h": name}
            fields |= {} if kind == "toggle" else {"S": line}
            text = "".join(f"\x01{key}\x02{value}" for key, value in fields.items())
            records.append(f"C '{text}' {0 if label in missed else 2}\n")
        (folder / "coverage.dat").write_text("".join(records))
        bins = {label: int(label not in missed) for label in ("hit", "miss")}
        (folder / "functional.json").write_text(json.dumps({"request.found": bins}))
        (folder / "sources.json").write_text(json.dumps({"top.sv": source}))
        return folder

    return make


def test_a_point_is_covered_if_any_run_hit_it(run):
    summary = Summary(merge_runs([run("a", "if", "hit"), run("b", "else", "miss")]), RTL, [])
    assert summary.shortfalls() == []
    assert summary.scores["branch"] == Score(hit=2, waived=0, total=2)


@pytest.mark.parametrize(
    ("missed", "hole"),
    [
        (["block"], "top.sv:2 (block): always_comb"),
        (["else"], "top.sv:3 (else): if (a <b) c = 1;"),
        (BITS[3:], "top.sv: bus[2:1]"),
        (["miss"], "request.found: miss"),
    ],
)
def test_each_kind_of_hole_fails_the_gate_and_is_named(run, missed, hole):
    assert Summary(merge_runs([run("a", *missed)]), RTL, []).shortfalls()[1:] == [f"  {hole}"]


def test_no_data_and_near_misses_are_not_100_percent(run):
    assert Score(0, 0, 0).percent == 0
    assert Score(99_999, 0, 100_000).percent == 99.99
    unbuilt = RTL | {Path("other.sv"): "module other;"}
    assert "no run built other.sv" in Summary(merge_runs([run("a")]), unbuilt, []).shortfalls()[0]


def test_waivers_take_only_what_they_name(run):
    waivers = [
        Waiver("top.sv", "Never.", source="if (a", arm="else"),
        Waiver("top.sv", "Tied.", signals=r"bus\[2\]"),
        Waiver("other.sv", "Elsewhere.", source="always_comb"),
    ]
    summary = Summary(merge_runs([run("a", "if", "else", "block", *BITS[2:])]), RTL, waivers)
    assert summary.scores["branch"] == Score(hit=0, waived=1, total=2)
    assert summary.scores["toggle"] == Score(hit=2, waived=2, total=6)
    assert "waives nothing: other.sv: always_comb" in summary.shortfalls()[-1]


@pytest.mark.parametrize(
    "entry", ['source = "x"', 'source = "x"\nreason = " "', 'reason = "All."', "reason ="]
)
def test_a_waiver_needs_a_target_and_a_reason(tmp_path, entry):
    path = tmp_path / "waivers.toml"
    path.write_text(f'[[waiver]]\nfile = "top.sv"\n{entry}\n')
    with pytest.raises(InputError, match=r"waivers\.toml"):
        read_waivers(path)


def test_runs_of_different_rtl_do_not_merge(run):
    with pytest.raises(ToolError, match="changed between the runs"):
        simulated_sources([run("a"), run("b", source="module edited;")])


def test_the_three_reports_show_a_hole(run, tmp_path):
    summary = Summary(merge_runs([run("a", "else")]), RTL, [])
    summary.write_json(tmp_path / "coverage.json")
    summary.write_lcov(tmp_path / "lcov.info")
    report = json.loads((tmp_path / "coverage.json").read_text())
    assert (report["passed"], report["branch"]["percent"]) == (False, 50)
    assert {"DA:3,2", "BRDA:3,0,1,0", "BRH:1"} <= set((tmp_path / "lcov.info").read_text().split())
    row = '<tr class="missed"><td>3<td>2<td>  if (a &lt;b) c = 1;<td>Missed: else.'
    assert row in page.render(summary, ["a"])
