"""Event files: a capture at the core's boundary, with its settings and commits (docs/traces.md)."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TextIO

from unison_kv.config import (
    COMMIT_KEYS,
    MAX_EVENT_SLOT,
    MAX_EVENT_TURN,
    MAX_U32,
    TIME_MODULUS,
    Config,
)
from unison_kv.errors import InputError
from unison_kv.events import Commit, Event, EventKind
from unison_kv.files.delimited import Layout, Table, column_key
from unison_kv.files.notes import Notes
from unison_kv.files.output import StrPath, open_output
from unison_kv.files.text import open_text
from unison_kv.files.values import MICROSECONDS, BadValueError, printable

VERSION = 2  # Adds trim. A file without it is written as version 1, which states no version.
LAYOUT = Layout(
    ("event", "slot", "time_us", "tokens", "turn", "pin", "estimate_us", "dma_busy"),
    required=("event", "slot", "time_us", "tokens"),
)

_DEFAULT_POLICY = "unison"
_COMMIT = "commit"
_MAX_CODE = 15
_CONFIG_KEYS = tuple(key.name for key in fields(Config))
_KEYS = {column_key(key): key for key in (*_CONFIG_KEYS, "policy", "version")}
_NAMES = {int(kind): kind.name.lower() for kind in EventKind}
_KINDS = {spell(kind.name.lower()): kind for kind in EventKind for spell in (str, column_key)}
_FLAGS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
# A spreadsheet may have quoted the line, split it into cells and padded it with empty ones.
_SETTING = re.compile(r'[\s",;#]*([A-Za-z][\w -]{0,30}?)\s*([=:])(.*)', re.DOTALL)
_BARE_VALUE = re.compile(r"[\d,; ]+|unison|horizon")  # After a colon, anything else is prose.
_PADDING = ' \t\n",;|'


@dataclass
class EventFile:
    name: str
    settings: dict[str, Any]  # The keys of Config that the file gave.
    stimuli: list[Event | Commit]
    policy: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def config(self) -> Config:
        """The settings before the first event."""
        return Config(**self.settings)

    def overridden(self, settings: Mapping[str, Any]) -> "EventFile":
        """The same capture with these settings throughout, in its commits too."""
        stimuli = [
            Commit(replace(item.config, **settings)) if isinstance(item, Commit) else item
            for item in self.stimuli
        ]
        return replace(self, settings={**self.settings, **settings}, stimuli=stimuli)


def read_event_file(path: StrPath) -> EventFile:
    with open_text(path, Notes()) as text:
        return read_event_table(Table(text, [LAYOUT]))


def read_event_table(table: Table) -> EventFile:
    return _Reader(table).read()


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.values = table.values
        self.stimuli: list[Event | Commit] = []
        self.staged: dict[str, Any] = {}
        self.staged_line = 0
        self.config = Config()

    def read(self) -> EventFile:
        table = self.table
        for index, line in enumerate(table.title):
            self._stage(line, index + 1, _KEYS.values())
        settings, self.staged = self.staged, {}
        settings.pop("version", None)
        policy = settings.pop("policy", None)
        self.config = Config(**settings)
        if absent := [column for column in LAYOUT.columns if not table.has(column)]:
            table.notes.say(f"no column {', '.join(absent)}: taken as 0")
        table.read(self._take, lambda line: self._stage(line, table.line, COMMIT_KEYS))
        self._expect_nothing_staged()
        if not any(isinstance(stimulus, Event) for stimulus in self.stimuli):
            raise InputError("has no events", table.name, table.line - 1)
        return EventFile(table.name, settings, self.stimuli, policy, table.notes.lines())

    def _stage(self, text: str, line: int, allowed: Iterable[str]) -> bool:
        """Keep the value of a `# key=value` line. Any other line is a comment."""
        found = _SETTING.match(text)
        if not found:
            return False
        name, sign, written = found[1], found[2], found[3].strip(_PADDING)
        key = _KEYS.get(column_key(name))
        if sign == ":" and not (key and _BARE_VALUE.fullmatch(written)):
            return False
        try:
            if key is None:
                self._unknown_setting(name, line)
                return True
            if key not in allowed:
                raise InputError(f"{key} cannot change after the header")
            value = self._setting(key, written)
            if self.staged.setdefault(key, value) != value:
                raise InputError(f"{key} is set twice, to different values")
        except (BadValueError, InputError) as error:
            raise InputError(str(error), self.table.name, line) from None
        self.staged_line = line
        return True

    def _unknown_setting(self, name: str, line: int) -> None:
        # Version 1 files may say `# time=...`, which is as close to trim as a slip would be.
        if close := difflib.get_close_matches(column_key(name), _KEYS.keys() - {"trim"}, 1, 0.75):
            raise InputError(f"unknown setting {name!r}; did you mean {_KEYS[close[0]]}?")
        if name.lower() != "sep":  # Excel's way to name the delimiter.
            self.table.notes.count("ignored unknown settings", f"{name}, on line {line}")

    def _setting(self, key: str, written: str) -> Any:
        written = written.partition("#")[0].strip(_PADDING)
        if key == "policy":
            return printable(written.lower())
        if key == "version":
            if self.values.count(key, written) > VERSION:
                raise InputError(f"is version {written}; this unison-kv reads up to {VERSION}")
            return VERSION
        if key == "trim":
            return self._flag(key, written)
        value: int | tuple[int, ...]
        if key == "hazard":
            entries = re.split(r'[\s"]*[,;|\s][\s"]*', written.strip("[]() "))
            value = tuple(self.values.count(key, entry) for entry in entries)
        else:
            value = self.values.count(key, written, MAX_U32)
        checked: dict[str, Any] = {key: value}
        Config(**checked)
        return value

    def _expect_nothing_staged(self) -> None:
        if self.staged:
            cause = "a setting below the header needs a `commit` row straight after it"
            raise InputError(cause, self.table.name, self.staged_line)

    def _take(
        self,
        name: str,
        slot: str,
        time: str,
        tokens: str,
        turn: str,
        pin: str,
        estimate: str,
        dma_busy: str,
    ) -> None:
        kind = _KINDS.get(name) or self._unusual_kind(name)
        if kind is None:
            self.config = replace(self.config, **self.staged)
            self.staged = {}
            self.stimuli.append(Commit(self.config))
            return
        self._expect_nothing_staged()
        count = self.values.count
        # An empty cell is always 0. A word such as NA is so only where the event has no use for it.
        no_slot = 0 if kind == EventKind.RECLAIM else None
        no_tokens = None if kind == EventKind.REQUEST else 0
        self.stimuli.append(
            Event(
                kind,
                count("slot", slot, MAX_EVENT_SLOT, no_slot) if slot.strip() else 0,
                self._time(time) if time.strip() else 0,
                count("tokens", tokens, empty=no_tokens) if tokens.strip() else 0,
                count("turn", turn, MAX_EVENT_TURN, 0) if turn else 0,
                self._flag("pin", pin) if pin else False,
                count("estimate_us", estimate, MAX_U32, 0) if estimate else 0,
                self._flag("dma_busy", dma_busy) if dma_busy else False,
            )
        )

    def _unusual_kind(self, name: str) -> int | None:
        """An event's code, or None for a commit."""
        key = column_key(name)
        if key in _KINDS:
            return _KINDS[key]
        if key == _COMMIT:
            return None
        if key and not key.isdecimal():
            known = ", ".join([*_NAMES.values(), _COMMIT])
            raise BadValueError("event", name, f"but must be one of {known}, or a 4-bit code")
        return self.values.count("event", name, _MAX_CODE)

    def _time(self, text: str) -> int:
        time = self.values.time("time_us", text, MICROSECONDS)
        if not 0 <= time < TIME_MODULUS:
            self.table.notes.count("times sent modulo 2^48 µs", self.table.place)
        return time % TIME_MODULUS

    def _flag(self, key: str, text: str) -> bool:
        flag = _FLAGS.get(text.strip().lower())
        return bool(self.values.count(key, text, 1, 0)) if flag is None else flag


