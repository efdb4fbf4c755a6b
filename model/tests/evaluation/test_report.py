"""The HTML reports, as headless Chromium parses and draws them."""

import os
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from unison_kv import Config, HostOptions, Session, compare, generate, report, study, write_report
from unison_kv.cli import main
from unison_kv.events import DecisionKind, Event, EventKind
from unison_kv.host import Host, run_events, run_trace
from unison_kv.report.canvas import BLUE, HBM_COLOUR, SRAM_COLOUR
from unison_kv.report.residency import follow_residency
from unison_kv.scheduler import Scheduler

MARKUP = [
    "<script>document.title=1</script>",
    "</text></svg><img src=x onerror=x>",
    '"><b>bold</b> &amp; {{ 7*7 }}',
    r"$\frac{1$ ]]> <!-- 会话",
]


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture
def browse(tmp_path):
    """Gives the document as the browser built it, and a count of its pixels of each colour."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs chromium on PATH; `make setup` installs it")

    def browse(page):
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
        flags += "disable-component-update disable-sync dump-dom window-size=1100,2600"
        command = [chromium, *(f"--{flag}" for flag in flags.split())]
        command += [
            f"--user-data-dir={tmp_path / 'profile'}",
            f"--screenshot={tmp_path / 'page.png'}",
        ]
        command += ["--no-sandbox"] if os.geteuid() == 0 else []
        done = subprocess.run(
            [*command, page.as_uri()], capture_output=True, timeout=180, check=True
        )
        document = Document(done.stdout.decode())
        assert all(link.startswith("#") for link in document.links), "the page must work offline"
        assert not {"script", "img", "b", "link"} & set(document.tags)
        pixels = imread(tmp_path / "page.png")[..., :3]
        return document, lambda colour: int(
            np.all(abs(pixels - to_rgb(colour)) < 0.01, axis=2).sum()
        )

    return browse


@pytest.fixture(scope="module")
def marked_up():
    trace = generate("agents", 1, 12)
    names = [*MARKUP, *(session.name for session in trace.sessions)]
    sessions = [Session(name, s.requests) for name, s in zip(names, trace.sessions, strict=False)]
    return replace(trace, name="<b>my</b> trace", sessions=sessions)


@pytest.mark.slow
def test_the_comparison_renders_and_markup_stays_text(marked_up, quietly, browse, tmp_path):
    comparison = compare(marked_up, envelopes=["4000+8000", "edge"], sweep=quietly)
    write_report(comparison, tmp_path / "report.html")
    document, pixels_of = browse(tmp_path / "report.html")
    assert {*MARKUP, marked_up.name, *comparison.advice()[0].sentences()} <= set(document.texts)
    assert {"Hit rate", "Prefill reduction", "hazard, %", "horizon"} <= set(document.texts)
    assert min(map(pixels_of, (SRAM_COLOUR, HBM_COLOUR, BLUE))) > 500
    assert any("synthetic traces" in text for text in document.texts)


@pytest.mark.slow
def test_the_replay_report_draws_latency_histograms(marked_up, browse, tmp_path):
    config = Config(sram=4000, hbm=8000)
    report.write_replay_report(
        tmp_path / "report.html",
        name=marked_up.name,
        steps=list(run_trace(marked_up, config)),
        config=config,
        policy="unison",
        engine="native",
        session_names=[session.name for session in marked_up.sessions],
        latencies=[8] * 98 + [20, 300],
        notes=MARKUP,
    )
    document, pixels_of = browse(tmp_path / "report.html")
    assert {*MARKUP, "Decision latency", "11.0 cycles", "20 cycles", "300 cycles"} <= set(
        document.texts
    )
    assert min(map(pixels_of, (SRAM_COLOUR, HBM_COLOUR, BLUE))) > 500


@pytest.mark.slow
def test_the_study_report_sets_each_claim_beside_our_result(marked_up, quietly, browse, tmp_path):
    evaluation = study("all", marked_up, "4000+8000", sweep=quietly)
    write_report(evaluation, tmp_path / "report.html")
    document, _ = browse(tmp_path / "report.html")
    text = "|".join(filter(None, document.texts))
    for claim in (claim for s in evaluation.studies.values() for claim in s.claims):
        assert f"{claim.claim}|{claim.paper}|{claim.ours}|{claim.verdict}" in text
    assert document.tags.count("svg") >= 6


@pytest.mark.parametrize("options", [HostOptions(32), HostOptions(32, pin=True)])
def test_the_timeline_shows_the_tiers_that_the_table_held(small_trace, options):
    host = Host(small_trace, Scheduler(Config(slots=8, hbm=20_000)), options)
    steps, held_after = [], []
    for step in host.steps():
        steps.append(step)
        if step.prompt is not None:
            rows = host.scheduler.rows.values()
            held_after.append({host.slots.owner[r.slot]: r.tier.name for r in rows if r.tier})
    shown = follow_residency(steps, 100)
    assert {DecisionKind.EVICT, DecisionKind.DEMOTE} <= {mark.kind for mark in shown.marks}
    assert shown.end > 200
    for request in range(100, shown.end):
        drawn = [(s.session, s.tier) for s in shown.stays if s.start <= request < s.end]
        assert sorted(drawn) == sorted(held_after[request].items())


@pytest.mark.parametrize(
    ("events", "latencies"),
    [([], None), ([Event(EventKind.COMPLETE, 9)], []), ([Event(EventKind.REQUEST, tokens=5)], [7])],
)
def test_a_run_with_next_to_nothing_in_it(events, latencies, tmp_path):
    steps, path = list(run_events(events, Config())), tmp_path / "report.html"
    report.write_replay_report(
        path, name="e", steps=steps, config=Config(), policy="p", engine="e", latencies=latencies
    )
    texts = Document(path.read_text()).texts
    assert ("Decision latency" in texts) == bool(latencies)
    assert ("session 0" in texts) == any(event.tokens for event in events)


def test_without_the_extra_the_error_comes_first(trace_file, cell_cache, capsys, monkeypatch):
    monkeypatch.setattr(report, "find_spec", lambda name: None)
    assert main(["compare", trace_file, "--html", f"{trace_file}.html"]) == 3
    assert 'pip install ".[report]"' in capsys.readouterr().err
    assert not cell_cache.exists()
