"""The flags that several commands share, and what they mean."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

from unison_kv.config import ENVELOPES, NO_HAZARD, RANGES, Config
from unison_kv.errors import InputError
from unison_kv.files.eventfile import EventFile
from unison_kv.files.hazardfile import read_hazard_file
from unison_kv.hazard import fit_hazard
from unison_kv.host import HostOptions
from unison_kv.readers import FORMATS
from unison_kv.tally import ratio
from unison_kv.timeline import DEFAULT_LANES, lanes_for
from unison_kv.trace import Trace

SYNTHETIC_NOTE = "the trace is synthetic: generated, not recorded"

_SETTING_HELP = {
    "slots": "rows of the session table",
    "sram": "SRAM capacity, tokens",
    "hbm": "HBM capacity, tokens",
    "penalty": "weight of the hazard in the score, microseconds",
    "gap_init": "a new session's gap average, microseconds",
    "bandwidth": "DMA tokens per microsecond, times 65536",
    "max_steps": "TIDE steps in one gap; 0 turns TIDE off",
}


class Setup(NamedTuple):
    """What to run, once the flags are applied to a trace or an event file."""

    source: Trace | EventFile  # An event file's commits now carry the flags too.
    config: Config
    host: HostOptions
    notes: list[str]


def add_input_arguments(parser: argparse.ArgumentParser, nargs: str = "+") -> None:
    parser.add_argument(
        "inputs",
        nargs=nargs,
        metavar="FILE",
        help="files, folders or tar or zip archives, plain or compressed; - is standard input",
    )
    parser.add_argument(
        "--format",
        choices=FORMATS,
        metavar="NAME",
        help=f"{', '.join(FORMATS)} (default: told by the content)",
    )
    parser.add_argument(
        "--strict", action="store_true", help="refuse a log with a bad line, and skip none"
    )
    parser.add_argument(
        "--columns",
        metavar="FIELD=NAME,...",
        help="a table's own column names, such as session=chat,arrival_s=ts,prompt_tokens=n_in",
    )
    parser.add_argument(
        "--session-key", metavar="NAME", help="the span attribute or column that names the session"
    )


def read_options(args: argparse.Namespace) -> dict[str, Any]:
    """What the input flags ask of `readers.load` or `load_trace`."""
    return {key: getattr(args, key) for key in ("format", "strict", "columns", "session_key")}


def add_output_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="compressed if it ends in .gz or .xz (default: standard output)",
    )


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scheduler settings (they override an event file's)")
    group.add_argument("--envelope", choices=ENVELOPES, help="a named pair of --sram and --hbm")
    for key in RANGES:
        group.add_argument(
            f"--{key.replace('_', '-')}",
            type=int,
            metavar="N",
            help=f"{_SETTING_HELP.get(key, key)} (default: {getattr(Config(), key)})",
        )
    group.add_argument(
        "--trim",
        action=argparse.BooleanOptionalAction,
        help="a victim gives up only the tail that is needed, as in a serving engine",
    )


def add_host_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("from a trace to events")
    add_concurrency_argument(group)
    group.add_argument("--pin", action="store_true", help="never evict a running request")
    group.add_argument(
        "--no-completions", action="store_true", help="never tell the core that a session is over"
    )


def add_concurrency_argument(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--concurrency",
        type=int,
        metavar="K",
        help="run K sessions at once (default: the recorded clock, or 32 if most start at 0)",
    )


def add_hazard_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hazard",
        metavar="FILE|fit|online|none",
        help="the hazard table: from `unison-kv hazard`, fitted on this trace (the default), "
        "refitted as sessions complete, or all 0",
    )


def config_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The keys of Config that flags gave, the hazard table aside."""
    keys = (*RANGES, "trim")
    settings = {key: value for key in keys if (value := getattr(args, key, None)) is not None}
    if envelope := getattr(args, "envelope", None):
        if "sram" in settings or "hbm" in settings:
            raise InputError("give --envelope, or --sram and --hbm, not both")
        settings["sram"], settings["hbm"] = ENVELOPES[envelope]
    return settings


def host_options(args: argparse.Namespace) -> HostOptions:
    online = getattr(args, "hazard", None) == "online"
    if online and args.no_completions:
        raise InputError(
            "--hazard online learns from completions, which --no-completions withholds"
        )
    return HostOptions(args.concurrency, args.pin, not args.no_completions, online)


def prepare(args: argparse.Namespace, source: Trace | EventFile) -> Setup:
    """Apply the flags of the config, host and hazard groups to what `readers.load` gave."""
    settings = config_settings(args)
    host = host_options(args)
    if isinstance(source, EventFile):
        return _prepare_events(source, settings, host, args.hazard)
    choice = args.hazard or "fit"
    if choice == "fit":
        hazard, origin = fit_hazard(source.sessions), "was fitted on this same trace"
    elif choice == "online":
        hazard, origin = NO_HAZARD, "starts empty and is refitted as sessions complete"
    else:
        hazard, origin = _given_hazard(choice), "is all 0" if choice == "none" else f"is {choice}"
    notes = [
        *trace_notes(source),
        *lane_notes(source, host.concurrency),
        f"the hazard table {origin}",
    ]
    return Setup(source, Config(**settings, hazard=hazard), host, notes)


def _prepare_events(
    source: EventFile, settings: dict[str, Any], host: HostOptions, hazard: str | None
) -> Setup:
    if hazard in ("fit", "online"):
        raise InputError(f"is an event file, but --hazard {hazard} needs a trace", source.name)
    if hazard is not None:
        settings["hazard"] = _given_hazard(hazard)
    notes = list(source.notes)
    if host != HostOptions():
        notes.append("--concurrency, --pin and --no-completions do not apply to an event file")
    source = source.overridden(settings)
    return Setup(source, source.config, HostOptions(), notes)


def _given_hazard(choice: str) -> tuple[int, ...]:
    if choice == "none":
        return NO_HAZARD
    entries = choice.replace(" ", "").split(",")
    if len(entries) > 1 and all(entry.isdecimal() and len(entry) < 10 for entry in entries):
        return tuple(map(int, entries))
    return read_hazard_file(choice)


def trace_notes(trace: Trace) -> list[str]:
    """What a reader of results should know about the trace behind them."""
    return [SYNTHETIC_NOTE, *trace.notes] if trace.synthetic else list(trace.notes)


def lane_notes(trace: Trace, concurrency: int | None) -> list[str]:
    if concurrency is not None:
        return []
    if lanes := lanes_for(trace, None):
        return [f"most sessions start at 0, so they run with --concurrency {lanes}"]
    if len(trace.sessions) >= DEFAULT_LANES and _mean_open_sessions(trace) < 2:
        return ["few sessions overlap on the recorded clock; --concurrency K runs K at once"]
    return []


def _mean_open_sessions(trace: Trace) -> float:
    starts = [session.requests[0].arrival for session in trace.sessions]
    ends = [session.requests[-1].arrival for session in trace.sessions]
    return ratio(sum(ends) - sum(starts), max(ends) - min(starts))


def note_line(note: str) -> str:
    return note if note.startswith("warning:") else f"note: {note}"


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(note_line(note), file=sys.stderr)