class EventWriter:
    """Writes an event file as the events come."""

    def __init__(self, out: TextIO, config: Config, policy: str = _DEFAULT_POLICY) -> None:
        self._out = out
        self._config = config
        if config.trim:
            out.write(f"# version={VERSION}\n# trim=1\n")
        self._write_settings(key for key in _CONFIG_KEYS if key != "trim")
        if policy != _DEFAULT_POLICY:
            out.write(f"# policy={policy}\n")
        out.write(",".join(LAYOUT.columns) + "\n")

    def write(self, stimulus: Event | Commit) -> None:
        if isinstance(stimulus, Commit):
            old, self._config = self._config, stimulus.config
            self._write_settings(
                key for key in COMMIT_KEYS if getattr(old, key) != getattr(self._config, key)
            )
            self._out.write(f"{_COMMIT},,,,,,,\n")
            return
        kind, slot, time, tokens, turn, pin, estimate, dma_busy = stimulus
        # A field that this kind of event does not use stays empty, unless it holds something.
        in_request = 0 if kind == EventKind.REQUEST else ""
        in_gap = 0 if kind == EventKind.GAP_START else ""
        self._out.write(
            f"{_NAMES.get(kind, kind)},{slot or ('' if kind == EventKind.RECLAIM else 0)},{time},"
            f"{tokens or in_request},{turn or in_request},{int(pin) or in_request},"
            f"{estimate or in_gap},{int(dma_busy) or in_gap}\n"
        )

    def _write_settings(self, keys: Iterable[str]) -> None:
        for key in keys:
            value = getattr(self._config, key)
            text = ",".join(map(str, value)) if isinstance(value, tuple) else value
            self._out.write(f"# {key}={text}\n")


def write_event_file(
    path: StrPath, config: Config, stimuli: Iterable[Event | Commit], policy: str = _DEFAULT_POLICY
) -> None:
    with open_output(path) as out:
        writer = EventWriter(out, config, policy)
        for stimulus in stimuli:
            writer.write(stimulus)
