"""`unison-kv inspect`: what a trace holds, the memory that suits it, and what was guessed."""

import argparse
import json
from collections import Counter
from typing import Any

from unison_kv.cli.options import (
    add_concurrency_argument,
    add_input_arguments,
    lane_notes,
    note_line,
    read_options,
    trace_notes,
)
from unison_kv.config import ENVELOPES
from unison_kv.events import Commit, EventKind
from unison_kv.files.eventfile import EventFile
from unison_kv.files.output import open_output
from unison_kv.host import HostOptions, run_events
from unison_kv.readers import load
from unison_kv.readers.summary import oddities, summarise
from unison_kv.tally import Tally
from unison_kv.trace import Trace

_SPREADS = {
    "turns": "turns a session",
    "gap_s": "gap, s",
    "context_tokens": "context, tokens",
    "output_tokens": "output, tokens",
    "working_set_tokens": "working set, tokens",
}
_LABEL_WIDTH = 21


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_concurrency_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    concurrency = HostOptions(args.concurrency).concurrency
    source = load(args.inputs, **read_options(args))
    if isinstance(source, Trace):
        notes = [*trace_notes(source), *oddities(source), *lane_notes(source, concurrency)]
        facts = summarise(source, concurrency)
        rows = _trace_rows(facts)
    else:
        notes = source.notes
        facts = _event_facts(source)
        rows = [(key.replace("_", " "), _plain(value)) for key, value in facts.items()]
    if args.json:
        lines = [json.dumps({"name": source.name, **facts, "notes": notes}, indent=2)]
    else:
        table = (f"  {label:<{_LABEL_WIDTH}}{text}".rstrip() for label, text in rows)
        lines = [source.name, *table, *map(note_line, notes)]
    with open_output("-") as out:
        print(*lines, sep="\n", file=out)
    return 0


def _trace_rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    sram, hbm = ENVELOPES[facts["envelope"]]
    fits = facts["working_set_tokens"]["p90"] <= sram + hbm
    verdict = "the smallest that suits it" if fits else "the largest; the working set exceeds it"
    clock = f"{facts['concurrency']} lanes" if facts["concurrency"] else "the recorded clock"
    return [
        ("format", facts["format"] + (", synthetic" if facts["synthetic"] else "")),
        ("sessions", _plain(facts["sessions"])),
        ("requests", _plain(facts["requests"])),
        ("duration", f"{facts['duration_s']:,.0f} s on {clock}"),
        ("peak concurrency", _plain(facts["peak_concurrency"])),
        ("peak working set", f"{facts['peak_working_set_tokens']:,} tokens"),
        ("envelope", f"{facts['envelope']} ({sram:,} + {hbm:,} tokens), {verdict}"),
        *((key, _plain(facts[key])) for key in ("tools", "roles") if facts[key]),
        ("", "".join(f"{key:>14}" for key in facts["turns"])),
        *(
            (label, "".join(f"{_plain(value):>14}" for value in facts[key].values()))
            for key, label in _SPREADS.items()
        ),
    ]


def _event_facts(capture: EventFile) -> dict[str, Any]:
    tally = Tally.of(run_events(capture.stimuli, capture.config))
    names = {int(kind): kind.name.lower() for kind in EventKind}
    kinds = (names.get(s.kind, "unknown") for s in capture.stimuli if not isinstance(s, Commit))
    return {
        "format": "events",
        "policy": capture.policy or "unison",
        "sessions": tally.sessions,
        "requests": tally.requests,
        "events": tally.events,
        "commits": tally.commits,
        "by_kind": dict(Counter(kinds)),
        "settings": capture.settings,
    }


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}" for key, item in value.items())
    if isinstance(value, tuple):
        return "given" if any(value) else "all 0"
    if isinstance(value, float):
        return f"{value:,.3f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
