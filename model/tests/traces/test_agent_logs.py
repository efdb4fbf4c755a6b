"""The other agents' logs, in the layouts of their older and newer versions."""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest

from unison_kv.errors import InputError
from unison_kv.readers import load


def codex(time, kind, **payload):
    return {"timestamp": time, "type": kind, "payload": payload}


def item(time, kind, **more):
    return codex(time, "response_item", type=kind, **more)


def usage(prompt):
    return {"input_tokens": prompt, "output_tokens": 20}


def token_count(time, prompt, total):
    info = {"last_token_usage": usage(prompt), "total_token_usage": usage(total)}
    return codex(time, "event_msg", type="token_count", info=info)


def codex_turn(start, end, prompt, total):
    yield item(start, "message", role="user")
    yield item(end, "message", role="assistant")
    yield token_count(end, prompt, total)


PARENT = [
    codex(0, "session_meta", id="parent"),
    *codex_turn(1, 3, 1000, 1000),
    *codex_turn(5, 8, 1200, 2200),
]
SPAWNED = {"source": {"subagent": {"thread_spawn": {"parent_thread_id": "parent"}}}}


@pytest.mark.parametrize("link", [{"forked_from_id": "parent"}, SPAWNED, {}])
@pytest.mark.parametrize("restamped", [False, True])
def test_codex_fork_replays_its_parent(link, restamped, log, rows, tmp_path):
    copy = [{**line, "timestamp": 20} if restamped else line for line in PARENT]
    for name in "ab":
        own = codex_turn(21, 25 + (name == "b"), 1500, 3700)
        log([codex(20, "session_meta", id=name, **link), *copy, *own], f"{name}.jsonl")
    log(PARENT, "parent.jsonl")
    history = [(1, 3, 1000, 20), (5, 8, 1200, 20)]
    forks = {"a": [(21, 25, 1500, 20)], "b": [(21, 26, 1500, 20)]}
    assert rows(load(tmp_path)) == {"parent": history, **forks}
    (tmp_path / "parent.jsonl").unlink()
    assert rows(load(tmp_path)) == (forks if restamped else {"parent": history, **forks})


def test_codex_strangers_with_equal_counts_and_snapshots(log, tmp_path):
    log(PARENT, ".codex/sessions/2026/01/01/a.jsonl")
    log(PARENT[:4], ".codex/archived_sessions/a.jsonl")
    other = [codex(9, "session_meta", id="other"), *codex_turn(9, 11, 1000, 1000)]
    log(other, ".codex/sessions/b.jsonl")
    log([{"timestamp": 0, "input_length": 5}], ".codex/worktrees/1/trace.jsonl")
    assert [len(session.requests) for session in load(tmp_path).sessions] == [2, 1]


CALL, RESULT = item(3, "function_call", name="shell"), item(7, "function_call_output")
RECORD = codex(3, "token_usage_record", response_id="r", usage=usage(1000))


@pytest.mark.parametrize(
    "middle",
    [
        [CALL, token_count(3, 1000, 1000), RESULT],
        [CALL, RESULT, token_count(7, 1000, 1000)],
        [token_count(3, 1000, 1000), {**CALL, "timestamp": 7}, RESULT],
        [CALL, RECORD, RESULT, token_count(7, 1000, 1000)],
        [CALL, RECORD, RECORD, RESULT],
        [CALL, codex(3, "event_msg", type="token_count", **usage(1000)), RESULT],
        [CALL, token_count(3, 1000, 1000), token_count(4, 0, 1000), RESULT],
    ],
    ids=["count-first", "tool-first", "items-late", "both", "record", "oldest", "compacted"],
)
def test_codex_gap_is_the_tools_time(middle, log, rows):
    end = item(9, "message", role="assistant"), token_count(9, 1200, 2200)
    trace = load(log([*PARENT[:2], *middle, *end]), strict=True)
    assert rows(trace) == {"parent": [(1, 3, 1000, 20), (7, 9, 1200, 20)]}
    assert [request.tool for request in trace.sessions[0].requests] == ["shell", ""]


