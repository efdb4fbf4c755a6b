"""Which column of a table of requests is which: by the names that gateways and clouds use."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from unison_kv.errors import InputError
from unison_kv.files.delimited import column_key
from unison_kv.files.values import MICROSECONDS, MILLISECONDS, NANOSECONDS, SECONDS, printable

# Each field's names, the likeliest first. Case, signs, a unit and what precedes a dot are ignored.
_NAMES = {
    "session": "session session_id conversation_id conversation conv_id thread_id chat_id "
    "helicone_session_id litellm_session_id x_session_id session_key session_name dialog_id "
    "trajectory_id episode_id trace_id",
    "turn": "turn turn_index turn_idx turn_number round_idx round_index",
    "arrival_s": "arrival arrival_time arrived_at start_time start started_at start_timestamp "
    "request_start_time request_start request_timestamp request_created_at request_received "
    "received_at requested_at sent_at timestamp created_at created time_generated event_time "
    "request_time logging_time time_stamp ts datetime time",
    "day": "date day",
    "done_s": "done end_time end ended_at end_timestamp finished_at finish_time completed_at "
    "request_end_time request_end response_created_at response_timestamp",
    "duration_s": "duration request_duration latency e2e_latency request_latency total_latency "
    "response_latency elapsed elapsed_time response_time total_time generation_time",
    "prompt_tokens": "prompt_tokens input_tokens prompt_token_count input_token_count "
    "tokens_prompt tokens_input tokens_in in_tokens context_tokens request_tokens req_units "
    "num_prompt_tokens num_input_tokens num_prefill_tokens prefill_tokens total_input_tokens "
    "input_tokens_total prompt_length prompt_len input_length input_len input_sequence_length isl "
    "prompt_eval_count usage_input usage_details_input input_usage token_count_prompt "
    "n_prompt_tokens n_input_tokens",
    "output_tokens": "output_tokens completion_tokens completion_token_count output_token_count "
    "candidates_token_count tokens_completion tokens_output tokens_out out_tokens "
    "generated_tokens response_tokens res_units num_completion_tokens num_output_tokens "
    "num_generated_tokens num_decode_tokens decode_tokens total_output_tokens output_length "
    "output_len completion_length output_sequence_length osl eval_count usage_output "
    "usage_details_output output_usage token_count_completion n_output_tokens",
    "cached_tokens": "cached_tokens cache_read_input_tokens cache_read_input_token_count "
    "cache_read_tokens cached_input_tokens cached_prompt_tokens tokens_cached input_cached_tokens "
    "cached_content_token_count prompt_cache_read_tokens prompt_cache_hit_tokens "
    "cache_read",
    "cache_write_tokens": "cache_write_tokens cache_creation_input_tokens cache_creation_tokens "
    "cache_write_input_tokens cache_write_input_token_count prompt_cache_write_tokens cache_write",
    "total_tokens": "total_tokens total_token_count",
    "reasoning_tokens": "reasoning_tokens thoughts_token_count tokens_reasoning",
    "calls": "num_model_requests request_count api_requests",
    "history_tokens": "history_tokens prefix_len",
    "gap_before_s": "gap_before pre_gap inter_request_latency",
    "gap_after_s": "gap_after tool_wait_after",
    "request_id": "request_id generation_id response_id id",
    "operation": "call_type run_type span_kind operation operation_name endpoint type",
    "messages": "messages input",
    "tool": "tool tool_name",
    "role": "role agent_name",
    "kept_tokens": "kept_tokens",
    "shared_prefix": "shared_prefix",
}
FIELDS = tuple(_NAMES)
TEXTS = ("session", "day", "request_id", "operation", "messages", "tool", "role", "shared_prefix")
UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), SECONDS),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), MILLISECONDS),
    **dict.fromkeys(("us", "micros", "microseconds"), MICROSECONDS),
    **dict.fromkeys(("ns", "nano", "nanos", "nanoseconds"), NANOSECONDS),
}

_RANKS = {
    column_key(name): (field, rank)
    for field, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}
_UNIT = "|".join(UNITS)
_SUFFIX = re.compile(rf"(.+?)(?:in)?(?:unix|epoch|utc)?({_UNIT})?")
_STATED_UNIT = re.compile(rf"(?i)(?:[\W_]|(?-i:(?<=[a-z])(?=[A-Z])))({_UNIT})\W*$")
# The last part of a longer name says too little if it is one of these.
_VAGUE = {"id", "input", "type", "role", "start", "end", "date", "turn", "tool", "messages"}
# Words around a name that leave its meaning alone, unlike `max` or `audio`.
_BEFORE = re.compile(r"(?i)^(usage|llm|gen_?ai|properties|attributes|metadata|num|number of)[\W_]+")
_AFTER = re.compile(r"(?i)(tokens|length)[\W_]+(total|count|value|used|d)\W*$")


class Column(NamedTuple):
    at: int
    name: str
    unit: int | None  # Of a time, if its name or the user tells.


class Columns:
    """The usual names, and those that the user gave."""

    def __init__(self, given: str | Mapping[str, str] | None, session_key: str = "") -> None:
        self.given: dict[str, tuple[str, int | None]] = {}
        for key, name in _pairs(given or {}):
            stem, _, suffix = key.rpartition("_")
            field, unit = (f"{stem}_s", UNITS[suffix]) if suffix in UNITS else (key, None)
            field = f"{field}_s" if f"{field}_s" in FIELDS else field
            if field not in FIELDS or field in self.given:
                fault = "names twice" if field in FIELDS else "has no field"
                raise InputError(f"--columns {fault} {key!r}; the fields are {', '.join(FIELDS)}")
            self.given[field] = name, unit
        self.insist = bool(self.given)
        if session_key:
            self.given.setdefault("session", (session_key, None))
        self.find = lru_cache(maxsize=256)(self._find)

    def _find(self, header: tuple[str, ...]) -> dict[str, Column]:
        found: dict[str, Column] = {}
        for field, (name, unit) in self.given.items():
            if (at := _index_of(name, header)) is not None:
                stated = _STATED_UNIT.search(header[at].replace("µ", "u"))
                # `arrival_s=start_ms` names the field, and the column knows its own unit.
                unit = UNITS[stated[1].lower()] if stated and unit in (SECONDS, None) else unit
                found[field] = Column(at, header[at].strip(), unit)
        taken = {column.at for column in found.values()}
        meanings = ((_meaning(name[:200]), at) for at, name in enumerate(header))
        for (_, field, unit), at in sorted(
            (pair for pair in meanings if pair[0][1] and pair[1] not in taken),
            key=lambda pair: pair[0][0],
        ):
            if field not in self.given:
                found.setdefault(field, Column(at, header[at].strip(), unit))
        if "day" in found and "arrival_s" not in found and "arrival_s" not in self.given:
            found["arrival_s"] = found.pop("day")
        return found

    def missing(self, found: Mapping[str, object]) -> list[str]:
        """The fields without which these columns are no table of requests."""
        has_gaps = "gap_before_s" in found or "gap_after_s" in found
        needs = {
            "arrival_s": "arrival_s" in found or "done_s" in found or has_gaps,
            "prompt_tokens": "prompt_tokens" in found
            or ("total_tokens" in found and "output_tokens" in found)
            or (has_gaps and "messages" in found),
            **{field: field in found for field in self.given},
        }
        return [field for field, met in needs.items() if not met]

    def refusal(self, header: Sequence[str]) -> str:
        missing = self.missing(self.find(tuple(header)))
        shown = ", ".join(repr(printable(name)[:80]) for name in header[:40])
        listing = f"the columns are {shown}{', ...' * (len(header) > 40)}"
        if absent := [self.given[field][0] for field in missing if field in self.given]:
            return f"has no column {absent[0]!r}; {listing}; correct --columns or --session-key"
        flag = ",".join(f"{field}=NAME" for field in missing or ("arrival_s", "prompt_tokens"))
        return f"{listing}; if it is a table of requests, use --columns {flag}"


def _pairs(given: str | Mapping[str, str]) -> list[tuple[str, str]]:
    if isinstance(given, str):
        # A comma inside a column's name starts no pair.
        parts = [part.partition("=") for part in re.split(r",(?=[^,]*=)", given.strip(", "))]
        pairs = [(key, name) for key, _, name in parts]
    else:
        pairs = list(given.items())
    for key, name in pairs:
        if not name.strip():
            raise InputError(f"--columns takes FIELD=NAME pairs, but {key!r} has no name")
    return [(key.strip().lower(), name.strip()) for key, name in pairs]


def _index_of(name: str, header: Sequence[str]) -> int | None:
    key = column_key(name)
    exact = (at for at, cell in enumerate(header) if cell.strip() == name)
    loose = (at for at, cell in enumerate(header) if key and column_key(cell[:200]) == key)
    nested = (at for at, cell in enumerate(header) if cell.endswith(f".{name}"))
    return next(chain(exact, loose, nested), None)


@lru_cache(maxsize=4096)
def _meaning(name: str) -> tuple[tuple[int, int], str, int | None]:
    """How good a name this is, for which field, and its unit. The field is empty if for none."""
    parts = name.split(".")
    if "cost" in name.lower() or "price" in name.lower():
        parts = []
    for skipped in range(len(parts)):
        key = column_key("".join(parts[skipped:]))
        suffixed = _SUFFIX.fullmatch(key)
        if key in _RANKS and not (skipped and key in _VAGUE):
            return (_RANKS[key][1], skipped), _RANKS[key][0], None
        if suffixed and suffixed[1] in _RANKS:
            field, rank = _RANKS[suffixed[1]]
            # `starts` and `times` are no seconds, but `start_s` is.
            is_plural = suffixed[2] == "s" and not _STATED_UNIT.search(name)
            if field.endswith("_s") and not is_plural:
                return (rank, skipped), field, UNITS.get(suffixed[2] or "")
    bare = _AFTER.sub(r"\1", _BEFORE.sub("", name)) if parts else name
    if bare != name and column_key(bare) not in _VAGUE:
        (rank, _), field, unit = _meaning(bare)
        return (rank, len(parts)), field, unit
    return (0, 0), "", None
