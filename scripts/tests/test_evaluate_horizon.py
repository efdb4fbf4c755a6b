from statistics import fmean

import pytest

from horizon import __main__ as script
from unison_kv.config import ENVELOPES, Config
from unison_kv.host import run_trace
from unison_kv.policies import make_policy
from unison_kv.readers import load_trace
from unison_kv.synthetic import generate
from unison_kv.tally import Tally
from unison_kv.trace import Request, Session, Trace

SERIAL = ["--jobs", "1", "--no-cache", "--no-progress"]

# By trace: the better hit rate of unison and lru-release, and lru-release's prefill reduction.
RIVALS = {
    "swebench-miniswe": (0.670, 0.567),
    "swerebench-claudecode": (0.476, 0.438),
    "interactive-claudecode": (0.476, 0.409),
}

TRIMMED_LRU = (0.574, 0.448, 0.442)  # Its token hit rates, rounded up.

PASSING_ROW = {
    "horizon hit_rate": 0.57,
    "unison hit_rate": 0.5,
    "lru-release hit_rate": 0.5,
    "horizon prefill_reduction": 0.496,
    "lru-release prefill_reduction": 0.5,
    "horizon sram_hit_share": 0.3,
    "no TIDE sram_hit_share": 0.2,
}


def replay(trace, envelope, **settings):
    config = Config(sram=ENVELOPES[envelope][0], hbm=ENVELOPES[envelope][1], **settings)
    return Tally.of(run_trace(trace, config, make_policy("horizon"), script.LANES))


def sram_share(tally):
    return tally.sram_hits / (tally.sram_hits + tally.hbm_hits)


@pytest.mark.slow
def test_horizon_meets_its_targets_on_the_standard_grid(real_traces):
    grid = []
    for name, (hit_rate, prefill) in RIVALS.items():
        trace = load_trace(real_traces / name / "requests.csv.xz")
        tallies = {envelope: replay(trace, envelope) for envelope in ENVELOPES}
        assert fmean(t.hit_rate for t in tallies.values()) > hit_rate
        assert fmean(t.prefill_reduction for t in tallies.values()) >= prefill - 0.005
        assert sram_share(tallies["rack"]) > sram_share(replay(trace, "rack", max_steps=0))
        grid += tallies.values()
    assert fmean(t.hit_rate for t in grid) >= 0.56
    assert fmean(t.prefill_reduction for t in grid) >= 0.49


@pytest.mark.slow
def test_under_trim_horizon_leads_lru_on_each_standard_trace(real_traces):
    grid = []
    for name, lru in zip(RIVALS, TRIMMED_LRU, strict=True):
        trace = load_trace(real_traces / name / "requests.csv.xz")
        grid.append(fmean(replay(trace, size, trim=True).prefill_reduction for size in ENVELOPES))
        assert grid[-1] > lru
    assert fmean(grid) >= 0.52


@pytest.mark.parametrize(
    ("change", "miss"),
    [
        ({}, None),
        ({"unison hit_rate": 0.57}, "not above unison's"),
        ({"lru-release hit_rate": 0.57}, "not above lru-release's"),
        ({"horizon prefill_reduction": 0.494}, "token hit rate too far below"),
        ({"no TIDE sram_hit_share": 0.3}, "TIDE does not raise"),
        ({"horizon hit_rate": 0.559}, "hit rate below 56.0%"),
        ({"horizon prefill_reduction": 0.48, "lru-release prefill_reduction": 0.4}, "below 49.0%"),
    ],
)
def test_each_target_can_be_missed(change, miss):
    missed = script.regressions({script.MEAN: PASSING_ROW | change}, trim=False)
    assert [miss in line for line in missed] == ([True] if miss else [])


@pytest.mark.parametrize(
    ("ours", "lru", "miss"), [(0.52, 0.52, None), (0.53, 0.54, "lru's"), (0.519, 0.5, "52.0%")]
)
def test_each_target_under_trim_can_be_missed(ours, lru, miss):
    row = {"horizon prefill_reduction": ours, "lru prefill_reduction": lru}
    missed = script.regressions({script.MEAN: row}, trim=True)
    assert [miss in line for line in missed] == ([True] if miss else [])


def test_without_real_traces_the_synthetic_ones_still_run(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("UNISON_KV_TRACES", str(tmp_path / "absent"))
    monkeypatch.setattr(script, "generate", lambda preset, seed: generate(preset, seed, 4))
    assert script.main(SERIAL) == 0
    printed = capsys.readouterr()
    assert "UNISON_KV_TRACES" in printed.err
    tallies = [replay(generate("agents", 1, 4), envelope) for envelope in ENVELOPES]
    hits, prefill = fmean(t.hit_rate for t in tallies), fmean(t.prefill_reduction for t in tallies)
    trimmed, row = [
        line for line in printed.out.splitlines() if line.startswith("synthetic-agents")
    ]
    assert f"{100 * hits:.2f} / {100 * prefill:.2f}" in row
    tallies = [replay(generate("agents", 1, 4), envelope, trim=True) for envelope in ENVELOPES]
    assert f"{100 * fmean(t.prefill_reduction for t in tallies):.2f}" in trimmed


def test_a_missed_target_fails_the_run(monkeypatch, capsys):
    sessions = [Session("once", [Request(arrival=0, done=None, prompt=100)])]
    single_turns = [Trace("a", sessions), Trace("b", sessions)]
    setting = script.Setting(script.STANDARD_GRID, single_turns, in_full=True)
    monkeypatch.setattr(script, "settings", lambda: [setting])
    assert script.main(SERIAL) == 1
    assert "hit rate below 56.0%" in capsys.readouterr().err


def test_an_incomplete_folder_of_traces_is_bad_input(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("UNISON_KV_TRACES", str(tmp_path))
    assert script.main(SERIAL) == 2
    assert "swebench-miniswe" in capsys.readouterr().err