def test_codex_with_only_running_totals(log, rows):
    lines = json.loads(json.dumps(PARENT).replace("last_token_usage", "other"))
    assert [row[2] for row in rows(load(log(lines)))["parent"]] == [1000, 1200]


def test_gemini_document_and_its_lines_are_one_chat(samples, log, save, tmp_path):
    lines = [json.loads(line) for line in (samples / "gemini-cli.jsonl").read_text().splitlines()]
    chats = "tmp/project/chats"
    save(json.dumps({**lines[0], "messages": [lines[1], lines[4]]}), f"{chats}/session-1.json")
    log([*lines, {"$rewindTo": "a"}], f"{chats}/session-1.jsonl")
    prompts = [{"sessionId": "chat", "messageId": 0, "type": "user", "message": "x"}]
    save(json.dumps(prompts), "tmp/project/logs.json")
    trace = load(tmp_path, strict=True)
    assert (trace.format, trace.sessions) == (
        "gemini-cli",
        load(samples / "gemini-cli.jsonl").sessions,
    )


@pytest.fixture
def export(samples):
    return json.loads((samples / "opencode.json").read_text())


def as_files(export, save, session="ses_a"):
    for message in export["messages"]:
        for kind, one in [("message", message["info"]), *(("part", p) for p in message["parts"])]:
            text = json.dumps(one, indent=2).replace("ses_a", session)
            text = text if session == "ses_a" else text.replace("msg_", "msg_9")
            save(text, f"opencode/storage/{kind}/{session}/{one['id']}.json")


def test_opencode_files_and_a_fork_of_them(export, samples, save, tmp_path):
    as_files(export, save)
    as_files(export, save, "ses_0")
    assert load(tmp_path).sessions == load(samples / "opencode.json").sessions


@pytest.mark.parametrize("live", [False, True])
def test_opencode_database(live, export, samples, save, tmp_path):
    as_files({"messages": export["messages"][:1]}, save)
    with closing(sqlite3.connect(tmp_path / "opencode" / "opencode.db")) as base:
        base.execute("PRAGMA journal_mode=WAL")
        base.execute("CREATE TABLE message (id, session_id, data)")
        for message in export["messages"]:
            data = dict(message["info"])
            row = data.pop("id"), data.pop("sessionID"), json.dumps(data)
            base.execute("INSERT INTO message VALUES (?, ?, ?)", row)
        base.execute("INSERT INTO message VALUES ('bad', 'ses_a', '{')")
        base.commit()
        if not live:
            base.close()
        before = sorted(tmp_path.rglob("*"))
        trace = load(tmp_path / "opencode")
        assert sorted(tmp_path.rglob("*")) == before
    assert trace.sessions == load(samples / "opencode.json").sessions
    assert "table message, line 3: data is no JSON object" in "".join(trace.notes)


@pytest.mark.parametrize("as_events", [False, True])
def test_opencode_steps_of_one_message(as_events, log, rows):
    def finish(prompt):
        tokens = {"input": prompt, "output": 20, "reasoning": 5, "total": prompt + 20}
        return {"type": "step-finish", "tokens": tokens}

    tool = {"type": "tool", "tool": "bash", "state": {"time": {"start": 3000, "end": 7000}}}
    timed = [
        (1000, {"type": "step-start"}),
        (7000, tool),
        (7000, finish(1000)),
        (9000, finish(1200)),
    ]
    parts = [{"id": n, "sessionID": "s", "messageID": "m", **p} for n, (_, p) in enumerate(timed)]
    times = {"created": 1000, "completed": 9000}
    lines = [{"id": "m", "sessionID": "s", "role": "assistant", "time": times}, *parts]
    if as_events:
        lines = [{"timestamp": t, "part": part} for (t, _), part in zip(timed, parts, strict=True)]
    assert rows(load(log(lines))) == {"s": [(1, 3, 1000, 20), (7, 9, 1200, 20)]}


