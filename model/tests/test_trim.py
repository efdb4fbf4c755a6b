"""Trim: a victim gives up only the tail that is needed, in the model and in its files."""

import json
from dataclasses import replace
from itertools import chain

import pytest

from unison_kv.cli import main
from unison_kv.config import Config
from unison_kv.errors import InputError
from unison_kv.events import DecisionKind as Kind
from unison_kv.events import Event, EventKind
from unison_kv.files.decisionfile import read_decision_file, write_decision_file
from unison_kv.files.eventfile import read_event_file, write_event_file
from unison_kv.host import run_events
from unison_kv.scheduler import Scheduler
from unison_kv.tally import Tally

POOL = Config(sram=0, hbm=100, trim=True)


def request(slot, tokens):
    return Event(EventKind.REQUEST, slot, tokens=tokens)


CROWDED = [request(0, 60), request(1, 30), request(2, 25), request(0, 61)]


def last_decisions(events, config=POOL):
    return list(run_events(events, config))[-1].decisions


@pytest.mark.parametrize(
    ("tokens", "taken"),
    [
        (11, [(Kind.TRIM, 0, 1)]),
        (69, [(Kind.TRIM, 0, 59)]),
        (70, [(Kind.EVICT, 0, 60)]),
        (71, [(Kind.EVICT, 0, 60), (Kind.TRIM, 1, 1)]),
    ],
)
def test_only_a_victim_that_holds_more_than_is_lacking_is_trimmed(tokens, taken):
    assert last_decisions([*CROWDED[:2], request(2, tokens)])[1:-1] == taken


def test_a_trimmed_session_hits_with_what_it_kept():
    assert last_decisions(CROWDED)[0] == (Kind.HIT_HBM, 0, 45)
    tally = Tally.of(run_events(CROWDED, POOL))
    assert (tally.reused_tokens, tally.evictions) == (45, 0)
    assert (tally.trims, tally.tokens_trimmed) == (2, 31)


@pytest.mark.parametrize("kind", [EventKind.RELEASE, EventKind.RECLAIM])
def test_release_and_reclaim_evict_whole(kind):
    assert last_decisions([*CROWDED[:3], Event(kind)]) == [(Kind.EVICT, 0, 45)]


def test_trim_is_locked():
    with pytest.raises(ValueError, match="cannot change"):
        Scheduler(POOL).commit(replace(POOL, trim=False))


@pytest.mark.parametrize("trim", [False, True])
def test_only_files_that_use_trim_state_version_2(trim, tmp_path):
    config = replace(POOL, trim=trim)
    lists = [step.decisions for step in run_events(CROWDED, config)]
    events, decisions = tmp_path / "events.csv", tmp_path / "decisions.csv"
    write_event_file(events, config, CROWDED)
    write_decision_file(decisions, lists)
    for text in (events.read_text(), decisions.read_text()):
        assert text.startswith("# version=2\n") == ("trim" in text) == trim
    assert read_event_file(events).config == config
    assert [decision for _, decision in read_decision_file(decisions)] == list(chain(*lists))


def test_a_later_decision_file_is_refused(tmp_path):
    path = tmp_path / "decisions.csv"
    path.write_text("# version=3\nevent_index,decision,slot,tokens\n0,miss,0,0\n")
    with pytest.raises(InputError, match="line 1: is version 3"):
        read_decision_file(path)


def test_a_comment_on_the_time_is_not_taken_for_a_misspelt_trim(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("# time=noon\nevent,slot,time_us,tokens\nrequest,0,0,5\n")
    assert not read_event_file(path).config.trim


def replayed(capsys, *words):
    assert main(["replay", *map(str, words), "--engine", "model", "--json", "--no-progress"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_flags_override_an_event_file(tmp_path, capsys):
    write_event_file(tmp_path / "events.csv", POOL, CROWDED)
    assert replayed(capsys, tmp_path / "events.csv")["trims"] == 2
    assert replayed(capsys, tmp_path / "events.csv", "--no-trim")["trims"] == 0


@pytest.mark.slow
def test_the_figure_of_a_separate_implementation(real_traces, capsys):
    flags = ["--trim", "--envelope", "workstation", "--concurrency", 32]
    summary = replayed(capsys, real_traces / "swebench-miniswe" / "requests.csv.xz", *flags)
    assert (summary["requests"], summary["sram_hits"], summary["hbm_hits"]) == (20163, 4812, 9001)
