"""AIPerf's and Dynamo's `mooncake_trace` files with sessions.

AIPerf's line holds a turn's new input. Dynamo's converters write the whole context under the same
names, which shows in hashes that repeat from turn to turn.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from unison_kv.errors import InputError
from unison_kv.files.records import Record
from unison_kv.files.values import MILLISECONDS, BadValueError
from unison_kv.readers.block_hashes import BlockTree, block_ids, settle
from unison_kv.readers.builder import Builder, Draft
from unison_kv.readers.common import NO_MODEL_TIME
from unison_kv.trace import Request

_HEADING = "dynamo.agentic_mooncake"
_BLOCK_TOKENS = 512
_DYNAMO_KEYS = ("not_before_ms", "play_id", "wait_for")


class _Turn(NamedTuple):
    timestamp: int | None
    delay: int | None
    duration: int | None
    input: int
    output: int
    line: int
    prefix: str  # Of the input alone.


def recognises(data: dict[str, Any]) -> bool:
    has_lengths = "input_length" in data or ("output_length" in data and "pre_gap" not in data)
    has_turns = any(key in data for key in ("session_id", "delay", "not_before_ms"))
    return (has_lengths and has_turns) or data.get("schema") == _HEADING


def read(records: Iterable[Record], builder: Builder) -> None:
    sessions: dict[Draft, list[_Turn]] = {}
    plays: dict[tuple[str, str], Draft] = {}
    earlier: dict[str, _Turn] = {}
    evidence = _Evidence()
    first_session = len(builder.drafts)
    trees: defaultdict[str, BlockTree] = defaultdict(lambda: BlockTree(builder))
    block_tokens, ids_by_play = _BLOCK_TOKENS, False
    for index, record in enumerate(records):
        if record.keyword("schema") == _HEADING and "input_length" not in record:
            block_tokens = record.count("block_size", block_tokens)
            ids_by_play = record.keyword("hash_id_scope") == "local"
            continue
        tree = trees[record.text("play_id") if ids_by_play else ""]
        request = Request(0, None, record.count("input_length"))
        turn = _turn(record, tree.named(request, block_ids(record), block_tokens), earlier)
        if name := record.text("session_id"):
            key = record.text("play_id"), name
            if key not in plays:
                plays[key] = builder.whole_session(name)
            sessions.setdefault(plays[key], []).append(turn)
            evidence.add(record, plays[key])
        else:
            builder.notes.count("requests with no session id, each taken as a session")
            _add_turns(builder.whole_session(f"request-{index}"), [turn], True, builder)

    if evidence.whole_context:
        builder.notes.say("input_length was taken as the whole context, as Dynamo writes it")
    else:
        builder.notes.say("input_length was taken as new input, added to the session's history")
    while sessions:
        _add_turns(*sessions.popitem(), evidence.whole_context, builder)
    settle(builder.drafts[first_session:])


def _turn(record: Record, named: Request, earlier: dict[str, _Turn]) -> _Turn:
    time_key = record.first_of("timestamp", "created_time", "not_before_ms")
    timestamp = record.optional_time(time_key, MILLISECONDS)
    for dependency in record.children("dependencies"):
        other = earlier.get(dependency.text("request_id"))
        if other and other.timestamp is not None:
            ran = 0 if dependency.keyword("trigger") == "dispatch" else other.duration or 0
            ready = other.timestamp + ran + (dependency.duration("delay_ms", MILLISECONDS) or 0)
            timestamp = max(ready, timestamp or 0)
    delay = record.duration(record.first_of("delay", "delay_ms"), MILLISECONDS)
    if wait := record.duration("tool_wait_ms", MILLISECONDS):
        delay = (delay or 0) + wait
    turn = _Turn(
        timestamp,
        delay,
        record.duration("recorded_api_time_ms", MILLISECONDS),
        named.prompt,
        record.count("output_length", 0),
        record.line,
        named.prefix,
    )
    if "not_before_ms" in record:
        earlier[record.text("request_id")] = turn
    return turn


class _Evidence:
    """Whether a file's lengths are whole contexts."""

    def __init__(self) -> None:
        self.by_dynamo = False
        self.votes = 0
        self.openings: dict[Draft, str] = {}

    def add(self, record: Record, session: Draft) -> None:
        self.by_dynamo |= any(key in record.data for key in _DYNAMO_KEYS)
        if blocks := record.items("hash_ids"):
            first = str(blocks[0]).removesuffix(".0")
            if session in self.openings:
                self.votes += 1 if self.openings[session] == first else -1
            self.openings[session] = first

    @property
    def whole_context(self) -> bool:
        return self.by_dynamo or self.votes > 0


def _add_turns(session: Draft, turns: list[_Turn], whole_context: bool, builder: Builder) -> None:
    timed = all(turn.timestamp is not None for turn in turns)
    if timed:
        turns.sort(key=lambda turn: turn.timestamp or 0)
    # Neither history nor a clock of delays carries over from another file.
    session.whole = not (timed and whole_context) or session.name.startswith("request-")
    time = history = 0
    for timestamp, delay, duration, new_input, output, line, prefix in turns:
        if timestamp is None and delay is None and session.requests:
            builder.notes.count("turns with no timestamp or delay, sent straight after the last")
        if duration is None:
            builder.notes.say(NO_MODEL_TIME)
        time = time + (delay or 0) if timestamp is None else timestamp
        done = None if duration is None else time + duration
        prefix = "" if history else prefix
        try:
            session.add(Request(time, done, history + new_input, output, prefix=prefix))
        except BadValueError as error:
            hint = "if input_length is the whole context, use --format mooncake"
            cause = f"with its history, {error}; {hint}" if history else str(error)
            raise InputError(cause, builder.source, line) from None
        time += duration or 0
        history += 0 if whole_context else new_input + output
