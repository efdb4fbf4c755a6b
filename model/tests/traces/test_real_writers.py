"""Files from real writers, and reported misreadings with their right rows, beside the traces."""

import pytest

from unison_kv.errors import InputError
from unison_kv.readers import load


def folder(path):
    if not path.is_dir():
        pytest.skip(f"{path} is absent")
    return path


def test_reported_cases(real_traces, rows):
    cases = folder(real_traces.parent / "cases")
    answers = sorted(cases.glob("*.expected.csv"))
    assert answers
    for answer in answers:
        name = answer.name.removesuffix(".expected.csv")
        (case,) = (path for path in cases.iterdir() if path.stem == name)
        assert list(rows(load(case)).values()) == list(rows(load(answer)).values()), name
    with pytest.raises(InputError, match="line 2"):
        load(cases / "burstgpt-error-cell.csv")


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