def test_openhands_events_with_their_cache_and_trajectory(samples, save, tmp_path):
    events = json.loads((samples / "openhands.json").read_text())["history"]
    for event in events:
        save(json.dumps(event), f"sessions/task/events/{event['id'] + 8}.json")
    save(json.dumps(events[:3]), "sessions/task/event_cache/0-25.json")
    save(json.dumps(events), "trajectory.json")
    assert load(tmp_path).sessions == load(samples / "openhands.json").sessions


def test_openhands_sdk_conversation(save, rows, tmp_path):
    counts = {"completion_tokens": 20, "cache_read_tokens": 900, "cache_write_tokens": 90}
    metrics = {
        "token_usages": [
            {"response_id": f"r{n}", "prompt_tokens": 1000 * n, **counts} for n in (1, 2)
        ],
        "response_latencies": [{"response_id": "r1", "latency": 1.5}],
    }
    save(json.dumps({"stats": {"usage_to_metrics": {"agent": metrics}}}), "c/base_state.json")
    action = {"kind": "ActionEvent", "source": "agent", "action": {}, "llm_response_id": "r1"}
    events = [
        {"timestamp": 1, "kind": "MessageEvent", "source": "user"},
        {"timestamp": 3, **action, "tool_name": "terminal"},
        {"timestamp": 3.1, **action, "tool_name": "think"},
        {"timestamp": 7, "kind": "ObservationEvent", "source": "environment", "observation": {}},
        {"timestamp": 9, "kind": "MessageEvent", "source": "agent", "llm_response_id": "r2"},
    ]
    for n, event in enumerate(events):
        save(json.dumps({"id": f"e{n}", **event}), f"c/events/event-{n:05}.json")
    trace = load(tmp_path, strict=True)
    assert rows(trace) == {"c": [(1.5, 3, 1000, 20), (7, 9, 2000, 20)]}
    assert trace.sessions[0].requests[0].tool == "terminal+think"


def trajectory(name, times, **more):
    steps = [{"source": "agent", "timestamp": t, "metrics": {"prompt_tokens": 900}} for t in times]
    return json.dumps({"session_id": name, "steps": steps, **more})


@pytest.mark.parametrize(
    ("times", "arrivals"),
    [([1, 5, 9], [1, 5, 9]), ([None] * 3, [0, 1, 2])],
    ids=["timed", "untimed"],
)
def test_atif_chain_of_continuations(times, arrivals, save, rows, tmp_path):
    for run in "xy":
        save(trajectory(run, times[:1], continued_trajectory_ref="b.json"), f"{run}/c.json")
        save(trajectory(f"{run}2", times[1:2], continued_trajectory_ref="a.json"), f"{run}/b.json")
        save(trajectory(f"{run}3", times[2:]), f"{run}/a.json")
    assert rows(load(tmp_path)) == {run: [(t, None, 900, 0) for t in arrivals] for run in "xy"}


def test_atif_snapshots_of_one_run(save, rows, tmp_path):
    save(trajectory("r", [1, 2]), "a.json")
    save(trajectory("r", [1, 2, 3]), "b.json")
    assert rows(load(tmp_path)) == {"r": [(t, None, 900, 0) for t in (1, 2, 3)]}


def test_atif_made_of_a_log_beside_it(save, log, tmp_path):
    save(trajectory("parent", [3, 8]), "agent/trajectory.json")
    log(PARENT, "agent/sessions/rollout.jsonl")
    trace = load(tmp_path)
    assert (trace.format, trace.request_count) == ("codex", 2)


