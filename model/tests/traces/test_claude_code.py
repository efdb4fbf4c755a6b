"""Claude Code's logs: copies, reused ids, sub-agents, sums, placeholders and damage."""

import json

import pytest

from unison_kv.errors import InputError
from unison_kv.readers import load


def user(uuid, parent, time, session="s", **more):
    line = {"type": "user", "uuid": uuid, "parentUuid": parent, "sessionId": session}
    return {**line, "timestamp": time, "message": {"content": "x"}, **more}


def reply(uuid, parent, time, name, prompt, output=20, session="s", message=(), **more):
    usage = {"input_tokens": prompt, "output_tokens": output}
    message = {"id": name, "stop_reason": "end_turn", "usage": usage, **dict(message)}
    return user(uuid, parent, time, session, **more) | {"type": "assistant", "message": message}


def turns(numbers, session="s", shift=0, tag="", name=None, **more):
    """Turn n arrives at 10n s with 1000n tokens, and takes 2 s."""
    for n in numbers:
        time, parent = 10 * n + shift, f"{tag}a{n - 1}" if n > 1 else None
        yield user(f"{tag}u{n}", parent, time, session, **more)
        call = name or f"m{n}", 1000 * n, 20, session
        yield reply(f"{tag}a{n}", f"{tag}u{n}", time + 2, *call, **more)


def expected(*numbers):
    return [(10 * n, 10 * n + 2, 1000 * n, 20) for n in numbers]


def notes(trace):
    return "\n".join(trace.notes)


@pytest.mark.parametrize("name", [None, "constant"])
@pytest.mark.parametrize("names", ["ab", "ba"])
@pytest.mark.parametrize(
    "second",
    [
        lambda name: turns([1, 2, 3], name=name),
        lambda name: turns([2, 3], name=name),
        lambda name: turns([3], name=name),
        lambda name: turns([3], "new", name=name),
        lambda name: turns([1, 2, 3], "new", name=name),
        lambda name: [*turns([1, 2], name=name), *turns([3], "new", name=name)],
        lambda name: [*turns([1, 2], "new", 5, name=name), *turns([3], "new", name=name)],
    ],
    ids=["snapshot", "overlap", "goes-on", "new-id", "copy", "old-lines", "new-times"],
)
def test_session_in_two_files_is_one(second, names, name, log, rows, tmp_path):
    log(turns([1, 2], name=name), f"{names[0]}.jsonl")
    log(second(name), f"{names[1]}.jsonl")
    assert list(rows(load(tmp_path)).values()) == [expected(1, 2, 3)]


@pytest.mark.parametrize("tag", ["", "copy"])
def test_history_logged_again_in_its_own_file(tag, log, rows):
    lines = [*turns([1, 2]), *turns([1, 2], shift=14, tag=tag), *turns([4])]
    assert rows(load(log(lines))) == {"s": expected(1, 2, 4)}


def test_fork_has_only_its_own_calls(log, rows, tmp_path):
    log(turns([1, 2, 3]), "b.jsonl")
    log([*turns([1, 2], "fork", 1, "f"), *turns([5], "fork")], "a.jsonl")
    assert rows(load(tmp_path)) == {"s": expected(1, 2, 3), "fork": expected(5)}


def test_one_id_for_equal_calls_and_across_sessions(log, tmp_path):
    same = [user("u", None, 0), reply("a", "u", 1, "id", 50), user("v", "a", 5)]
    log([*same, reply("b", "v", 6, "id", 50)], "a.jsonl")
    log([user("w", None, 7, "t"), reply("c", "w", 8, "id", 50, session="t")], "b.jsonl")
    assert [len(session.requests) for session in load(tmp_path).sessions] == [2, 1]


def test_tool_results_between_the_blocks_of_a_reply(log, rows):
    calling = {"stop_reason": "tool_use", "content": [{"type": "tool_use", "name": "Read"}]}
    lines = [user("u", None, 0), reply("a", "u", 2, "m", 900, message=calling), user("r", "a", 3)]
    lines.append(reply("b", "r", 4, "m", 900, message=calling))
    assert rows(load(log(lines))) == {"s": [(0, 4, 900, 20)]}


def test_lines_of_two_replies_mixed(log, rows):
    lines = list(turns([1, 2]))
    lines.append(reply("more", "a1", 13, "m1", 1000))
    assert rows(load(log(lines))) == {"s": [(10, 13, 1000, 20), *expected(2)]}


