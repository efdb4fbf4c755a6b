"""The notes that say when slots, or contexts too large for any tier, decided a result."""

import json

import pytest

from unison_kv.cli import main


@pytest.fixture
def run(tmp_path, capsys):
    """Three sessions of 10, 10 and 40 tokens take turns, twice. Gives the notes on shortages."""
    trace = tmp_path / "trace.csv"
    rows = (f"{time % 3},{time + 1},{40 if time % 3 == 2 else 10}\n" for time in range(6))
    trace.write_text("session,arrival_s,prompt_tokens\n" + "".join(rows))

    def run(command, flags, source=trace):
        extra = ["--engine=model"] if command == "replay" else ["--jobs=1", "--no-cache"]
        words = [command, str(source), "--policy=lru", "--sram=0", "--json", "--no-progress"]
        assert main([*words, *extra, *flags.split()]) == 0
        out, err = capsys.readouterr()
        notes = [n for n in json.loads(out)["notes"] if "ran out" in n or "too large" in n]
        assert all(note in err for note in notes)
        return notes

    return run


@pytest.mark.parametrize("command", ["replay", "compare"])
def test_a_note_names_what_was_short(run, command):
    assert run(command, "--hbm=100") == []
    assert run(command, "--hbm=45") == []  # Misses for want of memory are the policy's business.
    (note,) = run(command, "--hbm=100 --slots=2 --no-completions")
    assert "the 2 slots ran out: 50.0% of requests, with 50.0% of the prompt tokens" in note
    (note,) = run(command, "--hbm=39")
    assert "33.3% of requests, with 66.7% of the prompt tokens, were too large" in note


def test_in_an_event_file_every_reclaim_counts(run, tmp_path):
    events = tmp_path / "events.csv"
    run("replay", f"--hbm=100 --slots=2 --no-completions --events-out={events}")
    (note,) = run("replay", "", events)
    assert "66.7% of requests" in note