def test_mini_swe_agent_times_and_snapshots(save, rows, tmp_path):
    def reply(n, created, time):
        response = {"id": n, "created": created, "usage": {"prompt_tokens": 1000 * n}}
        return {"role": "assistant", "extra": {"timestamp": time, "response": response}}

    messages = [reply(1, 1, 3.5), {"role": "tool", "extra": {"timestamp": 3.75}}, reply(2, 9, 9.5)]
    for count in (1, 3):
        save(json.dumps({"instance_id": "i", "messages": messages[:count]}), f"{count}.json")
    save('{\n "instance_id": "j",\n "messages": [', "cut.json")
    trace = load(tmp_path)
    assert rows(trace) == {"i": [(1, 3.5, 1000, 0), (3.75, 9.5, 2000, 0)]}
    assert "cut.json, line 3: is not valid JSON: it is cut off" in "".join(trace.notes)


def request_end(n, hashes):
    replay = {"trace_block_size": 64, "input_length": 64 * len(hashes) + 9}
    request = {"request_id": n, "request_received_ms": 1000 * n, "total_time_ms": 500}
    request["replay"] = {**replay, "input_sequence_hashes": [*hashes, -n]}
    return {"schema": "dynamo.request.trace.v1", "event_type": "request_end", "request": request}


def test_dynamo_without_sessions(log):
    lines = [request_end(1, [1, 2]), request_end(2, [1, 7]), request_end(3, [1, 2, 3])]
    assert [len(session.requests) for session in load(log(lines)).sessions] == [2, 1]


def test_live_compressed_log_gives_what_was_flushed(save):
    text = "".join(json.dumps(request_end(n, [n])) + "\n" for n in range(1, 40))
    path = save(gzip.compress(text.encode()) + gzip.compress(text.encode())[:20])
    assert load(path).request_count == 39
    with pytest.raises(InputError, match="cut short"):
        load(path, strict=True)


@pytest.mark.parametrize(("second", "prompt"), [([1, 2, 3], 1500), ([3, 4, 5], 2500)])
def test_hashes_tell_a_whole_context_from_new_input(second, prompt, log):
    turns = (1000, [1, 2]), (1500, second)
    lines = [{"session_id": "s", "delay": 5, "input_length": n, "hash_ids": h} for n, h in turns]
    assert load(log(lines)).sessions[0].requests[1].prompt == prompt


def test_dynamo_dependencies_give_the_times(log, rows):
    first = {"request_id": "a", "session_id": "s", "not_before_ms": 1000, "input_length": 900}
    after = [{"request_id": "a", "trigger": "completion", "delay_ms": 2500}]
    second = {**first, "request_id": "b", "not_before_ms": 0, "dependencies": after}
    trace = load(log([{"schema": "dynamo.agentic_mooncake", "version": 2}, first, second]))
    assert rows(trace) == {"s": [(1, None, 900, 0), (3.5, None, 900, 0)]}


def test_codex_copy_that_names_no_parent(log, rows, tmp_path):
    log(PARENT, "b.jsonl")
    copy = [{**line, "timestamp": 20} for line in PARENT[1:]]
    log([codex(20, "session_meta", id="f"), *copy, *codex_turn(21, 25, 1500, 3700)], "a.jsonl")
    assert rows(load(tmp_path))["f"] == [(21, 25, 1500, 20)]


def test_codex_usage_in_an_unknown_item_is_told(log):
    assert "carry token usage: 1" in "".join(load(log([*PARENT, item(9, "x", **usage(5))])).notes)


def test_opencode_server_events_with_a_restamped_copy(log, rows):
    def event(name, session, time, prompt):
        info = {"id": name, "sessionID": session, "role": "assistant", "tokens": {"input": prompt}}
        info["time"] = {"created": 1000 * time, "completed": 1000 * time + 2000}
        return {"type": "message.updated", "properties": {"info": info}}

    trace = load(log([event("m", "a", 9, 900), event("m", "b", 1, 900), event("n", "a", 12, 950)]))
    assert rows(trace) == {"b": [(1, 3, 900, 0)], "a": [(12, 14, 950, 0)]}