def progress(inner, **more):
    data = {"type": "agent_progress", "agentId": "x", "message": inner, **more}
    return user(f"p{inner['uuid']}", "a1", inner["timestamp"], type="progress", data=data)


@pytest.mark.parametrize("own_file", [False, True])
def test_subagent_in_progress_lines(own_file, log, rows, tmp_path):
    inner = list(turns([2, 3], tag="x", isSidechain=True, agentId="x"))
    passed_on = [progress(line, normalizedMessages=inner[: n + 1]) for n, line in enumerate(inner)]
    log([*turns([1]), passed_on[0], *passed_on[2:]], "s.jsonl")
    if own_file:
        log(inner, "s/subagents/agent-x.jsonl")
    assert rows(load(tmp_path)) == {"s": expected(1), "s/sub-x": expected(2, 3)}


@pytest.mark.parametrize(
    "line",
    [
        {"type": "new-kind", "result": {"usage": {"input_tokens": 5}}},
        user("n", "a1", 13, type="system", call={"usage": {"inputTokens": 5}}),
        progress(user("n", None, 13), call={"usage": {"input_tokens": 5}}),
    ],
)
def test_usage_in_an_unknown_line_is_told(line, log):
    assert "unknown kind that carry token usage: 1" in notes(load(log([*turns([1]), line])))


def test_subagent_with_only_a_total_is_told(log):
    result = user("r", "a1", 13, toolUseResult={"agentId": "x", "usage": {"input_tokens": 5}})
    assert "only a total" in notes(load(log([*turns([1]), result])))


def test_iterations_are_not_added_up(log, rows):
    passes = [{"type": "message", "input_tokens": n, "output_tokens": 10} for n in (700, 800)]
    usage = {"input_tokens": 1500, "output_tokens": 20, "iterations": passes}
    lines = [user("u", None, 0), reply("a", "u", 1, "m", 700, 1, message={"stop_reason": None})]
    lines.append(reply("b", "a", 2, "m", 0, message={"usage": usage}))
    assert rows(load(log(lines))) == {"s": [(0, 2, 800, 20)]}


@pytest.mark.parametrize(
    ("stop", "logged", "following", "output"),
    [(None, 1, 5000, 300), (None, 1, 1200, 200), (None, 250, 5000, 250), ("end_turn", 1, 5000, 1)],
    ids=["estimated", "capped-by-growth", "true-count", "final"],
)
def test_output_from_the_start_of_a_stream(stop, logged, following, output, log):
    message = {"stop_reason": stop, "content": [{"type": "text", "text": "one two six " * 100}]}
    lines = [user("u", None, 0), reply("a", "u", 2, "m", 1000, logged, message=message)]
    trace = load(log([*lines, user("v", "a", 5), reply("b", "v", 6, "n", following)]))
    assert trace.sessions[0].requests[0].output == output
    assert ("estimated" in notes(trace)) == (output != logged)


@pytest.mark.parametrize(("pause", "kept"), [(10, 400), (400, None)])
def test_miss_too_soon_for_expiry_is_a_rewrite(pause, kept, log):
    def call(n, time, read, written):
        usage = {"cache_read_input_tokens": read, "cache_creation_input_tokens": written}
        yield user(f"u{n}", None, time)
        yield reply(f"a{n}", f"u{n}", time, n, 0, message={"usage": {"input_tokens": 3, **usage}})

    lines = [*call(1, 0, 400, 600), *call(2, 5, 1000, 200), *call(3, 5 + pause, 400, 900)]
    requests = load(log(lines)).sessions[0].requests
    assert [(r.cached, r.kept) for r in requests] == [(400, None), (1000, None), (400, kept)]


@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize(
    "bad",
    [
        '{"type":"assistant","message":{"id":"cu',
        '{"type":"assistant","message":',
        'ut":5}}}',
        reply("z", None, 1, "z", 0, message={"usage": {}}),
        reply("z", None, 1, "z", None),
        reply("z", None, 1, "z", 0, 0),
        reply("z", None, "soon", "z", 5),
    ],
    ids=["cut", "cut-at-colon", "tail", "empty-usage", "null", "zeros", "time"],
)
def test_bad_line_costs_only_itself(bad, at, log, rows, tmp_path):
    lines = list(turns([1, 2]))
    path = log([*lines[:at], bad, *lines[at:]])
    for source in (path, tmp_path):
        trace = load(source)
        assert rows(trace) == {"s": expected(1, 2)}
        assert f"log.jsonl, line {at + 1}" in notes(trace)
        with pytest.raises(InputError, match=rf"log\.jsonl, line {at + 1}: "):
            load(source, strict=True)


