"""convert, inspect, hazard and generate, and the flags that they share with replay."""

import json
import os
import subprocess
import sys

import pytest

from unison_kv.cli import main
from unison_kv.events import Commit
from unison_kv.hazard import fit_hazard
from unison_kv.readers import load
from unison_kv.synthetic import SAMPLE_TRACE

TWO_SESSIONS = """\
session,arrival_s,done_s,prompt_tokens,output_tokens
a,0,1,30000,0
b,2,3,40000,0
a,5,6,35000,1000
b,13,14,41000,0
"""


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def replayed(run):
    return lambda *words: json.loads(run("replay", "--engine", "model", "--json", *words).out)


def test_anonymize_replaces_only_the_ids(run, samples, tmp_path):
    log = samples / "claude-code.jsonl"
    run("convert", log, "--anonymize", "-o", tmp_path / "out.csv.xz")
    hidden = dict(load(tmp_path / "out.csv.xz").sessions)
    assert hidden == {f"s{n}": session.requests for n, session in enumerate(load(log).sessions)}


def test_synthetic_label_survives_conversion(run, tmp_path):
    run("generate", "gaia", "--sessions", 4, "--seed", 3, "-o", tmp_path / "made.csv")
    run("convert", tmp_path / "made.csv", "--anonymize", "-o", tmp_path / "hidden.csv")
    assert "note: the trace is synthetic" in run("inspect", tmp_path / "hidden.csv").out
    assert "synthetic" in run("replay", "--engine", "model", tmp_path / "hidden.csv").err


def test_bad_input_exits_2_and_writes_nothing(run, save, tmp_path):
    path = save(TWO_SESSIONS + "c,1,2,-3,0\n")
    errors = run("convert", path, "-o", tmp_path / "out.csv", status=2).err
    assert errors == f"unison-kv: {path}, line 6: prompt_tokens is '-3', but cannot be negative\n"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("command", ["convert", "hazard"])
def test_input_is_not_overwritten(command, run, save):
    path = save(TWO_SESSIONS)
    run(command, path, "-o", path, status=2)
    assert path.read_text() == TWO_SESSIONS


def test_inspect_figures(run, save):
    facts = json.loads(run("inspect", save(TWO_SESSIONS), "--json").out)
    assert (facts["sessions"], facts["requests"], facts["duration_s"]) == (2, 4, 14)
    assert facts["gap_s"] == {"p50": 4, "p90": 10, "p99": 10, "max": 10}
    assert facts["context_tokens"]["p50"] == 35_000
    assert (facts["peak_concurrency"], facts["peak_working_set_tokens"]) == (2, 76_000)
    assert facts["envelope"] == "edge"
    alone = json.loads(run("inspect", save(TWO_SESSIONS), "--json", "--concurrency", 1).out)
    assert (alone["peak_concurrency"], alone["envelope"]) == (1, "edge-tight")


def test_inspect_event_file(run, samples):
    facts = json.loads(run("inspect", samples / "events.csv", "--json").out)
    assert (facts["events"], facts["commits"], facts["sessions"]) == (9, 1, 2)


def test_output_is_utf8_in_any_locale(samples):
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = [sys.executable, "-m", "unison_kv", "convert", samples / "canonical.csv"]
    output = subprocess.check_output(command, env={**os.environ, **plain}, timeout=60)
    assert output == (samples / "canonical.expected.csv").read_bytes()


def test_hazard_choices(run, replayed, tmp_path):
    table = list(fit_hazard(load(SAMPLE_TRACE).sessions))
    run("hazard", SAMPLE_TRACE, "-o", tmp_path / "table.json")
    for choice, expected in [
        (tmp_path / "table.json", table),
        (",".join(map(str, table)), table),
        ("fit", table),
        ("none", [0] * 51),
    ]:
        assert replayed("--hazard", choice, "--limit", 1)["config"]["hazard"] == expected


def test_online_commits_replay_from_an_event_file(replayed, tmp_path):
    events, first, second = (tmp_path / name for name in ("events.csv", "1.csv", "2.csv"))
    replayed("--hazard", "online", "--events-out", events, "--decisions-out", first)
    commits = [item for item in load(events).stimuli if isinstance(item, Commit)]
    assert commits[-1].config.hazard == fit_hazard(load(SAMPLE_TRACE).sessions)
    replayed(events, "--decisions-out", second)
    assert first.read_bytes() == second.read_bytes()
    replayed(events, "--hazard", "none", "--decisions-out", second)
    assert first.read_bytes() != second.read_bytes()


def test_flags_override_an_event_file(replayed, samples):
    config = replayed(samples / "events.csv", "--envelope", "edge", "--gap-init", 5)["config"]
    assert [config[key] for key in ("slots", "sram", "hbm", "gap_init")] == [8, 20_000, 100_000, 5]


def test_default_lanes_are_told(replayed, save):
    notes = replayed(save("session,arrival_s,prompt_tokens\na,0,1\nb,0,1\n"))["notes"]
    assert "most sessions start at 0, so they run with --concurrency 32" in notes


@pytest.mark.parametrize(
    "flags",
    [
        ["--envelope", "edge", "--sram", 5],
        ["--bandwidth", 0],
        ["--concurrency", 0],
        ["--hazard", "online", "--no-completions"],
        ["--hazard", "absent.json"],
        ["--format", "mooncake"],
    ],
)
def test_bad_flags_exit_2(flags, run):
    assert run("replay", "--engine", "model", *flags, status=2).err.startswith("unison-kv: ")
