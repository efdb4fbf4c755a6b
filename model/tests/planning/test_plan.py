"""`unison-kv plan` and `unison_kv.plan`, on traffic whose answer is known."""

import json
from dataclasses import replace

import pytest

from unison_kv import Assumptions, Request, Session, SweepOptions, Trace, generate, plan
from unison_kv.cli import main
from unison_kv.planning import traffic
from unison_kv.planning.catalogue import find_gpu, find_model
from unison_kv.planning.deployment import Deployment
from unison_kv.planning.runs import boundary
from unison_kv.planning.units import GIB
from unison_kv.serve import Costs, ServeOptions, make_server, summarize

QUIET = SweepOptions(jobs=1, cache=False, progress=False)
SMALL = Assumptions(sample=300)
HEADER = "session,arrival_s,prompt_tokens,output_tokens\n"


def session(start_s, prompts, prefix=""):
    times = (round((start_s + 3 * turn) * 1e6) for turn in range(len(prompts)))
    requests = [Request(t, t, n, 10, prefix=prefix) for t, n in zip(times, prompts, strict=True)]
    return Session(f"at {start_s}", requests)


def deployment(model="llama-3.3-70b", gpus=4, **assumed):
    return Deployment.of(find_model(model), find_gpu("h200"), gpus, Assumptions(**assumed))


@pytest.fixture(scope="module")
def crowded():
    """Eight agents come back to 10,000 tokens each, and the pool holds five of them."""
    trace = Trace("even", [session(0, [10_000] * (7 + extra)) for extra in range(12)])
    sizes = {"kv_tokens": 51_000, "host_kv": "64GiB"}
    return plan(trace, "llama-3.1-8b", "h100", 1, 8, **sizes, assumptions=SMALL, sweep=QUIET)


@pytest.fixture
def command(tmp_path, capsys):
    def run(*flags, log="a,0,900,20\na,5,1000,20\nb,1,700,20\n"):
        (tmp_path / "log.csv").write_text(HEADER + log)
        quiet = ["--jobs=1", "--no-cache", "--no-progress", "--sample=60"]
        status = main(["plan", str(tmp_path / "log.csv"), *quiet, *map(str, flags)])
        return status, *capsys.readouterr()

    return run


@pytest.mark.slow
def test_the_need_is_the_contexts_of_the_agents(crowded):
    needed = crowded.to_json()["needed_tokens"]["engine-lru"]
    assert 80_000 <= needed <= 110_000  # Under LRU, ended sessions linger too.
    assert crowded.needed_gib["engine-lru"] == needed * 131_072 / GIB
    curve = [row["token_hit_rate"] for row in crowded.curve if row["name"] == "engine-lru"]
    assert curve[0] < 0.5 < crowded.unlimited.token_hit_rate - 0.02 <= curve[-1]


@pytest.mark.slow
def test_admission_and_offload_end_the_thrashing(crowded):
    stock, _, held, offloaded = crowded.rows
    assert [row["name"] for row in crowded.rows[:3]] == [*crowded.needed_gib]
    assert held["token_hit_rate_gain"] > 0.3
    assert held["ttft_s"]["p99"] > stock["ttft_s"]["p99"]
    assert offloaded["token_hit_rate"] == pytest.approx(crowded.unlimited.token_hit_rate, abs=0.02)
    assert offloaded["host_hit_rate"] > 0.5 > stock["host_hit_rate"] == 0
    assert offloaded["output_tokens_per_s"] > stock["output_tokens_per_s"]
    assert offloaded["max_agents"] > stock["max_agents"]


@pytest.mark.slow
def test_max_agents_is_where_the_bound_is_crossed(crowded):
    most = crowded.rows[0]["max_agents"]

    def is_carried(agents):
        trace, sizes = crowded.question.trace, {"kv_tokens": 51_000, "assumptions": SMALL}
        row = plan(trace, "llama-3.1-8b", "h100", 1, agents, **sizes, sweep=QUIET).rows[0]
        return row["ttft_s"]["mean"] <= SMALL.ttft_s and row["tpot_ms"] <= SMALL.tpot_ms

    assert is_carried(most)
    assert not is_carried(most + 1)


