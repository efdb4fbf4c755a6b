"""Each format's reader, on a made-up sample whose canonical form was worked out separately."""

import json
from pathlib import Path

import pytest

from unison_kv.files.tracefile import write_trace
from unison_kv.readers import FORMATS, load

SAMPLES = {
    path.stem: path
    for path in sorted(Path(__file__).with_name("samples").iterdir())
    if path.stem in FORMATS and path.stem != "events"
}
JSON_SAMPLES = [name for name, path in SAMPLES.items() if path.suffix != ".csv"]
LINE_SAMPLES = [name for name, path in SAMPLES.items() if path.suffix == ".jsonl"]


def objects_of(name):
    text = SAMPLES[name].read_text()
    return [json.loads(part) for part in (text.splitlines() if name in LINE_SAMPLES else [text])]


def as_lines(objects):
    return "".join(json.dumps(item) + "\n" for item in objects)


def contents(trace):
    return sorted(session.requests for session in trace.sessions)


def test_every_format_has_a_sample():
    assert {*SAMPLES, "events"} == set(FORMATS)


@pytest.mark.parametrize("forced", [False, True])
@pytest.mark.parametrize("name", SAMPLES)
def test_sample_converts_as_expected(name, forced, read, tmp_path):
    trace = read(SAMPLES[name].read_bytes(), name if forced else None)
    write_trace(tmp_path / "out.csv", trace)
    assert trace.format == name
    expected = SAMPLES[name].with_suffix(".expected.csv").read_bytes()
    assert (tmp_path / "out.csv").read_bytes() == expected
    assert "SECRET" not in repr(trace)


@pytest.mark.parametrize(
    "respell",
    [
        lambda objects: as_lines(objects).encode("utf-16"),
        lambda objects: as_lines(objects).replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lambda objects: as_lines(objects).rstrip(),
        lambda objects: json.dumps(objects),
        lambda objects: json.dumps(objects, indent=2, sort_keys=True),
        lambda objects: "\n".join(json.dumps(item, indent=2) for item in objects),
        lambda objects: as_lines(json.loads(json.dumps(objects), parse_int=float)),
        lambda objects: as_lines(json.loads(json.dumps(objects), parse_int=str, parse_float=str)),
    ],
    ids=["utf-16", "bom-crlf", "no-newline", "array", "indented", "joined", "floats", "strings"],
)
@pytest.mark.parametrize("name", JSON_SAMPLES)
def test_json_saved_another_way(name, respell, read):
    assert read(respell(objects_of(name))).sessions == load(SAMPLES[name]).sessions


@pytest.mark.parametrize("name", ["claude-code", "tracelab", "mooncake", "qwen-bailian", "otel"])
def test_lines_out_of_order(name, read):
    assert contents(read(as_lines(objects_of(name)[::-1]))) == contents(load(SAMPLES[name]))


@pytest.mark.parametrize("name", LINE_SAMPLES)
def test_live_log_cut_anywhere_in_its_last_line(name, read):
    text = SAMPLES[name].read_text()
    last = text.splitlines()[-1]
    expected = load(SAMPLES[name]).sessions
    for length in range(1, len(last), 7):
        trace = read(text + last[:length])
        assert trace.sessions == expected
        assert any(note.startswith("warning: last line cut off") for note in trace.notes)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("mooncake", "sessions were inferred"),
        ("claude-code", "error replies that no model wrote: 1"),
        ("claude-code", "(summaries and the like): 1"),
        ("burstgpt", "failed requests (0 response tokens): 1"),
        ("kv-cache-tester", "no api_time, taken to end as they arrive: 1"),
        ("otel", "spans that are no model call: 2"),
        ("otel", "grouped by trace id: 1"),
        ("aiperf", "no session id, each taken as a session: 1"),
    ],
)
def test_what_was_skipped_or_guessed_is_told(name, note):
    assert note in "\n".join(load(SAMPLES[name]).notes)


