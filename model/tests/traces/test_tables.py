"""CSV as people save it gives the clean file's result, or a message that names the cause."""

import re

import pytest

from unison_kv.readers import load

HEADER = "session,arrival_s,prompt_tokens\n"


def each_row(change):
    """Applied to the header and the data, but not to an event file's settings."""

    def respell(text):
        rows = text.splitlines()
        return "".join(
            (row if row[0] == "#" else ",".join(change(row.split(",")))) + "\n" for row in rows
        )

    return respell


def header(change):
    return lambda text: re.sub(r"(?m)^[^#].*", lambda found: change(found[0]), text, count=1)


def padded_by_a_spreadsheet(text):
    rows = text.splitlines()
    width = max(row.count(",") for row in rows) + 2
    return "".join(row + "," * (width - row.count(",")) + "\n" for row in rows)


VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-no-bom": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no-final-newline": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal-commas": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs-decimal-commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "header-case": header(lambda row: row.upper().replace("_", " ").replace(",", " , ")),
    "quoted": each_row(lambda cells: [f'"{cell}"' for cell in cells]),
    "spaced": each_row(lambda cells: [f" {cell} " for cell in cells]),
    "reordered": each_row(lambda cells: cells[::-1]),
    "extra-column": each_row(lambda cells: ["note", *cells]),
    "ragged": lambda text: re.sub(r"(?m),+$", "", text),
    "title": lambda text: "Slots: my session, as captured\n\n" + text,
    "empty-rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "padded": padded_by_a_spreadsheet,
    "float-counts": each_row(lambda cells: [c + ".0" if c.isdigit() else c for c in cells]),
    "zero-padded": lambda text: text.replace("0\n", "0\0\0\n"),
    "fenced": lambda text: f"```csv\n{text}```\n",
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", ["canonical", "burstgpt", "events"])
def test_saved_another_way(name, variant, samples, read):
    clean = load(samples / f"{name}.csv")
    saved = read(VARIANTS[variant]((samples / f"{name}.csv").read_text(encoding="utf-8")))
    if name == "events":
        assert (saved.settings, saved.stimuli) == (clean.settings, clean.stimuli)
    else:
        assert saved.sessions == clean.sessions


@pytest.mark.parametrize(
    ("text", "microseconds"),
    [
        ("0.0000005", 0),
        ("0.0000015", 2),
        ("0.0000025", 2),
        ("0.00000250000000000000001", 3),
        ("1763510516.0000015", 1763510516_000002),
        ("-1.5", -1_500_000),
        ("1.5e-3", 1500),
        ('"1,234.5"', 1234_500_000),
        ("1970-01-01T00:00:01.0000035Z", 1_000_004),
        ("1970-01-01 02:00:01+02:00", 1_000_000),
        ("19700102T000000Z", 86400_000_000),
    ],
)
def test_times_convert_exactly(text, microseconds, read):
    assert read(f"{HEADER}s,{text},1\n").sessions[0].requests[0].arrival == microseconds


def test_turn_only_orders_equal_arrivals(read):
    rows = "s,2,1,30\ns,1,1,20\ns,9,0,10\n"
    (session,) = read("session,turn,arrival_s,prompt_tokens\n" + rows).sessions
    assert [request.prompt for request in session.requests] == [10, 20, 30]


