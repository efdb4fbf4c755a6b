"""What the readers make of block hashes, `tool_tokens` and `system_tokens`."""

import json
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from unison_kv import load_trace
from unison_kv.files.tracefile import write_trace
from unison_kv.trace import prefix_parts


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def reuse(trace):
    return {s.name: [(r.kept, r.prefix) for r in s.requests] for s in trace.sessions}


def chat(number, parent, ids):
    fields = {"chat_id": number, "parent_chat_id": parent, "timestamp": number}
    return fields | {"input_length": 16 * len(ids), "hash_ids": ids}


def common(ours, theirs):
    return next(n for n in range(len(ours), -1, -1) if ours[:n] == theirs[:n])


def names(request):
    """The text that each of the prefix's blocks is in."""
    blocks = []
    for name, end in prefix_parts(request.prefix):
        blocks += [name] * (end // 16 - len(blocks))
    return blocks


PROMPTS = st.lists(st.integers(0, 1), min_size=1, max_size=6)


@settings(max_examples=60, deadline=None)
@given(st.lists(st.lists(PROMPTS, min_size=1, max_size=3), min_size=1, max_size=4))
def test_columns_say_what_the_hashes_say(tmp_path_factory, sessions):
    records = []
    for prompts in sessions:
        for turn, ids in enumerate(prompts):
            records.append(chat(len(records), len(records) - 1 if turn else -1, ids))
    file = tmp_path_factory.getbasetemp() / "hashes.jsonl"
    file.write_text(lines(*records))
    read = [session.requests for session in load_trace(file).sessions]

    for prompts, requests in zip(sessions, read, strict=True):
        kept = [16 * common(*pair) for pair in pairwise(prompts)]
        assert [request.kept for request in requests] == [None, *kept]
    every = [
        (session, ids, names(request))
        for session, prompts in enumerate(sessions)
        for ids, request in zip(prompts, read[session], strict=True)
    ]
    for session, ids, texts in every:
        shared = [common(ids, other) for at, other, _ in every if at != session]
        assert [common(texts, other) for at, _, other in every if at != session] == shared
        assert len(texts) == max(shared, default=0)


def test_ids_of_two_files_are_not_the_same_text(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.jsonl").write_text(lines(chat(0, -1, [1, 2]), chat(1, -1, [1, 3])))
    prefixes = [session.requests[0].prefix for session in load_trace(tmp_path).sessions]
    assert prefixes[0] == prefixes[1] != prefixes[2] == prefixes[3]


def test_hashes_that_do_not_cover_the_prompt_tell_nothing(read):
    short = {"input_length": 999}
    trace = read(lines(chat(0, -1, [1]) | short, chat(1, 0, [1]) | short, chat(2, -1, [1]) | short))
    assert reuse(trace) == {"chat-0": [(None, ""), (None, "")], "chat-2": [(None, "")]}


def test_kv_cache_tester_gives_tools_system_prompt_and_rewrites(read, tmp_path):
    def request(time, *ids):
        return {"t": time, "in": 10 * len(ids) + 3, "hash_ids": ids}

    helper = {"t": 4, "type": "subagent", "agent_id": "a", "tool_tokens": 7}
    document = {"id": "s", "block_size": 10, "tool_tokens": 12, "system_tokens": 8}
    document["requests"] = [
        request(0, 1, 2, 3, 4),
        request(1, 1, 2, 3, 4, 5),
        request(2, 1, 2, 6, 7, 8),
        request(3, 9),
        helper | {"requests": [request(0, 20, 21)]},
    ]
    trace = read(json.dumps(document))
    opening = "tools-12=12 system-8=20"
    assert reuse(trace) == {
        "s": [(None, opening), (40, opening), (20, opening), (0, "")],
        "s/a": [(None, "tools-7=7")],
    }
    write_trace(tmp_path / "out.csv", trace)
    assert load_trace(tmp_path / "out.csv").sessions == trace.sessions


def test_dynamo_states_its_block_size(read):
    def end(session, time, *ids):
        replay = {"trace_block_size": 4, "input_sequence_hashes": ids}
        request = {"input_tokens": 4 * len(ids), "request_received_ms": time, "replay": replay}
        event = {"schema": "dynamo.request.trace.v1", "event_type": "request_end"}
        return event | {"agent_context": {"session_id": session}, "request": request}

    large = 2**64 - 1
    trace = read(lines(end("a", 2, large, 2, 4), end("a", 1, large, 2, 3), end("b", 3, large, 5)))
    assert reuse(trace) == {"a": [(None, "b0=4"), (8, "b0=4")], "b": [(None, "b0=4")]}


def test_ids_that_are_local_to_a_play_link_no_two_plays(read):
    def turn(play, session):
        names = {"play_id": play, "session_id": session, "not_before_ms": 0}
        return names | {"input_length": 8, "hash_ids": [1, 2]}

    heading = {"schema": "dynamo.agentic_mooncake", "block_size": 4, "hash_id_scope": "local"}
    trace = read(lines(heading, turn("p", "a"), turn("p", "b"), turn("q", "c")))
    assert reuse(trace) == {"a": [(None, "b0=8")], "b": [(None, "b0=8")], "c": [(None, "")]}
