"""Tables under other people's column names, as CSV, JSON and Parquet; and signs of a misreading."""

import gzip
import json
import sys
from datetime import UTC, datetime

import pytest

from unison_kv.cli import main
from unison_kv.errors import InputError
from unison_kv.readers import load, load_trace

START = 1767225600
ONE = {"s": [(START, START + 2, 1000, 20)]}


@pytest.mark.parametrize(
    "text",
    [
        "request_id,call_type,prompt_tokens,completion_tokens,startTime,endTime,session_id\n"
        "a,acompletion,1000,20,2026-01-01 00:00:00,2026-01-01 00:00:02,s\n"
        "a,acompletion,1000,20,2026-01-01 00:00:00,2026-01-01 00:00:02,s\n"
        "b,aembedding,7,0,2026-01-01 00:00:03,2026-01-01 00:00:04,s\n"
        "c,acompletion,0,0,2026-01-01 00:00:05,2026-01-01 00:00:05,s\n",
        f"Conversation-ID;Created At;Tokens Prompt;Tokens Completion;generation_time_ms\n"
        f"s;{START};1000;20;2000\nTotal;;1000;20;\n",
        f"threadId,ts,inputTokens,outputTokens,latency\ns,{START}000,1000,20,2000\n",
        f"sessionId,end_time_unix_nano,usage.input,usage.output,duration\n"
        f"s,{START + 2}{0:09},1000,20,2s\n",
        "session,start,end,input_tokens,cache_read_input_tokens,output_tokens\n"
        f"s,{START},{START + 2},600,400,20\n",
        "session,start,end,prompt_tokens,cached_tokens,output_tokens\n"
        f"s,{START},{START + 2},1000,400,20\n",
        f"session,arrival_s,done_s,prompt_tokens,completion_tokens\n"
        f"s,{START},{START + 2},1000,20\n",
        f'{{"data": [{{"timestamp": {START}, "latency_s": 2, "metadata": {{"session_id": "s"}},'
        '"input": {"inputTokenCount": 1000}, "output": {"outputTokenCount": 20}}]}',
    ],
    ids=["litellm", "openrouter", "ms", "ns", "cache-apart", "cache-in", "canonical", "json"],
)
def test_usual_names(text, read, rows):
    assert rows(read(text)) == ONE


def test_no_sessions_are_single_turns(read):
    trace = read("TIMESTAMP,ContextTokens,GeneratedTokens\n1,500,9\n2,600,9\n")
    assert [len(session.requests) for session in trace.sessions] == [1, 1]
    assert "requests with no session (see --columns), each a single turn: 2" in trace.notes


@pytest.mark.parametrize(
    "text",
    [
        "session_id,prefix_len,input_len,tool_wait_after_ms\ns,0,1000,1500\ns,1000,200,0\n",
        "arrived_at,num_prefill_tokens,session_id,inter_request_latency\n0,1000,s,0\n0,1200,s,1.5\n",
        "\n".join(
            json.dumps(
                {"session_id": "s", "input": ["to " * n], "output_length": 0, "pre_gap": 1.5}
            )
            for n in (1000, 1200)
        ),
    ],
    ids=["tracelab", "gaiatrace", "lmcache"],
)
def test_gaps_stand_for_times(text, read, rows):
    assert rows(read(text)) == {"s": [(0, None, 1000, 0), (1.5, None, 1200, 0)]}


OWN_NAMES = f"who,at,took,n in,n out,session_id\ns,{START},2000,1000,20,other\n"
OWN_COLUMNS = "session=who,arrival_s=AT,duration_ms=took,prompt_tokens=n in,output_tokens=n_out"


def test_columns(save, rows):
    pairs = dict(pair.split("=") for pair in OWN_COLUMNS.split(","))
    assert rows(load_trace(save(OWN_NAMES), columns=OWN_COLUMNS)) == ONE
    del pairs["session"]
    assert rows(load_trace(save(OWN_NAMES), columns=pairs, session_key="who")) == ONE


@pytest.mark.parametrize(
    "command",
    [
        *("inspect", "convert", "hazard", "compare", "study main", "replay"),
        *("replay --serve --kv-tokens 9000", "plan --model llama-3.3-70b --gpu h200 --gpus 4"),
    ],
)
def test_every_command_takes_the_flags(command, save, capsys):
    def refusal(*flags):
        assert main([*command.split(), str(save(OWN_NAMES + "s,1,1,,,\n")), *flags]) == 2
        return capsys.readouterr().err

    assert "'who', 'at', 'took', 'n in'" in refusal()
    assert "--columns arrival_s=NAME,prompt_tokens=NAME" in refusal()
    assert "line 3: has a reply with no token" in refusal("--columns", OWN_COLUMNS, "--strict")
    assert "has no column 'x'" in refusal("--session-key", "x")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("when=at", "has no field 'when'; the fields are session"),
        ("at", "takes FIELD=NAME pairs"),
        ("arrival_s=at,prompt_tokens=size", "has no column 'size'; the columns are 'who'"),
    ],
)
def test_bad_columns(columns, message, save):
    with pytest.raises(InputError, match=message):
        load(save(OWN_NAMES), columns=columns)


def test_shards_of_an_export_share_sessions(save, tmp_path):
    for name, times in ("a", (1, 5)), ("b", (3, 5)):
        lines = "".join(f"s,r{time},{time},900\n" for time in times)
        save("session_id,request_id,time,input_tokens\n" + lines, f"{name}.csv")
    assert [len(session.requests) for session in load(tmp_path).sessions] == [3]


