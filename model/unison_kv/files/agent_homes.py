"""Where agents keep their logs in their own folders.

The rest of such a folder is credentials, plug-ins, checkouts and copies of the user's files, any
of which could pass for a trace.
"""

from pathlib import Path
from typing import NamedTuple


class _Home(NamedTuple):
    name: str
    marks: tuple[str, ...]  # Any of these shows that a folder of another name is such a home.
    logs: tuple[str, ...]


_HOMES = (
    _Home(
        ".claude",
        ("history.jsonl", "shell-snapshots", "file-history", "statsig", "todos"),
        ("projects/**/*.jsonl*",),
    ),
    _Home(
        ".codex",
        ("history.jsonl", "session_index.jsonl", "auth.json"),
        ("sessions/**/*.json*", "archived_sessions/**/*.json*"),
    ),
    _Home(".gemini", ("installation_id", "oauth_creds.json"), ("tmp/*/chats/**/*.json*",)),
    _Home(
        "opencode",
        ("auth.json", "snapshot"),
        (
            "opencode*.db",
            "storage/message/**/*.json",
            "storage/part/**/*.json",
            "storage/session/**/*.json",
            "project/*/storage/session/**/*.json",
        ),
    ),
)


def logs_in(folder: Path) -> list[Path]:
    """The logs, if this is an agent's home and has any."""
    name = folder.resolve().name
    logs: set[Path] = set()
    for home in _HOMES:
        try:
            if name == home.name or any((folder / mark).exists() for mark in home.marks):
                logs.update(path for pattern in home.logs for path in folder.glob(pattern))
        except OSError:
            return []
    return sorted(logs)
