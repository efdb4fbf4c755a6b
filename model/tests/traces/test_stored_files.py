"""Event, decision and hazard files, and output that is whole or absent."""

import os
from dataclasses import replace

import pytest

from unison_kv.config import Config
from unison_kv.errors import InputError
from unison_kv.events import Commit, Event, EventKind
from unison_kv.files.decisionfile import read_decision_file, write_decision_file
from unison_kv.files.eventfile import read_event_file, write_event_file
from unison_kv.files.hazardfile import read_hazard_file, write_hazard_file
from unison_kv.files.output import open_output, refuse_overwriting
from unison_kv.host import run_events
from unison_kv.readers import load, load_trace

HEADER = "event,slot,time_us,tokens,turn,pin,estimate_us,dma_busy\n"
ROW = "request,0,0,5,0,0,,\n"


def test_worked_example_is_written_back_byte_for_byte(worked_example, tmp_path):
    capture = read_event_file(worked_example / "events.csv")
    write_event_file(tmp_path / "events.csv", capture.config, capture.stimuli)
    steps = run_events(capture.stimuli, capture.config)
    write_decision_file(tmp_path / "decisions.csv", (step.decisions for step in steps))
    for name in ("events.csv", "decisions.csv"):
        assert (tmp_path / name).read_bytes() == (worked_example / name).read_bytes()


def test_commits_and_unknown_codes(samples, tmp_path):
    capture = read_event_file(samples / "events.csv")
    assert capture.stimuli[4] == Commit(replace(capture.config, max_steps=2))
    assert capture.stimuli[6] == Event(9, 3, 1_300_000, 5)
    write_event_file(tmp_path / "out.csv", capture.config, capture.stimuli)
    assert (tmp_path / "out.csv").read_bytes() == (samples / "events.csv").read_bytes()


def test_only_the_given_settings_are_reported(read):
    capture = read("# Capture of Monday\n# sram = 7\n# policy=horizon\n" + HEADER + ROW)
    assert (capture.settings, capture.policy) == ({"sram": 7}, "horizon")


def test_overrides_reach_the_commits(samples):
    capture = read_event_file(samples / "events.csv").overridden({"sram": 9})
    assert capture.stimuli[4].config == replace(capture.config, sram=9, max_steps=2)


def test_dates_are_sent_modulo_48_bits(read):
    capture = read(HEADER + "gap_end,1,2026-01-01T00:00:00Z,,,,,\n")
    assert capture.stimuli == [Event(EventKind.GAP_END, 1, 1767225600_000000 % 2**48)]
    assert capture.notes[0].startswith("times sent modulo")


def test_commented_out_event_is_not_sent(read):
    assert len(read(HEADER + ROW + "#" + ROW).stimuli) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# slots=1\n" + HEADER + ROW, "line 1: slots is 1, but must be from 2 to 4096"),
        ("# bandwith=1\n" + HEADER + ROW, "line 1: unknown setting 'bandwith'; did you mean band"),
        ("# hazard=1,2\n" + HEADER + ROW, "line 1: hazard has 2 entries, but needs 51"),
        ("# hbm=1\n# hbm=2\n" + HEADER + ROW, "line 2: hbm is set twice"),
        ("# version=3\n" + HEADER + ROW, "line 1: is version 3"),
        ("# trim=2\n" + HEADER + ROW, "line 1: trim is '2', but can be at most 1"),
        (HEADER + "# trim=1\ncommit,,,,,,,\n", "line 2: trim cannot change after the header"),
        (HEADER + "# sram=5\ncommit,,,,,,,\n", "line 2: sram cannot change after the header"),
        (HEADER + "# penalty=5\n" + ROW, "line 2: a setting below the header needs a `commit`"),
        (HEADER + "reqest,0,0,5,,,,\n", "line 2: event is 'reqest', but must be one of"),
        (HEADER + "16,0,0,5,,,,\n", "line 2: event is '16', but can be at most 15"),
        (HEADER + "request,65536,0,5,,,,\n", "line 2: slot is '65536', but can be at most"),
        (HEADER + "request,0,0,NA,,,,\n", "line 2: tokens is 'NA', which is not a number"),
        (HEADER + "request,0,0,5,256,,,\n", "line 2: turn is '256', but can be at most 255"),
        (HEADER + "request,0,0,5,0,2,,\n", "line 2: pin is '2', but can be at most 1"),
        (HEADER, "line 1: has no events"),
    ],
)
def test_bad_event_file(text, message, refusal):
    assert refusal(text).startswith(f"input, {message}")


def test_event_file_is_no_trace_and_stands_alone(samples):
    with pytest.raises(InputError, match="needs a request trace"):
        load_trace(samples / "events.csv")
    with pytest.raises(InputError, match="cannot be combined"):
        load([samples / "events.csv", samples / "canonical.csv"])


@pytest.mark.parametrize(("suffix", "magic"), [("", b"event"), (".gz", b"\x1f"), (".xz", b"\xfd")])
def test_decision_file_round_trip(suffix, magic, samples, tmp_path):
    capture = read_event_file(samples / "events.csv")
    steps = run_events(capture.stimuli, capture.config)
    lists = [step.decisions for step in steps if isinstance(step.stimulus, Event)]
    path = tmp_path / f"decisions.csv{suffix}"
    write_decision_file(path, lists)
    assert path.read_bytes().startswith(magic)
    assert read_decision_file(path) == [(i, d) for i, found in enumerate(lists) for d in found]


def test_hazard_file_round_trip(tmp_path, save):
    table = tuple(range(0, 4080, 80))
    write_hazard_file(tmp_path / "table.json", table, sessions=3)
    assert read_hazard_file(tmp_path / "table.json") == table
    assert read_hazard_file(save(str(list(table)))) == table


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1, 2]", "needs 51"),
        (str([0.5] * 51), "whole number"),
        (str([4096] * 51), "at most 4,095"),
        ('{"version": 2, "hazard": []}', "is version 2"),
        ('{"table": []}', "is no hazard table"),
        ("session,arrival_s\n", "is no hazard table"),
    ],
)
def test_bad_hazard_file(text, cause, save):
    with pytest.raises(InputError, match=cause):
        read_hazard_file(save(text))


def test_failed_write_leaves_the_old_file(save, tmp_path):
    path = save("old")

    def failing():
        yield Event(EventKind.RECLAIM)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_event_file(path, Config(), failing())
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_output_goes_through_a_link_and_keeps_the_mode(save, tmp_path):
    path = save("old")
    path.chmod(0o600)
    (tmp_path / "link").symlink_to(path)
    with open_output(tmp_path / "link") as out:
        out.write("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_output_to_a_pipe():
    read_end, write_end = os.pipe()
    with open_output(f"/dev/fd/{write_end}") as out:
        out.write("text")
    os.close(write_end)
    with os.fdopen(read_end) as pipe:
        assert pipe.read() == "text"


def test_outputs_never_replace_inputs(save, tmp_path):
    path = save("data")
    refuse_overwriting([tmp_path / "new", None, "-"], [tmp_path, "-"])
    for outputs, inputs in [([path], [path]), ([path], [tmp_path]), ([tmp_path / "a"] * 2, [])]:
        with pytest.raises(InputError):
            refuse_overwriting(outputs, inputs)
