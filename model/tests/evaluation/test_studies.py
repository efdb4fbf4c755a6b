import json
from dataclasses import replace

import pytest

from unison_kv import HostOptions, Request, Session, Trace, compare, generate, study
from unison_kv.cli import main
from unison_kv.config import Config
from unison_kv.evaluation import standard
from unison_kv.evaluation.studies import STUDIES
from unison_kv.evaluation.studies.study import claim_of_all, judge_bound, judge_gain
from unison_kv.files.tracefile import write_trace
from unison_kv.hazard import fit_hazard

pytestmark = pytest.mark.xdist_group("studies")
SIZE = "5000+20000"


@pytest.fixture(scope="module")
def tables(small_trace, quietly):
    studies = study("all", small_trace, SIZE, sweep=quietly).to_json()["studies"]
    assert list(studies) == list(STUDIES) and len(studies) == 9
    assert all(s["claims"] for s in studies.values())
    return {name: s["tables"] for name, s in studies.items()}


@pytest.fixture(scope="module")
def cell(small_trace, quietly):
    def run(policy, size=SIZE, trace=small_trace, host=None, **keywords):
        host = host or HostOptions(32)
        return compare(trace, policy, size, host=host, sweep=quietly, **keywords).rows[0]

    return run


def column(rows, key):
    return [row[key] for row in rows]


@pytest.mark.slow
def test_components_and_signals_rest_on_the_named_policies(tables, cell):
    lru, with_tide, spear, both = tables["components"]["means"]
    expected = [cell(policy)["hit_rate"] for policy in ("lru", "spear", "unison")]
    assert column([lru, spear, both], "hit_rate") == expected
    assert with_tide["sram_hit_share"] > lru["sram_hit_share"]
    assert lru["prefetch_accuracy"] is None and 0 < both["prefetch_accuracy"] <= 1
    full, *_, without_idle = tables["signals"]["means"]
    assert without_idle["hit_rate_gain"] == pytest.approx(both["hit_rate"] - full["hit_rate"])


def test_capacity_is_scaled_by_the_median_context(tables, cell, small_trace):
    contexts = sorted(r.prompt + r.output for s in small_trace.sessions for r in s.requests)
    median = contexts[(len(contexts) - 1) // 2]
    plain, scaled = (tables["capacity"][name][0] for name in ("papers_sizes", "scaled"))
    assert plain["hit_rate_gain"] == cell("unison", "10000+30000")["hit_rate_gain"]
    assert scaled["hit_rate_gain"] == cell("unison", f"{2 * median}+{6 * median}")["hit_rate_gain"]


def test_a_fold_is_scored_with_a_table_that_never_saw_it(tables, cell, small_trace):
    sessions, changes = small_trace.sessions, []
    for fold in range(5):
        held_out = replace(small_trace, sessions=sessions[fold::5])
        others = [session for session in sessions if session not in held_out.sessions]
        unseen, seen = (
            cell("unison", trace=held_out, config=Config(hazard=fit_hazard(fitted)))["hit_rate"]
            for fitted in (others, sessions)
        )
        changes.append(unseen - seen)
    (row,) = tables["hazard-folds"]["by_trace"]
    assert row["max_distance"] == max(map(abs, changes)) > 0
    assert row["mean_change"] == pytest.approx(sum(changes) / 5)


def test_attainment_ends_at_the_whole_runs(tables, cell):
    online = cell("unison", host=HostOptions(32, online_hazard=True))["hit_rate_gain"]
    last = tables["hazard-online"]["attainment"][-1]
    assert last["sessions"] == 40
    assert last["attainment"] == pytest.approx(online / cell("unison")["hit_rate_gain"])


def test_number_formats(tables):
    formats = tables["number-format"]["formats"]
    rtl, *neighbours = tables["number-format"]["nearest"]
    assert len(formats) == 3 * 3 * 3 * 2 * 2
    assert (rtl["hazard_bits"], rtl["gap_bits"], rtl["unit"]) == (12, 32, "µs")
    assert rtl["top1"] > 0.99 and rtl["kendall_tau"] > 0.99
    assert sum(row["max_drift"] is not None for row in formats) == 1 + len(neighbours)
    # 32 bits of nanoseconds hold only 4.3 s.
    (nanoseconds,) = (row for row in neighbours if row["unit"] == "ns")
    assert nanoseconds["top1"] < 0.99 and nanoseconds["max_drift"] > 0
    assert nanoseconds["passes_gates"] is False


def test_all_formats_gives_each_a_drift(quietly):
    result = study(
        "number-format", generate("agents", 1, 4), "0+9000", all_formats=True, sweep=quietly
    )
    assert None not in column(result.studies["number-format"].table("formats").rows, "max_drift")


def test_ase_is_relative_to_the_best_slot_count(tables, cell):
    cells = [cell("unison", config=Config(slots=n)) for n in (8, 16, 32, 64)]
    hits, amat, ttft = (column(cells, key) for key in ("hit_rate", "amat_us", "ttft_p50_us"))
    product = hits[0] / max(hits) * min(amat) / amat[0] * min(ttft) / ttft[0]
    assert tables["slots"]["means"][0]["ase"] == pytest.approx(product ** (1 / 3))


def test_verdicts():
    lost = "does not hold"
    assert [judge_gain(ours, 10) for ours in (9, 8.9, 0, -1)] == ["holds", "weaker", lost, lost]
    assert [judge_bound(ours, 1) for ours in (1, 2, 2.1)] == ["holds", "weaker", lost]
    cases = ([True], [True, True, False], [True, False], [])
    verdicts = [claim_of_all("", "", case, "").verdict for case in cases]
    assert verdicts == ["holds", "weaker", lost, "not tested"]


@pytest.mark.slow
def test_a_trace_of_one_request_gives_valid_results(tmp_path, capsys):
    write_trace(tmp_path / "one.csv", Trace("one", [Session("s", [Request(1, None, 0)])]))
    words = ["study", "all", str(tmp_path / "one.csv"), "--envelopes", "edge", "--jobs", "1"]
    assert main([*words, "--json", "--html", str(tmp_path / "report.html")]) == 0
    studies = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["studies"]
    for name in ("hazard-online", "number-format"):
        assert studies[name]["claims"][0]["verdict"] == "not tested"


def test_absent_standard_traces_give_synthetic_ones_labelled_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("UNISON_KV_TRACES", str(tmp_path))
    monkeypatch.setattr(standard, "generate", lambda preset, seed: generate(preset, seed, 3))
    plot = tmp_path / "gain.svg"
    assert main(["study", "main", "--envelopes", "edge", "--jobs", "1", "--plot", str(plot)]) == 0
    out, err = capsys.readouterr()
    assert "set UNISON_KV_TRACES" in err
    assert out.count("(synthetic)") == plot.read_text().count("(synthetic)") == 3


def test_standard_traces_are_read_where_they_are(tmp_path, monkeypatch):
    monkeypatch.setenv("UNISON_KV_TRACES", str(tmp_path))
    for name in standard.STANDARD_TRACES:
        write_trace(
            tmp_path / name / "requests.csv.xz", Trace("", [Session("s", [Request(1, 2, 3)])])
        )
    found = [(trace.name, trace.synthetic) for trace in standard.standard_traces()]
    assert found == [(name, False) for name in standard.STANDARD_TRACES]
