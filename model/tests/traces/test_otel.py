"""Spans as libraries name and nest them, and as exporters write them."""

import json

import pytest

from unison_kv.errors import InputError
from unison_kv.readers import load, load_trace

CHAT = {"gen_ai.operation.name": "chat"}
AGENT = {"gen_ai.operation.name": "invoke_agent"}


def tokens(prompt, output=20):
    return {"gen_ai.usage.input_tokens": prompt, "gen_ai.usage.output_tokens": output}


def span(number, attributes, parent=None, trace=1, start=None):
    start = (number if start is None else start) * 10**9
    return {
        "context": {"trace_id": f"0x{trace}", "span_id": f"0x{number}"},
        "parent_id": parent and f"0x{parent}",
        "start_time": start,
        "end_time": start + 10**9,
        "attributes": attributes,
    }


def prompts(trace):
    return [request.prompt for session in trace.sessions for request in session.requests]


@pytest.mark.parametrize(
    ("attributes", "prompt"),
    [
        ({"gen_ai.operation.name": "responses", **tokens(900)}, 900),
        ({**AGENT, **tokens(900)}, 900),
        ({"ai.usage.promptTokens": 900}, 900),
        ({"input_tokens": 3, "cache_read_tokens": 800, "cache_creation_tokens": 97}, 900),
        ({"mlflow.chat.tokenUsage": '{"input_tokens": 900}'}, 900),
        ({"langfuse.observation.usage_details": '{"input": 7, "input_cached_tokens": 893}'}, 900),
        ({"llm.usage.total_tokens": 920, "llm.usage.completion_tokens": 20}, 900),
        ({**tokens(7), "anthropic.usage.cacheReadInputTokens": 893}, 900),
        ({**tokens(900), "gen_ai.usage.cost.cache_read": 0.5, "gen_ai.input": "text"}, 900),
        ({"llm": {"token_count": {"prompt": 900}}}, 900),
        ({"response_data": '{"usage": {"prompt_tokens": 900}}'}, 900),
        ({**tokens(900), "gen_ai.usage.cache_read_input_tokens": 800}, 900),
        ({**tokens(7), "gen_ai.usage.cache_creation_input_tokens": 893}, 900),
        ({**tokens(7), "gen_ai.usage.details.cache_read_input_tokens": 893}, 900),
        ({**tokens(500), "gen_ai.usage.cached_tokens": 400, "llm.usage.total_tokens": 920}, 900),
    ],
)
def test_counts_under_any_name(attributes, prompt, log):
    assert prompts(load(log([span(1, attributes)]))) == [prompt]


def test_writer_that_leaves_out_the_cache_does_so_throughout(log):
    counts = [("anthropic", 7, 3000), ("anthropic", 5000, 3007), ("openai", 5000, 3007)]
    spans = [
        span(
            n, {"gen_ai.system": name, "gen_ai.usage.cache_read_input_tokens": read, **tokens(new)}
        )
        for n, (name, new, read) in enumerate(counts)
    ]
    assert prompts(load(log(spans))) == [3007, 8007, 5000]


@pytest.mark.parametrize(
    ("outer", "expected"),
    [
        ({**AGENT, **tokens(3000, 40)}, [1000, 2000]),
        ({**CHAT, **tokens(3000, 40)}, [1000, 2000]),
        ({**AGENT, **tokens(4500, 70)}, [1000, 2000]),
        ({**CHAT, **tokens(700, 9)}, [700, 1000, 2000]),
        ({"gen_ai.operation.name": "responses", **tokens(1500, 9)}, [1500, 1000, 2000]),
    ],
    ids=["sum", "sum-named-chat", "some-not-sampled", "call-of-its-own", "unknown-operation"],
)
def test_span_above_others_in_another_file(outer, expected, log, tmp_path):
    log([span(1, outer), span(2, {}, 1)], "a.jsonl")
    log([span(3, tokens(1000), 2), span(4, tokens(2000), 2)], "b.jsonl")
    assert prompts(load(tmp_path)) == expected


@pytest.mark.parametrize(
    "kind", [{"llm.request.type": "embedding"}, {"gen_ai.request.model": "text-embedding-3"}]
)
def test_embeddings_are_no_calls(kind, log):
    assert prompts(load(log([span(1, tokens(900)), span(2, {**kind, **tokens(7, 0)})]))) == [900]


@pytest.mark.parametrize(("start", "count"), [(1, 1), (5, 2)])
def test_one_response_id_on_two_spans(start, count, log):
    call = {"gen_ai.response.id": "r", **tokens(900)}
    assert load(log([span(1, call), span(2, call, start=start)])).request_count == count


def test_session_key(log):
    spans = [span(1, {"app.ticket": 7}, trace=t) for t in (1, 2)]
    spans += [span(2, {"session.id": f"own{t}", **tokens(900)}, 1, t) for t in (1, 2)]
    path = log(spans)
    assert [name for name, _ in load_trace(path).sessions] == ["own1", "own2"]
    assert [name for name, _ in load_trace(path, session_key="app.ticket").sessions] == ["7"]
    assert "warning: no span has the attribute 'x'" in load_trace(path, session_key="x").notes


def test_console_output_with_prints_and_a_cut_span(save):
    first, cut, last = (json.dumps(span(n, tokens(1000 * n)), indent=4) for n in (1, 2, 3))
    path = save(f"Starting, please wait\n{first}\nThe answer is 4\n{cut[:90]}\n{last}\n{cut[:50]}")
    assert prompts(load(path)) == [1000, 3000]
    with pytest.raises(InputError, match="line 1"):
        load(path, strict=True)


@pytest.mark.parametrize(
    ("other", "count"),
    [({"llm.token_count.prompt": 900, "llm.token_count.completion": 20}, 1), (tokens(900), 2)],
    ids=["another-library", "parallel-call"],
)
def test_equal_spans_with_no_response_id(other, count, log):
    assert load(log([span(1, tokens(900)), span(2, other, start=1)])).request_count == count


def test_sum_of_embeddings_is_no_call(log):
    embedding = {"openinference.span.kind": "EMBEDDING", **tokens(50, 0)}
    spans = [span(1, tokens(50, 0)), span(2, embedding, 1), span(3, tokens(900))]
    assert prompts(load(log(spans))) == [900]


FACTS = {"session.id": "s", **tokens(900)}
JAEGER = {"traceID": "t", "spanID": "a", "startTime": 10**6, "duration": 2 * 10**6}
ZIPKIN = {"traceId": "t", "id": "a", "timestamp": 10**6, "duration": 2 * 10**6}
LOGGED = [
    {"key": k, "value": {"stringValue": v}} for k, v in (FACTS | {"duration_ms": 2000}).items()
]
LOG_RECORD = {"timeUnixNano": 3 * 10**9, "attributes": LOGGED}


@pytest.mark.parametrize(
    "export",
    [
        {"data": [{"spans": [JAEGER | {"tags": [{"key": k, "value": FACTS[k]} for k in FACTS]}]}]},
        [ZIPKIN | {"tags": FACTS}],
        ZIPKIN | {"attributes": FACTS},
        {"resourceLogs": [{"scopeLogs": [{"logRecords": [LOG_RECORD, LOG_RECORD]}]}]},
    ],
    ids=["jaeger", "zipkin", "javascript", "log-records"],
)
def test_other_exporters(export, log, rows):
    assert rows(load(log([export]), strict=True)) == {"s": [(1, 3, 900, 20)]}
