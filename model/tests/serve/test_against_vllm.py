"""The server model against figures recorded from vLLM 0.32.0's scheduler (docs/serving.md)."""

from dataclasses import replace

import pytest

from unison_kv import load_trace
from unison_kv.serve import ServeOptions, make_server, summarize


@pytest.fixture(scope="module")
def trace(real_traces):
    """Without its tools' names, which the plug-in is not told."""
    whole = load_trace(real_traces / "swebench-miniswe" / "requests.csv.xz")
    unnamed = [
        session._replace(requests=[request._replace(tool="") for request in session.requests])
        for session in whole.sessions[:64]
    ]
    return replace(whole, sessions=unnamed)


@pytest.mark.parametrize(
    ("policy", "admission", "hit_rate", "ttft_s", "makespan_s"),
    [
        ("engine-lru", "off", 0.584, 0.867, 1504),
        ("horizon", "off", 0.604, 0.832, 1487),
        ("horizon", "hold", 0.888, 2.275, 1470),
    ],
)
def test_at_full_scale(trace, policy, admission, hit_rate, ttft_s, makespan_s):
    options = ServeOptions(300_000, concurrency=32, shared_prefix=1024, admission=admission)
    result = summarize(make_server(trace, options, policy).answers())
    assert result["token_hit_rate"] == pytest.approx(hit_rate, abs=0.02)
    assert result["ttft_s"]["mean"] == pytest.approx(ttft_s, rel=0.2)
    assert result["makespan_s"] == pytest.approx(makespan_s, rel=0.03)
