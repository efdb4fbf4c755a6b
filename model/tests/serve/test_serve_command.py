"""`unison-kv replay --serve`, as a user runs it."""

import json

import pytest

from unison_kv.cli import main
from unison_kv.files.tracefile import write_trace
from unison_kv.policies import POLICIES, SERVER_POLICIES
from unison_kv.synthetic import generate

POOL = ("--serve", "--kv-tokens", 30_000, "--concurrency", 8)
MODEL = (*POOL, "--engine", "model")


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("serve") / "agents.csv"
    write_trace(path, generate("agents", seed=1, sessions=12))
    return path


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def figures(run, trace):
    return lambda *flags, file=trace: json.loads(run("replay", file, "--json", *flags).out)


def test_json(figures):
    result = figures(*MODEL)
    assert (result["policy"], result["config"]["slots"]) == ("horizon", 64)
    assert 0 < result["token_hit_rate"] == result["prefill_reduction"] < 1
    assert 0 < result["ttft_s"]["p50"] < result["ttft_s"]["p99"] < result["makespan_s"]
    assert not any("hazard" in note or "slots" in note for note in result["notes"])
    free = figures(*MODEL, "--prefill-us", 0, "--decode-ms", 0)
    assert free["ttft_s"] == {"mean": 0, "p50": 0, "p99": 0}


@pytest.mark.parametrize("policy", [*POLICIES, *SERVER_POLICIES])
def test_every_policy_meets_the_same_ceiling_with_room_for_all(figures, policy):
    small, large, baseline = (
        figures(*MODEL, "--kv-tokens", pool, "--policy", name)["token_hit_rate"]
        for pool, name in ((30_000, policy), (10**8, policy), (10**8, "engine-lru"))
    )
    assert 0 < small < large == baseline


@pytest.mark.parametrize(
    "flag",
    [
        ("--shared-prefix", 500),
        ("--admission", "hold"),
        ("--block-tokens", 512),
        ("--step-tokens", 64),
        ("--max-running", 1),
    ],
)
def test_a_flag_takes_effect(figures, flag):
    assert figures(*MODEL, *flag)["ttft_s"] != figures(*MODEL)["ttft_s"]


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        (("--slots", 2), "the 2 slots ran out"),
        (("--kv-tokens", 900), "too large for the pool"),
        (("--limit", 3), "cover the 0 requests answered"),
        (("--policy", "unison"), "hazard table was fitted"),
    ],
)
def test_notes(figures, flags, note):
    assert any(note in said for said in figures(*MODEL, *flags)["notes"])


def test_it_takes_more_slots_when_more_sessions_are_resident(figures, tmp_path):
    rows = "".join(f"{n},{1 + n + 500 * turn},10\n" for n in range(100) for turn in range(2))
    (tmp_path / "many.csv").write_text(f"session,arrival_s,prompt_tokens\n{rows}")
    result = figures(*POOL[:3], "--engine", "model", file=tmp_path / "many.csv")
    assert (result["config"]["slots"], result["token_hit_rate"]) == (128, 0.5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--serve",), "--serve needs --kv-tokens"),
        (("--kv-tokens", 9), "--kv-tokens needs --serve"),
        (("--admission", "hold"), "--admission needs --serve"),
        (("--policy", "engine-lru"), "needs replay --serve"),
        ((*POOL, "--policy", "t-lru", "--engine", "native"), "the RTL lacks"),
        ((*POOL, "--envelope", "edge"), "so no --envelope"),
        ((*POOL, "--no-trim"), "--no-trim"),
        ((*POOL, "--hazard", "online"), "never sends"),
        ((*POOL, "--max-wait-s", 5), "needs --admission hold"),
        ((*POOL, "--kv-tokens", 0), "kv_tokens is 0"),
        ((*POOL, "--prefill-us", "nan"), "prefill_us is nan"),
        ((*POOL, "--decode-ms", -1), "decode_ms is -1"),
        ((*POOL, "--shared-prefix", -1), "shared_prefix is -1"),
        ((*POOL, "--step-tokens", 0), "step_tokens is 0"),
    ],
)
def test_bad_usage(run, trace, flags, cause):
    assert cause in run("replay", trace, *flags, status=2).err


@pytest.mark.parametrize("policy", ["horizon", "engine-lru", "t-lru"])
def test_its_events_replay_to_the_same_decisions(run, trace, tmp_path, policy):
    events, first, second = (tmp_path / name for name in ("events", "first", "second"))
    outputs = "--events-out", events, "--decisions-out", first
    run("replay", trace, *MODEL, "--shared-prefix", 300, "--policy", policy, *outputs)
    run("replay", events, "--engine", "model", "--decisions-out", second)
    assert first.read_text() == second.read_text()
    assert "needs a request trace" in run("replay", events, *POOL, status=2).err


def test_convert_keeps_what_the_server_reads(run, figures, tmp_path):
    chats = [
        {"timestamp": 1000 * n, "input_length": 512 * len(ids), "hash_ids": ids}
        for n, ids in enumerate([[0, 1], [0, 2], [0, 1, 3], [0, 1, 4, 5]])
    ]
    native, canonical = tmp_path / "native.jsonl", tmp_path / "canonical.csv"
    native.write_text("".join(json.dumps(chat) + "\n" for chat in chats))
    run("convert", native, "-o", canonical)
    for file in native, canonical:
        assert figures(*MODEL, "--concurrency", 1, file=file)["token_hit_rate"] == 5 / 11


@pytest.mark.slow
def test_the_page_shows_the_servers_figures(figures, tmp_path):
    result = figures(*MODEL, "--shared-prefix", 500, "--html", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert f"{result['token_hit_rate']:.1%}" in page
    assert "TTFT" in page
    assert "prefill reduction" not in page


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["unison", "horizon"])
def test_the_rtl_decides_as_the_model_does(figures, policy):
    flags = "--policy", policy, "--shared-prefix", 300
    rtl, model = figures(*POOL, *flags), figures(*MODEL, *flags)
    assert (rtl["engine"], rtl["mismatches"]) == ("native", 0)
    assert rtl["trims"] == model["trims"] > 0
    assert rtl["token_hit_rate"] == model["token_hit_rate"]
