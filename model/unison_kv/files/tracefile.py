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

# The label is in every row, so it survives any tool that handles CSV.
SYNTHETIC_PREFIX = "synthetic:"


def write_trace(path: StrPath, trace: Trace) -> None:
    write_sessions(path, trace.sessions)


def write_sessions(path: StrPath, sessions: Iterable[Session]) -> None:
    label_cell = cache(as_cell)
    with open_output(path) as out:
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(LAYOUT.columns)
        for name, requests in sessions:
            cell = as_cell(name)
            writer.writerows(
                (
                    cell,
                    turn,
                    _seconds(arrival),
                    "" if done is None else _seconds(done),
                    prompt,
                    output,
                    label_cell(tool),
                    label_cell(role),
                )
                for turn, (arrival, done, prompt, output, tool, role) in enumerate(requests)
            )


def _seconds(microseconds: int) -> str:
    """Three decimals where they are exact, else six."""
    whole, fraction = divmod(abs(microseconds), 1_000_000)
    return f"{'-' if microseconds < 0 else ''}{whole}.{fraction:06}".removesuffix("000")
