"""`unison-kv replay`, as its users run it."""

from pathlib import Path

import pytest

from unison_kv import readers
from unison_kv.cli import main
from unison_kv.files.eventfile import write_event_file
from unison_kv.policies import POLICIES, RTL_POLICIES
from unison_kv.synthetic import SAMPLE_TRACE
from unison_kv_tb.engine import RANKERS
from unison_kv_tb.scenarios.notation import BASE, reclaim, request

pytestmark = pytest.mark.slow

# From two other implementations of docs/behaviour.md, at concurrency 32.
KNOWN_VALUES = [
    ("swebench-miniswe", "edge-tight", 20163, 1667, 1503),
    ("swebench-miniswe", "workstation", 20163, 5007, 7884),
    ("swerebench-claudecode", "server", 5641, 820, 2089),
    ("interactive-claudecode", "rack", 49334, 10838, 26094),
]
COUNTS = (
    *("sessions", "requests", "sram_hits", "hbm_hits", "misses", "hit_rate", "prefill_reduction"),
    *("events", "decisions", "mismatches"),
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def events():
    write_event_file("events.csv", BASE, [request(0, 80), request(0, 90), reclaim()])
    return "events.csv"


@pytest.mark.parametrize("engine", ["model", "native"])
def test_the_worked_example_gives_its_decision_file(replay, worked_example, engine):
    replay(worked_example / "events.csv", "--engine", engine, "--decisions-out", "out.csv")
    assert Path("out.csv").read_bytes() == (worked_example / "decisions.csv").read_bytes()


@pytest.mark.parametrize("ranker", RANKERS)
@pytest.mark.parametrize(("trace", "envelope", "requests", "sram_hits", "hbm_hits"), KNOWN_VALUES)
def test_the_standard_traces_give_the_known_values_on_the_rtl(
    replay, real_traces, ranker, trace, envelope, requests, sram_hits, hbm_hits
):
    path = real_traces / trace / "requests.csv.xz"
    summary = replay(path, "--envelope", envelope, "--concurrency", 32, "--ranker", ranker)
    assert (summary["engine"], summary["ranker"], summary["mismatches"]) == ("native", ranker, 0)
    assert (summary["requests"], summary["sram_hits"], summary["hbm_hits"]) == (
        requests,
        sram_hits,
        hbm_hits,
    )


def test_the_tree_meets_its_cycle_targets_on_a_real_trace(replay, real_traces):
    path = real_traces / "swebench-miniswe" / "requests.csv.xz"  # The tree's hardest.
    tree, scan = (
        replay(path, "--envelope", "workstation", "--concurrency", 32, "--ranker", ranker)
        for ranker in RANKERS
    )
    assert 0 < tree["latency_cycles"]["mean"] <= min(30, scan["latency_cycles"]["mean"] / 6)
    assert tree["latency_cycles"]["p99"] <= 100
    assert tree["latency_cycles"]["mean"] < tree["response_cycles"]["mean"] <= 12
    assert tree["cycles_per_event"] <= 40


def test_with_no_file_it_shows_progress_and_a_table_for_the_sample(capsys):
    assert main(["replay"]) == 0
    out, err = capsys.readouterr()
    rows = {line[:20].strip(): line[20:] for line in out.splitlines()}
    assert rows["input"].endswith("(synthetic)")
    assert rows["engine"] == "native, tree ranker, policy unison"
    assert rows["mismatches"] == "0"
    assert {"hit rate", "prefill reduction", "latency in cycles", "decisions compared"} < set(rows)
    assert "fitted on this same trace" in err
    assert "100%" in err
    assert "\r" not in err


@pytest.mark.parametrize("policy", RTL_POLICIES)
def test_the_rtl_and_the_model_give_the_same_counts(replay, policy):
    rtl, model = (replay("--policy", policy, "--engine", name) for name in ("native", "model"))
    assert {key: rtl[key] for key in COUNTS} == {key: model[key] for key in COUNTS}
    assert rtl["requests"] == readers.load_trace(SAMPLE_TRACE).request_count
    assert 0 < rtl["prefill_reduction"] < 1
    latency = rtl["latency_cycles"]
    assert 0 < latency["mean"] < latency["p99"] <= latency["max"]
    assert latency["mean"] < rtl["response_cycles"]["mean"] < rtl["response_cycles"]["max"]
    assert rtl["cycles_per_event"] > 0
    assert "latency_cycles" not in model


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("events.csv", []),
        ("events.csv.gz", ["--slots", 5, "--pin", "--no-completions", "--gap-init", 7]),
        ("events.csv.xz", ["--hazard", "online", "--policy", "horizon", "--envelope", "edge"]),
        ("events.csv", ["--policy", "lru"]),
    ],
)
def test_written_events_replay_to_the_same_decisions(replay, name, flags):
    first = replay(*flags, "--events-out", name, "--decisions-out", "first.csv")
    second = replay(name, "--decisions-out", "second.csv")
    assert Path("first.csv").read_text() == Path("second.csv").read_text()
    assert first["decisions"] == len(Path("first.csv").read_text().splitlines()) - 1 > 1000
    assert (first["config"], first["policy"]) == (second["config"], second["policy"])
    assert (second["commits"] > 0) == ("online" in flags)