def test_resumed_claude_log_repeats_no_request(save):
    log = SAMPLES["claude-code"]
    resumed = save(log.read_text().replace('"abc"', '"resumed"'))
    trace = load([log, resumed])
    assert trace.sessions == load(log).sessions
    assert "skipped requests that another log repeats: 4" in trace.notes


def test_claude_subagents_in_files_of_their_own(save, tmp_path):
    lines = objects_of("claude-code")
    save(as_lines(line for line in lines if not line.get("isSidechain")), "abc.jsonl")
    side = [{**line, "agentId": "a7"} for line in lines if line.get("isSidechain")]
    save(as_lines(side), "abc/subagents/agent-a7.jsonl")
    trace = load(tmp_path)
    assert sorted(session.name for session in trace.sessions) == ["abc", "abc/sub-a7"]
    assert contents(trace) == contents(load(SAMPLES["claude-code"]))


def test_two_runs_of_one_task_stay_apart():
    trace = load([SAMPLES["mini-swe-agent"]] * 2)
    assert [session.name for session in trace.sessions] == ["demo-1", "demo-1~2"]


def test_format_flag_decides_whether_history_accumulates(read):
    lines = as_lines({"session_id": "s", "timestamp": t, "input_length": 100} for t in (0, 5))
    prompts = {
        name: [request.prompt for request in read(lines, name).sessions[0].requests]
        for name in (None, "mooncake")
    }
    assert prompts == {None: [100, 200], "mooncake": [100, 100]}


def test_loop_of_parents_ends(read):
    chats = [
        {"chat_id": n, "parent_chat_id": (n + 1) % 3, "timestamp": n, "input_length": 5}
        for n in range(3)
    ]
    assert [len(session.requests) for session in read(as_lines(chats)).sessions] == [3]


def test_otel_call_that_wraps_another_counts_once(read):
    exports = objects_of("otel")
    spans = exports[0]["resourceSpans"][0]["scopeSpans"][0]["spans"]
    spans.append({**spans[0], "spanId": "0c", "parentSpanId": spans[0]["spanId"]})
    assert read(as_lines(exports)).sessions == load(SAMPLES["otel"]).sessions


def test_atif_steps_without_times_are_spaced_and_counted(read):
    (trajectory,) = objects_of("atif")
    del trajectory["steps"][1]["timestamp"]
    trace = read(json.dumps(trajectory))
    run = next(session for session in trace.sessions if session.name == "run")
    assert [request.arrival for request in run.requests] == [1007_500_000, 1008_500_000]
    assert any(note.startswith("steps with no time") for note in trace.notes)


def test_error_in_an_indented_document_names_its_own_line(refusal):
    text = SAMPLES["kv-cache-tester"].read_text().replace("700", "-700")
    line = text[: text.index("-700")].count("\n") + 1
    assert refusal(text) == (
        f"input, line {line}: in requests[1].requests[0]: in is '-700', but cannot be negative"
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"timestamp": 1, "input_length": NaN}', "input_length is 'NaN', which is not a number"),
        ('{"timestamp": 1, "input_length": true}', "input_length is 'True', which is not a number"),
        ('{"timestamp": 1, "input_length": [5]}', "input_length must be a single value"),
        ('{"input_length": 5}', "timestamp is missing"),
        ('{"timestamp": 1, "input_length": 16777215, "output_length": 1}', "prompt + output is"),
        ('{"timestamp": 1, "input_len', "is not valid JSON"),
        ('{"timestamp": ' + "9" * 5000 + "}", "has a number with too many digits"),
        ('{"a": ' * 100_000, "is nested more than the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_json_line(line, cause, refusal):
    good = '{"timestamp": 0, "input_length": 5}\n'
    assert refusal(f"{good}{line}\n{good}").startswith(f"input, line 2: {cause}")


def test_nesting_up_to_the_stated_limit_is_read(read):
    deep = "[" * 499 + "]" * 499
    assert read(f'{{"timestamp": 0, "input_length": 5, "extra": {deep}}}').request_count == 1


def test_unknown_json_names_its_keys(refusal):
    assert refusal('{"a": 1, "b": 2}\n').endswith("in no known format; its keys are a, b")