def test_line_written_straight_after_a_cut_one(log, rows):
    lines = list(turns([1, 2]))
    lines[3] = '{"type":"file-hist' + json.dumps(lines[3])
    assert rows(load(log(lines))) == {"s": expected(1, 2)}


@pytest.mark.parametrize("home", [".claude", "backup"])
def test_home_folder(home, log, save, rows, tmp_path):
    log(turns([1, 2]), f"{home}/projects/-app/s.jsonl")
    log([{"display": "x", "timestamp": 1, "sessionId": "s"}], f"{home}/history.jsonl")
    log(turns([7], "fixture"), f"{home}/plugins/tool/tests/fixture.jsonl")
    save("session,arrival_s,prompt_tokens\na,0,oops\n", f"{home}/file-history/s/1@v1")
    trace = load(tmp_path / home, strict=True)
    assert (trace.format, rows(trace)) == ("claude-code", {"s": expected(1, 2)})


def test_other_files_in_any_folder_of_logs(log, save, rows, tmp_path):
    log(turns([1]))
    save('{\n  "a": 1,,\n}\n', "settings.json")
    save('{"input_length": "long"}', "options.json")
    save("[2026-01-01] started\n", "debug.txt")
    save("timestamp,input_tokens\n1,5000\n", "usage.csv")
    save("session,turn,role\na,1,user\n", "chat.csv")
    save(b"PK\x03\x04 not a zip", "download.zip")
    save(b"SQLite format 3\0" + bytes(100), "store.db")
    save("As in:\n" + json.dumps(next(turns([7], "quoted"))), "notes.md")
    assert rows(load(tmp_path)) == {"s": expected(1)}


def test_subagent_copies_its_parent_under_one_id_and_new_times(log, rows, tmp_path):
    log(turns([1, 2], name="same"), "s.jsonl")
    log(turns([1, 2, 3], shift=30, tag="x", name="same", agentId="x"), "s/subagents/x.jsonl")
    assert rows(load(tmp_path)) == {"s": expected(1, 2), "s/sub-x": [(60, 62, 3000, 20)]}


def test_subagent_of_a_subagent_in_progress_lines(log, rows):
    inner = [progress(line, agentId="y") for line in turns([2], tag="y")]
    bare = [{k: v for k, v in progress(line).items() if k != "uuid"} for line in inner]
    assert rows(load(log([*turns([1]), *bare]))) == {"s": expected(1), "s/sub-y": expected(2)}


def test_stream_json_alone_and_beside_the_log(log, rows, tmp_path):
    def streamed(line, tool=None):
        kept = {key: line[key] for key in ("type", "uuid", "timestamp", "message")}
        return {**kept, "session_id": "s", "parent_tool_use_id": tool}

    result = {"type": "result", "session_id": "s", "usage": {"input_tokens": 6000}}
    lines = [*map(streamed, turns([1, 3])), *(streamed(line, "t") for line in turns([2])), result]
    both = {"s": expected(1, 3), "s/sub-t": expected(2)}
    trace = load(log(lines, "output.txt"))
    assert (rows(trace), "warning" in notes(trace)) == (both, False)
    log(turns([1, 3]))
    assert rows(load(tmp_path)) == both


@pytest.mark.parametrize(
    "usage",
    [
        {"prompt_tokens": 900, "completion_tokens": 20},
        {"input_tokens": None, "cache_read_input_tokens": 900, "output_tokens": 20},
        {"input_tokens": 3, "cache_creation": {"ephemeral_1h": 897}, "output_tokens": 20},
        {"input_tokens": 0, "iterations": [{"input_tokens": 900, "output_tokens": 20}]},
    ],
)
def test_usage_as_gateways_rewrite_it(usage, log, rows):
    lines = [user("u", None, 0), reply("a", "u", 2, "m", 0, message={"usage": usage})]
    assert rows(load(log(lines))) == {"s": [(0, 2, 900, 20)]}


def test_progress_nested_without_end_costs_only_its_line(log, rows):
    level = '{"timestamp": 1, "uuid": %d, "data": {"message": '
    trace = load(log([*turns([1]), "".join(level % n for n in range(400)) + "{}" + "}}" * 400]))
    assert (rows(trace), "nested too deeply" in notes(trace)) == ({"s": expected(1)}, True)
