"""Hazard files: a table of 51 entries as JSON (docs/traces.md)."""

import json
from collections.abc import Sequence

from unison_kv.config import HAZARD_ONE, Config
from unison_kv.errors import InputError
from unison_kv.files.json_text import is_json, read_values
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath, open_output
from unison_kv.files.text import open_text
from unison_kv.files.values import BadValueError

VERSION = 1


def write_hazard_file(path: StrPath, table: Sequence[int], **about: object) -> None:
    """`about` says where the table came from. Reading ignores it."""
    entries = {"version": VERSION, **about, "hazard": list(table)}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    with open_output(path) as out:
        out.write("{\n" + ",\n".join(lines) + "\n}\n")


def read_hazard_file(path: StrPath) -> tuple[int, ...]:
    """The table of a hazard file, or of a file that holds just the JSON list."""
    expected = "is no hazard table; `unison-kv hazard TRACE -o FILE` writes one"
    with open_text(path, Notes()) as text:
        found = list(read_values(text)) if is_json(text) else []
    if len(found) != 1:
        raise InputError(expected, text.name, 1)
    content, origin = found[0]
    fields = content if isinstance(content, dict) else {"hazard": content}
    try:
        if origin.values.count("version", str(fields.get("version", VERSION))) > VERSION:
            raise InputError(
                f"is version {fields['version']}; this unison-kv reads up to {VERSION}"
            )
        if not isinstance(fields.get("hazard"), list):
            raise InputError(expected)
        table = tuple(
            origin.values.count(f"hazard[{turn}]", str(entry), HAZARD_ONE)
            for turn, entry in enumerate(fields["hazard"])
        )
        return Config(hazard=table).hazard
    except (BadValueError, InputError) as error:
        raise InputError(str(error), text.name, origin.line) from None
