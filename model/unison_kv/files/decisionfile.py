"""Decision files: each decision on a row, with the index of its event."""

import re
from collections.abc import Iterable
from typing import TextIO

from unison_kv.config import MAX_EVENT_SLOT
from unison_kv.errors import InputError
from unison_kv.events import Decision, DecisionKind
from unison_kv.files.delimited import Layout, Table, column_key
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath, open_output
from unison_kv.files.text import open_text
from unison_kv.files.values import BadValueError

VERSION = 2  # Adds trim. A file without it is written as version 1, which states no version.
_COLUMNS = ("event_index", "decision", "slot", "tokens")
LAYOUT = Layout(_COLUMNS, required=_COLUMNS)

_VERSION_LINE = re.compile(r'[\s"#]*version\s*=\s*(\d{1,9})', re.IGNORECASE)
_NAMES = {kind: kind.name.lower() for kind in DecisionKind}
_KINDS = {column_key(name): kind for kind, name in _NAMES.items()}


class DecisionWriter:
    """Writes a decision file as the decisions come."""

    def __init__(self, out: TextIO, trim: bool = False) -> None:
        self._out = out
        self._events = 0
        if trim:
            out.write(f"# version={VERSION}\n")
        out.write(",".join(_COLUMNS) + "\n")

    def write(self, decisions: Iterable[Decision]) -> None:
        """Call it once for each event, even one with no decision, and never for a commit."""
        for kind, slot, tokens in decisions:
            # Faulty RTL can return a code that has no name.
            self._out.write(f"{self._events},{_NAMES.get(kind, kind)},{slot},{tokens}\n")
        self._events += 1


def write_decision_file(path: StrPath, decisions_by_event: Iterable[Iterable[Decision]]) -> None:
    with open_output(path) as out:
        lists = [list(decisions) for decisions in decisions_by_event]
        trim = any(kind == DecisionKind.TRIM for decisions in lists for kind, _, _ in decisions)
        writer = DecisionWriter(out, trim)
        for decisions in lists:
            writer.write(decisions)


def read_decision_file(path: StrPath) -> list[tuple[int, Decision]]:
    """Each decision, after the index of its event."""
    rows = []
    with open_text(path, Notes()) as text:
        table = Table(text, [LAYOUT])
        _refuse_later_version(table)
        count = table.values.count

        def take(index: str, name: str, slot: str, tokens: str) -> None:
            kind = _KINDS.get(column_key(name))
            if kind is None:
                raise BadValueError(
                    "decision", name, f"must be one of {', '.join(_NAMES.values())}"
                )
            decision = Decision(kind, count("slot", slot, MAX_EVENT_SLOT), count("tokens", tokens))
            rows.append((count("event_index", index, 2**63 - 1), decision))

        table.read(take)
        if table.cut_off:
            raise table.error("its last line is cut off")
    return rows


def _refuse_later_version(table: Table) -> None:
    for line, text in enumerate(table.title, 1):
        if (stated := _VERSION_LINE.match(text)) and int(stated[1]) > VERSION:
            cause = f"is version {stated[1]}; this unison-kv reads up to {VERSION}"
            raise InputError(cause, table.name, line)
