"""Writes the canonical request trace (docs/traces.md)."""

import csv
from collections.abc import Iterable
from functools import cache

from unison_kv.files.delimited import Layout, as_cell
from unison_kv.files.output import StrPath, open_output
from unison_kv.trace import Session, Trace

LAYOUT = Layout(
    ("session", "turn", "arrival_s", "done_s", "prompt_tokens", "output_tokens", "tool", "role"),
    required=("session", "arrival_s", "prompt_tokens"),
    texts=("session", "tool", "role"),
)

# Written only for a trace that tells of reuse. A reader that does not know them skips them.
REUSE_COLUMNS = ("kept_tokens", "shared_prefix", "cached_tokens")
REUSE_LAYOUT = Layout(
    (*LAYOUT.columns, *REUSE_COLUMNS), LAYOUT.required, (*LAYOUT.texts, "shared_prefix")
)

# The label is in every row, so it survives any tool that handles CSV.
SYNTHETIC_PREFIX = "synthetic:"


def write_trace(path: StrPath, trace: Trace) -> None:
    reuse = any(
        request.kept is not None or request.prefix or request.cached is not None
        for session in trace.sessions
        for request in session.requests
    )
    write_sessions(path, trace.sessions, REUSE_LAYOUT if reuse else LAYOUT)


def write_sessions(path: StrPath, sessions: Iterable[Session], layout: Layout = LAYOUT) -> None:
    label_cell = cache(as_cell)
    width = len(layout.columns)
    with open_output(path) as out:
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(layout.columns)
        for name, requests in sessions:
            cell = as_cell(name)
            writer.writerows(
                (
                    cell,
                    turn,
                    _seconds(request.arrival),
                    "" if request.done is None else _seconds(request.done),
                    request.prompt,
                    request.output,
                    label_cell(request.tool),
                    label_cell(request.role),
                    request.kept,
                    label_cell(request.prefix),
                    request.cached,
                )[:width]
                for turn, request in enumerate(requests)
            )


def _seconds(microseconds: int) -> str:
    """Three decimals where they are exact, else six."""
    whole, fraction = divmod(abs(microseconds), 1_000_000)
    return f"{'-' if microseconds < 0 else ''}{whole}.{fraction:06}".removesuffix("000")