@pytest.mark.parametrize(
    ("logged", "prompts"),
    [([910, 1400], [1000, 1490]), ([93, 993], [93, 993]), ([3, 903], [93, 993])],
    ids=["long-tails", "writes-in", "writes-out"],
)
def test_openhands_cache_writes(logged, prompts, log):
    def action(n, prompt):
        counts = {"cache_read_input_tokens": 900 * n, "cache_creation_input_tokens": 90}
        call = {"model_response": {"id": n, "usage": {"prompt_tokens": prompt, **counts}}}
        return {"timestamp": n, "source": "agent", "action": "run", "tool_call_metadata": call}

    trace = load(log(action(*pair) for pair in enumerate(logged)))
    assert [request.prompt for request in trace.sessions[0].requests] == prompts


def test_atif_steps_that_stand_twice_unmarked(save, rows, tmp_path):
    inner = [json.loads(trajectory("k", [3]))]
    first = trajectory("r", [1, 5], continued_trajectory_ref="b.json", subagent_trajectories=inner)
    save(first, "a.json")
    save(trajectory("r2", [5, 9]), "b.json")
    save(trajectory("k", [3]), "0.json")
    arrivals = {name: [row[0] for row in found] for name, found in rows(load(tmp_path)).items()}
    assert arrivals == {"r": [1, 5, 9], "r/k": [3]}


@pytest.mark.parametrize(("prompt", "sessions"), [("950", 1), ("900", 2)])
def test_atif_id_goes_on_only_if_the_context_grows(prompt, sessions, save, tmp_path):
    save(trajectory("r", [1, 2]), "b.json")
    save(trajectory("r", [9]).replace("900", prompt), "a.json")
    assert len(load(tmp_path).sessions) == sessions


def test_atif_prompt_that_leaves_out_the_cache(read, rows):
    text = trajectory("r", [1]).replace("900", '7, "cached_tokens": 893')
    assert rows(read(text)) == {"r": [(1, None, 900, 0)]}


@pytest.mark.parametrize("times", [(1, 4), (11, 14)], ids=["relative", "absolute"])
def test_kv_cache_tester_subagent_clock(times, log, rows):
    subagent = {"t": 10, "agent_id": "a", "requests": [{"t": t, "in": 500} for t in times]}
    trace = load(log([{"id": "s", "requests": [{"t": 0, "in": 900}, subagent]}]))
    assert [row[0] for row in rows(trace)["s/a"]] == [11, 14]


def test_session_key_is_used_or_said_not_to_be(log):
    lines = [{"timestamp": n, "input_length": 900, "user": "u"} for n in (0, 5000)]
    assert [name for name, _ in load(log(lines), session_key="user").sessions] == ["u"]
    assert "does not apply to codex" in "".join(load(log(PARENT), session_key="user").notes)


@pytest.mark.parametrize(
    "info", [{}, {"last_token_usage": usage(None)}, {"last_token_usage": usage("x")}]
)
def test_codex_call_with_bad_counts_costs_only_itself(info, log, rows):
    trace = load(
        log([*PARENT[:3], codex(3, "event_msg", type="token_count", info=info), *PARENT[4:]])
    )
    assert rows(trace) == {"parent": [(5, 8, 1200, 20)]}
    assert "line 4" in "".join(trace.notes)


def test_atif_subagent_among_its_parents_steps(read, rows):
    document = json.loads(trajectory("r", [1, 2, 3]))
    document["steps"][1]["extra"] = {"is_sidechain": True, "agent_id": "x"}
    assert rows(read(json.dumps(document)))["r/sub-x"] == [(2, None, 900, 0)]


def test_dynamo_hashes_of_64_bits(log):
    lines = [request_end(1, [2**62, 2**62 + 1]), request_end(2, [2**62, 2**62 + 1, 2**64 - 1])]
    assert [request.kept for request in load(log(lines)).sessions[0].requests] == [None, 128]
