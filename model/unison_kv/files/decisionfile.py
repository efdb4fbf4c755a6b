"""Decision files: each decision on a row, with the index of its event."""

from collections.abc import Iterable
from typing import TextIO

from unison_kv.config import MAX_EVENT_SLOT
from unison_kv.events import Decision, DecisionKind
from unison_kv.files.delimited import Layout, Table, column_key
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath, open_output
from unison_kv.files.text import open_text
from unison_kv.files.values import BadValueError

_COLUMNS = ("event_index", "decision", "slot", "tokens")
LAYOUT = Layout(_COLUMNS, required=_COLUMNS)

_NAMES = {kind: kind.name.lower() for kind in DecisionKind}
_KINDS = {column_key(name): kind for kind, name in _NAMES.items()}


class DecisionWriter:
    """Writes a decision file as the decisions come."""

    def __init__(self, out: TextIO) -> None:
        self._out = out
        self._events = 0
        out.write(",".join(_COLUMNS) + "\n")

    def write(self, decisions: Iterable[Decision]) -> None:
        """Call it once for each event, even one with no decision, and never for a commit."""
        for kind, slot, tokens in decisions:
            # Faulty RTL can return a code that has no name.
            self._out.write(f"{self._events},{_NAMES.get(kind, kind)},{slot},{tokens}\n")
        self._events += 1


def write_decision_file(path: StrPath, decisions_by_event: Iterable[Iterable[Decision]]) -> None:
    with open_output(path) as out:
        writer = DecisionWriter(out)
        for decisions in decisions_by_event:
            writer.write(decisions)


def read_decision_file(path: StrPath) -> list[tuple[int, Decision]]:
    """Each decision, after the index of its event."""
    rows = []
    with open_text(path, Notes()) as text:
        table = Table(text, [LAYOUT])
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
