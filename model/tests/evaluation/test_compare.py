"""The `compare` command and function."""

import csv
import io
import json
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import unison_kv
from unison_kv import (
    Config,
    InputError,
    Policy,
    Request,
    Session,
    SweepOptions,
    TimedPolicy,
    Trace,
    compare,
)
from unison_kv.cli import main
from unison_kv.config import ENVELOPES
from unison_kv.policies import POLICIES
from unison_kv.policies.recency import Ttl

SMALL = ["--envelope", "edge-tight", "--policies", "unison,lru"]


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main(["compare", "--jobs", "1", *map(str, words)]) == status
        out, err = capsys.readouterr()
        return err if status else out

    return run


@pytest.mark.slow
def test_table_json_and_csv_agree_on_every_policy_and_envelope(run, trace_file):
    rows = json.loads(run(trace_file, "--json"))["rows"]
    assert [(r["envelope"], r["policy"]) for r in rows] == [
        (e, p) for e in ENVELOPES for p in POLICIES
    ]
    written = csv.DictReader(io.StringIO(run(trace_file, "--csv")))
    for row, line in zip(rows, written, strict=True):
        assert {key: line[key] for key in row} == {key: str(value) for key, value in row.items()}
    table = run(trace_file)
    for policy in POLICIES:
        rates = [f"{100 * row['hit_rate']:.1f}" for row in rows if row["policy"] == policy]
        assert re.search(rf"^{policy} +{' +'.join(rates)} ", table, re.MULTILINE)
    assert "(synthetic)" in table and "100 µs" in " ".join(table.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--envelope edge-tight",
        "--sram 3000 --hbm 20000 --slots 8 --pin --concurrency 12 --hazard none --max-steps 1",
        "--envelope edge-tight --hazard online --concurrency 20",
        "--envelope edge-tight --no-completions --penalty 1000",
    ],
)
def test_a_cell_is_what_replay_gives(run, trace_file, flags, capsys):
    for row in json.loads(run(trace_file, "--json", *flags.split()))["rows"]:
        replay = ["replay", trace_file, "--engine", "model", "--json", "--policy", row["policy"]]
        assert main([*replay, *flags.split()]) == 0
        replayed = json.loads(capsys.readouterr().out)
        for key in ("sram_hits", "hbm_hits", "misses", "prefill_reduction"):
            assert row[key] == replayed[key], row["policy"]


def test_the_cache_tells_traces_and_costs_apart(run, trace_file):
    def row(*flags):
        return json.loads(run(trace_file, "--json", *SMALL, *flags))["rows"][0]

    first = row()
    assert row("--t-prefill", 200)["amat_us"] > 1.9 * first["amat_us"]
    assert row("--load", 400)["ttft_p50_us"] > first["ttft_p50_us"]
    lines = Path(trace_file).read_text().splitlines(keepends=True)
    Path(trace_file).write_text("".join(lines[:-1]))
    assert row()["requests"] == first["requests"] - 1


def test_each_file_is_a_trace_unless_merged(run, trace_file, tmp_path):
    other = tmp_path / "other.csv"
    other.write_text("session,arrival_s,prompt_tokens\nx,1,10\nx,2,20\n")
    apart = json.loads(run(trace_file, other, other, "--json", *SMALL))["traces"]
    assert [(t["name"], t["sessions"]) for t in apart] == [
        (trace_file, 40),
        (str(other), 1),
        (f"{other} (2)", 1),
    ]
    (merged,) = json.loads(run(trace_file, other, "--merge", "--json", *SMALL))["traces"]
    assert merged["sessions"] == 41