@pytest.mark.slow
def test_once_is_the_server_models_run_of_the_whole_trace():
    trace = generate("agents", seed=1, sessions=12)
    assumed = replace(SMALL, sample=30, decode_ms=10)
    result = plan(
        trace, "qwen3-8b", concurrency=6, kv="4GiB", once=True, assumptions=assumed, sweep=QUIET
    )
    told = result.to_json()
    for row in result.rows:
        options = ServeOptions(
            told["kv_tokens"], Costs(**told["costs"]), 6, admission=row["admission"]
        )
        figures = summarize(make_server(trace, options, row["policy"]).answers())
        for key in "token_hit_rate", "ttft_s", "output_tokens_per_s":
            assert row[key] == pytest.approx(figures[key])
    assert "12 synthetic sessions" in str(result)


def test_the_pool_is_what_the_weights_leave():
    weights = find_model("llama-3.3-70b").weights.size
    free = 0.9 * 4 * 141 * GIB - 12 * GIB - weights
    assert deployment().pool(None, None, None).tokens == free // 327_680
    assert deployment(kv_dtype="fp8").pool("40GiB", None, "1TiB")[::3] == (262_144, 6_710_886)
    assert deployment(gpus=None).gpus == 2


@pytest.mark.parametrize(("model", "copies"), [("deepseek-v3", 8), ("qwen3-235b-a22b", 2)])
def test_tensor_parallelism_repeats_few_kv_heads(model, copies):
    repeated, once = (deployment(model, 8, kv_copies=n) for n in (None, 1))
    pools = [each.pool(None, None, "512GiB") for each in (repeated, once)]
    assert pools[0].tokens == pools[1].tokens // copies
    assert pools[0].host_tokens == pools[1].host_tokens // copies


@pytest.mark.parametrize("given", [None, 20])
def test_prefill_grows_with_position(given):
    costs = deployment(prefill_us=given).costs(batch=1)
    assert costs.prefill_us == pytest.approx(given or 2 * 69.5e9 / (4 * 989e6 / 2), rel=0.01)
    far = costs.prefill_us + 142_000 * costs.prefill_us_per_position
    assert far / costs.prefill_us == pytest.approx(3.6, abs=0.1)


def test_a_long_prompt_takes_more_than_its_share():
    def ttft(prompt):
        trace, assumed = Trace("one", [session(1, [prompt])]), Assumptions(sample=3)
        return plan(trace, "llama-3.3-70b", assumptions=assumed, sweep=QUIET).rows[0]["ttft_s"]

    assert ttft(100_000)["mean"] / ttft(10_000)["mean"] == pytest.approx(17.7, abs=0.3)


@pytest.mark.parametrize("guess", [1, 40, 10**6])
@pytest.mark.parametrize("first", [1, 2, 37, 900, 1000, 1001])
def test_a_search_brackets_the_boundary(guess, first):
    below, above = boundary(lambda value: value >= first, guess, 1, 1000)
    assert below is None if first == 1 else min(first - 1, first / 1.06) <= below < first
    assert above is None if first == 1001 else first <= above <= 1.06 * first


def test_a_sample_is_like_the_whole():
    trace = Trace("", [session(0, [1000 if index < 100 else 10]) for index in range(1000)])
    assert traffic.contexts(traffic.sampled(trace, 200)).count(1010) == 20


def test_the_busiest_stretch_is_played():
    trace = Trace("", [session(start, [5, 6]) for start in (0, 100, 201, 200, 202, 300)])
    assert [s.name for s in traffic.busiest(trace, 6).sessions] == ["at 200", "at 201", "at 202"]


def test_a_repeat_shares_only_what_most_sessions_do():
    prefixes = ("system=5 repo=9", "system=5 repo=9", "system=5", "system=5", "")
    trace = Trace("", [session(0, [20], prefix) for prefix in prefixes])
    again = traffic.sustained(trace, agents=2, requests=5).sessions[5:]
    assert [s.requests[0].prefix for s in again] == ["system=5 lap1-repo=9"] * 2


