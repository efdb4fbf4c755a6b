"""The canonical request trace: CSV with a row for each request."""

import difflib
import sys
from functools import lru_cache

from unison_kv.config import MAX_U32
from unison_kv.files.delimited import Table, column_key, from_cell
from unison_kv.files.tracefile import REUSE_COLUMNS, REUSE_LAYOUT
from unison_kv.files.values import SECONDS, BadValueError, printable
from unison_kv.readers.builder import Builder
from unison_kv.trace import Request, prefix_parts

LAYOUT = REUSE_LAYOUT

_TOTALS = {
    case(word) for word in ("total", "totals", "sum") for case in (str, str.title, str.upper)
}


def read(table: Table, builder: Builder) -> None:
    usual = builder.columns.find(tuple(table.header))
    if not table.has("output_tokens") and "output_tokens" in usual:
        table.places["output_tokens"] = usual["output_tokens"].at
        table.notes.say(f"column {usual['output_tokens'].name!r} was taken as output_tokens")
    _note_lookalike_columns(table)
    count, time, is_empty = table.values.count, table.values.time, table.values.is_empty
    prompt_sum = 0

    # The cache also makes equal tool names share one string.
    @lru_cache(maxsize=4096)
    def text(cell: str) -> str:
        return printable(from_cell(cell))

    def take(
        session: str,
        turn: str,
        arrival: str,
        done: str,
        prompt: str,
        output: str,
        tool: str,
        role: str,
        kept: str,
        prefix: str,
        cached: str,
    ) -> None:
        nonlocal prompt_sum
        name = text(session)
        if not name:
            raise BadValueError("session", "", "is missing")
        if name in _TOTALS and 0 < prompt_sum == count("prompt_tokens", prompt, sys.maxsize):
            table.notes.count("skipped rows of totals", table.place)
            return
        request = Request(
            time("arrival_s", arrival, SECONDS),
            None if is_empty(done) else time("done_s", done, SECONDS),
            count("prompt_tokens", prompt),
            count("output_tokens", output, empty=0),
            text(tool),
            text(role),
            None if not kept or is_empty(kept) else count("kept_tokens", kept),
            "" if not prefix or is_empty(prefix) else shared_prefix(prefix),
            None if not cached or is_empty(cached) else count("cached_tokens", cached),
        )
        prompt_sum += request.prompt
        order = count("turn", turn, MAX_U32, empty=-1)
        builder.session(name).add(request, None if order < 0 else order)

    table.read(take)


@lru_cache(maxsize=4096)
def shared_prefix(cell: str) -> str:
    prefix = from_cell(cell)
    try:
        prefix_parts(prefix)
    except ValueError as error:
        raise BadValueError("shared_prefix", prefix, f"but {error}") from None
    return prefix


def _note_lookalike_columns(table: Table) -> None:
    """An optional column under another name would otherwise be dropped without a word."""
    usual = (name for name in LAYOUT.columns if name not in REUSE_COLUMNS)
    absent = {column_key(name): name for name in usual if not table.has(name)}
    for name in table.ignored:
        close = difflib.get_close_matches(column_key(name[:40]), absent, 1)
        hint = f"; rename it if it is {absent[close[0]]}" if close else ""
        table.notes.say(f"ignored column {name[:40]!r}{hint}")
