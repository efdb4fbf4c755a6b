"""The generator is reproducible, labelled, and close to the figures that it is calibrated on."""

from collections import Counter

import pytest

from unison_kv.config import Config
from unison_kv.errors import InputError
from unison_kv.events import DecisionKind
from unison_kv.files.tracefile import write_trace
from unison_kv.hazard import fit_hazard
from unison_kv.host import run_trace
from unison_kv.readers import load
from unison_kv.readers.summary import summarise
from unison_kv.synthetic import PAPER_FAMILIES, PRESETS, SAMPLE_TRACE, generate


def test_sample_comes_from_its_seed(tmp_path):
    write_trace(tmp_path / "sample.csv", generate("agents", 1))
    assert (tmp_path / "sample.csv").read_bytes() == SAMPLE_TRACE.read_bytes()


def test_sample_shows_evictions_and_tide_by_default():
    trace = load(SAMPLE_TRACE)
    steps = run_trace(trace, Config(hazard=fit_hazard(trace.sessions)))
    kinds = Counter(decision.kind for step in steps for decision in step.decisions)
    for kind in ("HIT_SRAM", "HIT_HBM", "EVICT", "PROMOTE", "DEMOTE", "SWAP_IN"):
        assert kinds[DecisionKind[kind]] >= 20


@pytest.mark.parametrize("preset", PRESETS)
def test_size_seed_and_label(preset, tmp_path):
    trace = generate(preset, 7, sessions=3)
    assert len(trace.sessions) == 3
    assert trace.sessions == generate(preset, 7, sessions=5).sessions[:3]
    assert trace.sessions != generate(preset, -7, sessions=3).sessions
    write_trace(tmp_path / "trace.csv", trace)
    loaded = load(tmp_path / "trace.csv")
    assert loaded.synthetic
    assert loaded.sessions == trace.sessions


def test_paper_families_have_the_published_figures():
    facts = {name: summarise(generate(name, 1)) for name in PAPER_FAMILIES}
    assert sum(family["sessions"] for family in facts.values()) == 1415
    assert sum(family["requests"] for family in facts.values()) == pytest.approx(33_596, rel=0.05)
    assert facts["gaia-gemma4"]["sessions"] == 128
    for name, median in {"gaia-qwen3": 3.7, "gaia-devstral": 4.4, "gaia-gemma4": 7.2}.items():
        assert facts[name]["gap_s"]["p50"] == pytest.approx(median, rel=0.15)
        assert len(facts[name]["roles"]) > 1
        assert len(facts[name]["tools"]) > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "recorded"),
    [("swe-bench", "swebench-miniswe"), ("interactive", "interactive-claudecode")],
)
def test_calibration(preset, recorded, real_traces):
    real = load(real_traces / recorded / "requests.csv.xz")
    made = generate(preset, 1)
    if real.sessions[0].requests[0].done is None:
        for session in made.sessions:
            session.requests[:] = [request._replace(done=None) for request in session.requests]
    ours, theirs = summarise(made), summarise(real)
    for figure in ("turns", "gap_s", "context_tokens", "output_tokens"):
        for percentile in ("p50", "p90"):
            assert ours[figure][percentile] == pytest.approx(theirs[figure][percentile], rel=0.2)


@pytest.mark.parametrize(("preset", "sessions"), [("nope", 1), ("gaia", 0)])
def test_bad_request(preset, sessions):
    with pytest.raises(InputError):
        generate(preset, 1, sessions)