def test_long_pauses_are_shortened():
    (shortened,) = traffic.with_short_pauses(Trace("", [session(7, [5, 6, 7])]), 1).sessions
    assert [request.arrival for request in shortened.requests] == [7e6, 8e6, 9e6]


def test_a_tiny_log_is_answered_with_its_limits(command):
    status, out, _ = command("--model", "llama-3.3-70b", "--gpus", 4)
    assert status == 0
    for words in "horizon + admission", "TTFT p99", "met no GPU", "very few sessions":
        assert words in " ".join(out.split())


def test_single_turns_gain_nothing_until_they_share_a_prefix(command):
    log = "".join(f"s{index},{index},1000,20\n" for index in range(30))
    alone, shared = (
        json.loads(command("--model=qwen3-8b", "--json", "--shared-prefix", n, log=log)[1])
        for n in (0, 500)
    )
    assert [row["token_hit_rate"] for row in alone["rows"]] == [0, 0, 0]
    assert "no prompt repeats another" in alone["notes"][0]
    assert shared["rows"][0]["token_hit_rate"] == pytest.approx(0.5 * 29 / 30)


@pytest.mark.parametrize("model", ["gpt-oss-120b", "qwen3.5-35b-a3b"])
def test_no_gain_is_claimed_where_sessions_are_kept_whole(command, model):
    told = json.loads(command("--model", model, "--json")[1])
    assert told["model"]["kept_whole"]
    assert [row["name"] for row in told["rows"]] == ["engine-lru"]
    assert told["needed_gib"]["engine-lru"] * GIB > told["model"]["kv_bytes_per_sequence"]


def test_a_model_without_attention_is_sized_by_its_sessions(command, tmp_path):
    config = {"model_type": "mamba", "n_layer": 64, "d_model": 2560, "state_size": 16}
    (tmp_path / "config.json").write_text(json.dumps(config))
    told = json.loads(command("--model", tmp_path, "--json")[1])
    assert told["kv_tokens"] is None
    sessions = told["needed_gib"]["engine-lru"] * GIB / told["model"]["kv_bytes_per_sequence"]
    assert 2 <= sessions < 2.2


@pytest.mark.slow
def test_the_report_keeps_names_as_text(command, tmp_path):
    config = tmp_path / "<script>.json"
    config.write_text('{"n_layer": 2, "n_embd": 64, "n_head": 2}')
    assert command("--model", config, "--html", tmp_path / "plan.html")[0] == 0
    page = (tmp_path / "plan.html").read_text()
    assert "<script" not in page
    for words in "&lt;script&gt;", "<svg", "horizon + admission", "met no GPU":
        assert words in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--model is needed"),
        ("--model llama-9", "choose from llama-3.1-8b"),
        ("--model missing/config.json", "missing/config.json"),
        ("--model deepseek-v3 --gpus 2", "do not fit with any KV in 2 × h200, where 248 GiB is"),
        ("--model qwen3-8b --gpu h900", "choose from a100"),
        ("--model qwen3-8b --gpus 0", "--gpus is 0"),
        ("--model qwen3-8b --concurrency 0", "--concurrency is 0"),
        ("--model qwen3-8b --kv 40", "such as 40GiB"),
        ("--model qwen3-8b --kv 1GiB --kv-tokens 5", "not both"),
        ("--model qwen3-8b --kv-tokens 0", "the pool is 0 tokens"),
        ("--model qwen3-8b --host-kv lots", "--host-kv is 'lots'"),
        ("--model qwen3-8b --prefill-us nan", "--prefill-us is nan"),
        ("--model qwen3-8b --kv-dtype int3", "choose from auto"),
        ("--model qwen3-8b --json --html -", "only one output"),
    ],
)
def test_bad_flags_are_refused(command, flags, message):
    status, out, err = command(*flags.split())
    assert (status, out) == (2, "")
    assert message in err
