"""Files from real writers, and reported misreadings with their right rows."""

import csv
from itertools import chain
from pathlib import Path

import pytest

from unison_kv.errors import InputError
from unison_kv.readers import load

RECORDED = Path(__file__).with_name("recorded")


def folder(path):
    if not path.is_dir():
        pytest.skip(f"{path} is absent")
    return path


@pytest.mark.parametrize(
    "name",
    [
        *("atif-call-count.json", "atif-continuation", "cc-agent-progress.jsonl"),
        *("cc-constant-id.jsonl", "cc-cut-line.jsonl", "cc-iterations.jsonl"),
        *("cc-output-placeholder.jsonl", "cc-sidechain-replay", "codex.jsonl"),
        *("dynamo-not-before.jsonl", "dynamo-request-trace.jsonl", "dynamo-whole-context.jsonl"),
        *("gemini-cli.json", "mini-v2-times.json", "opencode.json", "openhands.json"),
        *("otel-cache-underscore.json", "otel-console.json", "otel-openinference.json"),
        *("otel-traceloop-session.json", "other-names.csv"),
    ],
)
def test_reported_case(name, real_traces, rows):
    case = folder(real_traces.parent / "cases") / name
    assert rows(load(case)) == rows(load(case.with_suffix(".expected.csv")))


def test_reported_error_cell(real_traces):
    with pytest.raises(InputError, match="line 2"):
        load(folder(real_traces.parent / "cases") / "burstgpt-error-cell.csv")


@pytest.mark.parametrize("archive", sorted(RECORDED.glob("*.xz")), ids=lambda path: path.name)
def test_log_gives_the_calls_that_the_server_saw(archive, rows):
    with (RECORDED / "calls.csv").open() as file:
        served = [
            [float(cell) for cell in cells]
            for writer, *cells in csv.reader(file)
            if archive.name == f"{writer}.tar.xz"
        ]
    trace = load(archive, strict=True)
    found = sorted(chain(*rows(trace).values()), key=lambda row: row[2])
    for (arrival, done, prompt, output), call in zip(found, served, strict=True):
        assert (prompt, output) == pytest.approx(call[2:], abs=1)  # OpenLLMetry streams one more.
        assert 0 <= call[0] - arrival < 2  # An agent's first call waits for its start-up.
        assert done == pytest.approx(call[1], abs=0.35)
    assert {r.cached for session in trace.sessions for r in session.requests} == {9000}
    assert not [note for note in trace.notes if note.startswith("warning")]


@pytest.mark.parametrize(
    ("name", "format", "requests", "prompts", "outputs"),
    [
        # Codex's own running total ends at these sums.
        ("codex-rollout.jsonl", "codex", 19, 270_530, 12_551),
        ("gemini-cli.jsonl", "gemini-cli", 6, 202_586, 4_293),
        ("openinference.json", "otel", 3, 6_000, 60),
        ("openllmetry.json", "otel", 3, 6_000, 60),
        ("logfire.json", "otel", 3, 6_000, 60),
        ("mini-swe-agent-2.json", "mini-swe-agent", 4, 10_000, 100),
    ],
)
def test_real_writer(name, format, requests, prompts, outputs, real_traces):
    trace = load(folder(real_traces / "writers") / name, strict=True)
    ((_, found),) = trace.sessions
    assert (trace.format, len(found)) == (format, requests)
    assert (sum(r.prompt for r in found), sum(r.output for r in found)) == (prompts, outputs)
    assert all(r.arrival < r.done for r in found)
    assert not [note for note in trace.notes if note.startswith("warning")]