@pytest.mark.parametrize(
    ("rows", "arrival", "prompt"),
    [
        ("s;1,250;1.200\ns;2,5;1\n", 1_250_000, 1200),
        ("s;1.250;1,200\ns;2.5;1\n", 1_250_000, 1200),
        ("s;1,250;12,000\ns;2,5;1\n", 1_250_000, 12),
        ("s;1.250,5;1 200\n", 1250_500_000, 1200),
    ],
)
def test_other_numbers_settle_the_decimal_mark(rows, arrival, prompt, read):
    request = read(HEADER.replace(",", ";") + rows).sessions[0].requests[0]
    assert (request.arrival, request.prompt) == (arrival, prompt)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("s,1,-5", "prompt_tokens is '-5', but cannot be negative"),
        ("s,1,many", "prompt_tokens is 'many', which is not a number"),
        ("s,1,NaN", "prompt_tokens is 'NaN', which is not a number"),
        ("s,1,1.5", "prompt_tokens is '1.5', but must be a whole number"),
        ("s,1,16777216", "prompt_tokens is '16777216', but can be at most 16,777,215 (24 bits)"),
        ("s,1,1.200", "prompt_tokens is '1.200', which is ambiguous"),
        ("s,1,", "prompt_tokens is missing"),
        ("s,1", "prompt_tokens is missing"),
        (",1,5", "session is missing"),
        ("s,inf,5", "arrival_s is 'inf', which is not a number"),
        ("s,1e999,5", "arrival_s is '1e999', which is beyond"),
        ('s,"1,250",5', "arrival_s is '1,250', which is ambiguous"),
        ("s,01/02/2026 10:00,5", "arrival_s is '01/02/2026 10:00', where day and month are ambig"),
        ("s,2026-01-01T00:00:00Z,5", "arrival_s is '2026-01-01T00:00:00Z', but earlier times are"),
        ("s,1,5,200", "has 4 cells, but the header has 3"),
        ('"s,1,5', "has a quote that is never closed"),
    ],
)
def test_bad_row(row, cause, refusal):
    assert refusal(f"{HEADER}s,0,1\n{row}\ns,9,1\n").startswith(f"input, line 3: {cause}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "input: is empty"),
        (" \n\n", "input: is empty"),
        (HEADER, "input: has no requests"),
        ("session,arrival_s\ns,1\n", "input, line 1: missing column prompt_tokens"),
        ("session," + HEADER, "input, line 1: column session appears twice"),
        ("Dear diary\n", "input, line 1: is in no known format"),
        (bytes(range(256)), "input: is not text"),
        (b"PAR1\0\0", "input: is Parquet"),
        (HEADER + "s,2026-02-30T00:00:00Z,1\n", "input, line 2: arrival_s is '2026-02-30"),
        (HEADER + "s,0,1\ns,1,NaN", "input, line 3: prompt_tokens is 'NaN'"),
    ],
)
def test_bad_file(content, message, refusal):
    assert refusal(content).startswith(message)


@pytest.mark.parametrize("cut", ["s", "s,2.", "s,2.5,", '"s'])
def test_cut_off_last_line_gives_a_warning_and_the_rest(cut, read):
    trace = read(f"{HEADER}s,0,1\n{cut}")
    assert trace.request_count == 1
    assert re.fullmatch(r"warning: last line cut off, skipped: 1 \(.*, line 3\)", *trace.notes)


@pytest.mark.parametrize(
    ("row", "note"),
    [
        (HEADER, "skipped repeats of the header: 1"),
        ("# s,2,3\n", "skipped comment lines: 1"),
        ("Total,1,30\n", "skipped rows of totals: 1"),
    ],
)
def test_rows_that_are_no_request_are_counted(row, note, read):
    trace = read(f"{HEADER}s,0,10\ns,1,20\n{row}")
    assert trace.request_count == 2
    assert trace.notes[0].startswith(note)


def test_misnamed_optional_column_is_pointed_out(read):
    trace = read("session,arrival_s,prompt_tokens,output_token\ns,0,1,2\n")
    assert trace.notes == ["ignored column 'output_token'; rename it if it is output_tokens"]


def test_other_code_pages_keep_sessions_apart_and_say_so(read):
    trace = read(f"{HEADER}да,0,1\nнет,1,1\nда,2,1\n".encode("cp1251"))  # noqa: RUF001
    assert [len(session.requests) for session in trace.sessions] == [2, 1]
    assert "not UTF-8" in trace.notes[0]
