"""Seeded properties: what is written reads back, and damage never gives a traceback."""

import contextlib
import csv
import json
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from unison_kv.config import MAX_TOKENS, MAX_U32, Config
from unison_kv.errors import InputError
from unison_kv.events import Commit, Event
from unison_kv.files.eventfile import read_event_file, write_event_file
from unison_kv.files.notes import Notes
from unison_kv.files.tracefile import write_trace
from unison_kv.files.values import SECONDS, Values, printable
from unison_kv.readers import load
from unison_kv.trace import Request, Session, Trace

SAMPLES = sorted(
    path
    for path in Path(__file__).with_name("samples").iterdir()
    if path.suffix != ".md" and "expected" not in path.name
)

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)

awkward = st.text("=+-@#'\",;| \t\nasé\u2028\ufeff", max_size=6)
labels = (awkward | st.text(max_size=4)).map(lambda text: printable(text.strip()))
times = st.integers(-(10**7), 10**7) | st.integers(0, 10**16)
tokens = st.integers(0, MAX_TOKENS // 2)
told = st.none() | tokens
prefixes = st.sampled_from(["", "tools=900", "-a=1 repo=4000"])
requests = st.builds(
    Request, times, st.none() | times, tokens, tokens, labels, labels, told, prefixes, told
)
traces = st.dictionaries(
    labels.filter(bool), st.lists(requests, min_size=1, max_size=4), min_size=1, max_size=4
).map(
    lambda drawn: Trace(
        "drawn", [Session(name, sorted(r, key=lambda r: r.arrival)) for name, r in drawn.items()]
    )
)


@pytest.mark.slow
@seeded
@given(traces)
def test_trace_round_trips_and_is_safe_in_a_spreadsheet(tmp_path, trace):
    path = tmp_path / "trace.csv"
    write_trace(path, trace)
    assert load(path).sessions == trace.sessions
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            for column in ("session", "tool", "role"):
                assert not row[column].startswith(("=", "+", "-", "@", "\t", "\r"))


@pytest.mark.slow
@seeded
@given(
    traces,
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.permutations(range(11)),
    st.randoms(),
)
def test_any_dialect_and_order(tmp_path, trace, delimiter, encoding, quoting, order, random):
    path = tmp_path / "trace.csv"
    write_trace(path, trace)
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    random.shuffle(rows)
    if delimiter == ";":
        rows = [
            [*row[:2], *(cell.replace(".", ",") for cell in row[2:4]), *row[4:]] for row in rows
        ]
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([row[at] for at in order if at < len(row)] for row in [header, *rows])
    assert dict(load(path).sessions) == dict(trace.sessions)


@pytest.mark.slow
@settings(seeded, max_examples=300)
@given(st.integers(0, 10**11), st.from_regex(r"[0-9]{0,6}(50{0,3})?[0-9]{0,2}", fullmatch=True))
def test_times_round_halves_to_even(whole, fraction):
    exact = Fraction(f"{whole}.{fraction}0") * 10**6
    assert Values(Notes()).time("time", f"{whole}.{fraction}", SECONDS) == round(exact)


words = st.integers(0, MAX_U32)
configs = st.builds(
    Config,
    penalty=words,
    gap_init=words,
    bandwidth=st.integers(1, MAX_U32),
    hazard=st.integers(0, 4045).map(lambda first: tuple(range(first, first + 51))),
)
events = st.builds(
    Event,
    st.integers(0, 15),
    st.integers(0, 2**16 - 1),
    st.integers(0, 2**48 - 1),
    st.integers(0, MAX_TOKENS),
    st.integers(0, 255),
    st.booleans(),
    words,
    st.booleans(),
)


@seeded
@given(configs, st.lists(events | st.builds(Commit, configs), max_size=8), events)
def test_event_file_round_trips(tmp_path, config, stimuli, last):
    write_event_file(tmp_path / "events.csv.gz", config, [*stimuli, last], "horizon")
    capture = read_event_file(tmp_path / "events.csv.gz")
    assert (capture.config, capture.stimuli, capture.policy) == (
        config,
        [*stimuli, last],
        "horizon",
    )


def reads_or_is_refused(path):
    with contextlib.suppress(InputError):
        loaded = load(path)
        for session in getattr(loaded, "sessions", []):
            assert session.requests
            assert session.requests == sorted(session.requests, key=lambda r: r.arrival)
            for request in session.requests:
                assert 0 <= request.prompt <= request.prompt + request.output <= MAX_TOKENS


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
@seeded
@given(st.randoms(use_true_random=True), st.binary(max_size=4) | awkward.map(str.encode))
def test_damaged_bytes(save, sample, random, junk):
    content = sample.read_bytes()
    start = random.randrange(len(content))
    end = start + random.choice([0, 1, 5, len(content)])
    reads_or_is_refused(save(content[:start] + junk + content[end:]))


def slots_of(value):
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots_of(value[key])


@pytest.mark.slow
@pytest.mark.parametrize(
    "sample", [path for path in SAMPLES if path.suffix != ".csv"], ids=lambda path: path.stem
)
def test_every_json_value_replaced_by_one_of_another_type(save, sample):
    text = sample.read_text()
    objects = [json.loads(t) for t in (text.splitlines() if sample.suffix == ".jsonl" else [text])]
    for holder, key in list(slots_of(objects)):
        kept = holder[key]
        for holder[key] in (None, -1, 1e300, "x", [[]], {"a": 1}):
            reads_or_is_refused(save(json.dumps(objects, indent=0)))
        holder[key] = kept