def test_a_name_that_looks_like_a_formula_stays_text(run, trace_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(trace_file).rename("=1+1.csv")
    assert run("=1+1.csv", "--csv", *SMALL).splitlines()[1].startswith("'=1+1.csv,")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--policies lru,mru", "unknown policy 'mru'"),
        ("--policies ,", "at least one policy"),
        ("--envelopes huge", "unknown envelope 'huge'"),
        ("--envelopes 1+99999999999", "hbm is 99999999999"),
        ("--envelopes edge --sram 5", "not both"),
        ("--load 0", "load is 0"),
        ("--json --csv", "only one output"),
        ("--csv {trace}", "would lose data"),
        ("--html {trace}/report.html", "cannot be written"),
        ("--html .", "is a folder"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_bad_usage_exits_2_before_any_cell_runs(run, trace_file, flags, message, cell_cache):
    assert message in run(trace_file, *flags.format(trace=trace_file).split(), status=2)
    assert not cell_cache.exists()


def round_robin(sessions, turns):
    """The case that defeats LRU: each session returns just after it would be evicted."""
    requests = [
        [Request(1 + turn * sessions + index, None, 100) for turn in range(turns)]
        for index in range(sessions)
    ]
    return Trace("round robin", [Session(str(i), r) for i, r in enumerate(requests)])


class Newest(Policy):
    def score(self, row):
        return row.last_arrival


def test_advice_names_the_best_online_policy_and_the_least_memory(quietly):
    sizes = {"roomy": (0, 9000), "tight": (0, 300), "enough": (0, 400)}
    comparison = compare(round_robin(4, 10), ["lru", "belady", Newest], sizes, sweep=quietly)
    (advice,) = comparison.advice()
    assert (advice.best.policy, advice.best_in_rtl) == ("Newest", None)
    assert (advice.enough.envelope, advice.most_gain.envelope) == ("enough", "tight")
    assert advice.unlimited_prefill_reduction == 0.9
    assert advice.best.hit_rate_gain == pytest.approx(comparison.rows[2]["hit_rate"] / 3)


def test_advice_says_when_nothing_helps(quietly):
    def sentences(*arguments):
        return " ".join(compare(*arguments, sweep=quietly).advice()[0].sentences())

    assert "none saves more prefill than lru" in sentences(round_robin(4, 10), None, "edge")
    assert "try more memory" in sentences(round_robin(4, 10), "lru", "0+300")
    assert "No session comes back" in sentences(round_robin(4, 1), "lru", "edge")


def test_own_rankings_run_on_other_processes_and_are_never_cached(small_trace, cell_cache):
    class Oldest(TimedPolicy):
        def rank(self, row):
            return -self.arrived[row.slot]

    policies = {"lru": "lru", "oldest": Oldest, "ttl 1 s": partial(Ttl, 1_000_000)}
    comparison = compare(small_trace, policies, "5000+20000", sweep=SweepOptions(jobs=2))
    lru, oldest, ttl = (row["hit_rate"] for row in comparison.rows)
    assert lru == oldest != ttl
    assert len(list(cell_cache.iterdir())) == len(("lru", "belady"))


@pytest.mark.parametrize("policies", [[Newest()], [dict], {"lru": Newest}, [lambda: 1, lambda: 2]])
def test_unusable_policies_are_refused(small_trace, policies):
    with pytest.raises(InputError):
        compare(small_trace, policies)


def test_a_given_hazard_table_is_used(small_trace, quietly):
    def hits(**keywords):
        return compare(small_trace, "unison", "5000+20000", sweep=quietly, **keywords).rows[0][
            "hit_rate"
        ]

    assert len({hits(), hits(fit_hazard=False), hits(config=Config(hazard=(4000, *[0] * 50)))}) == 3


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, unison_kv; print([m for m in sys.modules if 'kv.' in m or 'numpy' in m])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60) == "[]\n"
    assert all(getattr(unison_kv, name).__name__ == name for name in unison_kv.__all__)


@pytest.mark.slow
def test_the_api_pages_examples_run(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "python-api.md").read_text()
    assert all(re.search(rf"(`|kv\.){name}\b", page) for name in unison_kv.__all__)
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    # As in a notebook, classes defined by `-c` have no file.
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    assert "IdleTimesSize" in (tmp_path / "report.html").read_text()