@pytest.mark.parametrize(
    "header", ["Timestamp,Request tokens,Response tokens", "time,input_tokens,output_tokens"]
)
@pytest.mark.parametrize("cell", ["#DIV/0!", "#WERT!", "#NAME?", "#N/A", "#####"])
def test_error_cell_is_no_comment(cell, header, refusal):
    assert refusal(f"{header}\n{cell},900,9\n2,900,9\n").startswith("input, line 2: ")


def test_folder_excuses_no_damaged_canonical_trace(save, tmp_path):
    save("session,arrival_s,prompt_tokens\na,0,900\n", "a.csv")
    for content in b"session,turn,arrival_s\nb,0,0\n", gzip.compress(b"session")[:-4]:
        save(content, "b.csv")
        with pytest.raises(InputError, match=r"b\.csv"):
            load(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_parquet(pack, save, rows, tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    moment = datetime.fromtimestamp(START, UTC)
    columns = {
        "sessionId": ["s", "s"],
        "start_time": arrow.array([moment] * 2, arrow.timestamp("ns", "Asia/Tokyo")),
        "latency": arrow.array([2000, None], arrow.duration("ms")),
        "input_tokens": [1000.0, float("nan")],
        "usage": [{"output_tokens": 20}, None],
    }
    parquet.write_table(arrow.table(columns), tmp_path / "t")
    assert rows(load(save(pack((tmp_path / "t").read_bytes())))) == ONE


def test_zstd_whole_and_cut(samples, read, refusal):
    compress = pytest.importorskip("zstandard").compress
    text = (samples / "canonical.csv").read_bytes()
    packed = compress(text[:90]) + compress(text[90:])
    assert read(packed).sessions == read(text).sessions
    assert "cut short" in refusal(packed[:-3])


@pytest.mark.parametrize(("module", "magic"), [("pyarrow", b"PAR1"), ("zstandard", b"(\xb5/\xfd")])
def test_missing_extra_is_named(module, magic, refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    assert 'pip install ".[tables]"' in refusal(magic)


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        ("{n},7,50", "contexts are under 20 tokens"),
        ("{n},900,2", "median output is 1 to 3"),
        ("0.{n},900,50", "many turns in one second"),
        ("{n},900,50", None),
    ],
)
@pytest.mark.parametrize("session", ["session", "chat_id"])
def test_implausible_traces_are_doubted(row, doubt, session, save, capsys):
    lines = "".join(f"s,{row.format(n=n)}\n" for n in range(6))
    main(["inspect", str(save(f"{session},arrival_s,prompt_tokens,output_tokens\n{lines}"))])
    warnings = [line for line in capsys.readouterr().out.splitlines() if "warning" in line]
    assert [doubt in line for line in warnings] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Input tokens (total),Output tokens (total)", "1000,20"),
        ("properties_promptTokens_d,usage_output_tokens,max_output_tokens", "1000,20,4096"),
        ("total_tokens,completion_tokens", "1020,20"),
        ("promptTokenCount,candidatesTokenCount,thoughtsTokenCount", "1000,5,15"),
        ("prompt_tokens,completion_tokens,reasoning_tokens,total_tokens", "1000,20,15,1020"),
        ("usage", '"{""prompt_tokens"": 1000, ""completion_tokens"": 20}"'),
        ("input_tokens,output_tokens,num_model_requests", "3000,60,3"),
    ],
)
def test_counts_in_other_forms(columns, cells, read, rows):
    assert rows(read(f"chat_id,start,end,{columns}\ns,{START},{START + 2},{cells}\n")) == ONE


def test_cache_left_out_of_one_row_is_left_out_of_all(read, rows):
    trace = read("chat_id,time,input_tokens,cached_tokens\ns,1,2000,1000\ns,5,3,3000\n")
    assert [row[2] for row in rows(trace)["s"]] == [3000, 3003]


def test_session_inside_a_cell_and_rows_that_add_up_others(save, rows):
    text = 'run_type,time,input_tokens,metadata\nchain,1,1900,{}\nllm,1,900,"{""ticket"": 7}"\n'
    assert rows(load(save(text), session_key="ticket")) == {"7": [(1, None, 900, 0)]}


@pytest.mark.parametrize(
    "cells",
    [
        ',"1/13/2026, 12:00:05.5 AM"',
        ",13.01.2026 00:00:05.5",
        ',"Tue, 13 Jan 2026 01:00:05.5 +0100"',
        ',"January 13, 2026 @ 00:00:05.500"',
        "2026-01-13,00:00:05.5",
    ],
)
def test_dates_as_consoles_spell_them(cells, read, rows):
    trace = read(f"chat_id,date,time,input_tokens\ns,{cells},900\n")
    assert rows(trace)["s"][0][0] == START + 12 * 86400 + 5.5


def test_day_and_month_are_settled_by_another_row(read, refusal, rows):
    text = "chat_id,time,input_tokens\ns,02/01/2026 00:00,900\n"
    assert "day and month are ambiguous" in refusal(text)
    assert rows(read(text + "s,13/01/2026 00:00,900\n"))["s"][0][0] == START + 86400


def test_overlapping_exports_with_no_request_ids(save, rows, tmp_path):
    for name, times in ("a", (1, 5, 5)), ("b", (5, 5, 9)):
        save("chat_id,time,input_tokens\n" + "".join(f"s,{t},900\n" for t in times), f"{name}.csv")
    assert [row[0] for row in rows(load(tmp_path))["s"]] == [1, 5, 5, 9]