def test_flags_override_an_event_files_settings(replay, events):
    assert replay(events)["sram_hits"] == 1
    assert replay(events, "--sram", 0)["hbm_hits"] == 1


def test_limit_counts_events(replay):
    assert replay("--limit", 300, "--hazard", "online")["events"] == 300


@pytest.mark.parametrize("policy", sorted(set(POLICIES) - set(RTL_POLICIES)))
def test_a_policy_that_the_rtl_lacks_runs_on_the_model_and_says_so(replay, policy):
    summary = replay("--policy", policy, "--limit", 200)
    assert (summary["engine"], summary["events"]) == ("model", 200)
    assert any("runs on the model" in note for note in summary["notes"])


def test_a_file_on_standard_output_has_it_alone(events, capsys):
    assert main(["replay", events, "--decisions-out", "-"]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[::5] == ["event_index,decision,slot,tokens", "2,evict,0,90"]
    assert "hit rate" in err


def test_an_html_report_is_written(replay, events):
    pytest.importorskip("matplotlib")
    replay(events, "--html", "report.html")
    assert "events.csv" in Path("report.html").read_text()


def test_waves_are_written(replay, events):
    replay(events, "--waves", "waves/run.fst")
    assert Path("waves/run.fst").stat().st_size > 2000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent.csv"], "absent.csv"),
        (["--policy", "lru", "--engine", "native"], "the RTL lacks the policy lru"),
        (["--policy", "best"], "unknown policy"),
        (["events.csv", "--policy", "belady"], "needs a trace"),
        (["--slots", "1"], "slots is 1"),
        (["--bandwidth", "0"], "bandwidth is 0"),
        (["--concurrency", "0"], "concurrency is 0"),
        (["--limit", "0"], "limit is 0"),
        (["--envelope", "edge", "--sram", "5"], "not both"),
        (["--waves", "w.fst", "--engine", "model"], "needs an RTL engine"),
        (["--waves", "w.txt"], ".fst or .vcd"),
        (["--port", "device", "--engine", "native"], "--port"),
        (["--port", "device", "--rtl", "files.f"], "--port"),
        (["--rtl", "files.f", "--engine", "model"], "--rtl needs an RTL engine"),
        (["--rtl", "files.f", "--policy", "lru"], "the RTL lacks the policy lru"),
        (["--rtl", "absent.f"], "absent.f: there is no such file"),
        (["--top", "my_core"], "--top needs --rtl"),
        (["--json", "--events-out", "-"], "standard output"),
        (["events.csv", "--events-out", "events.csv"], "would lose data"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(events, capsys, words, cause):
    assert main(["replay", *words, "--decisions-out", "out.csv"]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert cause in err
    assert [path.name for path in Path().iterdir()] == [events]


def test_a_missing_compiler_exits_3(events, capsys, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert main(["replay", events]) == 3
    assert "apt-get install g++" in capsys.readouterr().err
