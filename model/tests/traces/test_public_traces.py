"""The readers on the public traces, which the project does not ship, and at scale."""

import subprocess
import sys

import pytest

from unison_kv.readers import load
from unison_kv.readers.summary import summarise


def from_its_start(session):
    start = session.requests[0].arrival
    return [
        (r.arrival - start, None if r.done is None else r.done - start, r.prompt, r.output, r.role)
        for r in session.requests
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "format", "sessions", "requests"),
    [
        ("swebench-miniswe", "mini-swe-agent", 500, 20_163),
        ("swerebench-claudecode", "claude-code", 112, 5_641),
        ("interactive-claudecode", "kv-cache-tester", 773, 49_334),
    ],
)
def test_native_equals_canonical(name, format, sessions, requests, real_traces):
    native = load(real_traces / name / "native.tar.xz")
    canonical = load(real_traces / name / "requests.csv.xz")
    assert (native.format, len(native.sessions), native.request_count) == (
        format,
        sessions,
        requests,
    )
    for ours, theirs in zip(native.sessions, canonical.sessions, strict=True):
        assert from_its_start(ours) == from_its_start(theirs)


def test_mooncake_sessions(real_traces):
    trace = load(real_traces / "mooncake-conversation")
    assert (trace.request_count, len(trace.sessions)) == (12_031, 8_196)
    assert sum(len(session.requests) > 1 for session in trace.sessions) == 2_008


def test_tracelab_sample(real_traces):
    facts = summarise(load(real_traces / "tracelab-sample"))
    assert (facts["sessions"], facts["requests"]) == (2, 19)
    assert (round(facts["gap_s"]["p50"], 1), round(facts["gap_s"]["p90"])) == (2.5, 20)


@pytest.mark.slow
def test_a_million_requests_load_in_under_a_gigabyte(tmp_path):
    """With a session for each request, which takes the most memory."""
    path = tmp_path / "million.csv"
    with path.open("w") as file:
        file.write("session,turn,arrival_s,done_s,prompt_tokens,output_tokens,tool,role\n")
        file.writelines(f"{n:036},0,{n}.125,{n}.5,5000,300,bash,main\n" for n in range(10**6))
    # ru_maxrss would include the size of this process when it forked.
    program = (
        "import sys; from unison_kv.readers import load;"
        "print(load(sys.argv[1]).request_count,"
        " open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
    )
    output = subprocess.check_output([sys.executable, "-c", program, path], timeout=600)
    path.unlink()
    requests, peak_kib = map(int, output.split())
    assert requests == 10**6
    assert peak_kib * 1024 < 10**9
