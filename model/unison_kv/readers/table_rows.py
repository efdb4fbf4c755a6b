"""Makes a request of a table's row, whose units and way of counting are judged from a sample."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import median

from unison_kv.config import MAX_U32
from unison_kv.files.dates import DateSpelling
from unison_kv.files.delimited import column_key, from_cell
from unison_kv.files.notes import Notes
from unison_kv.files.values import (
    MICROSECONDS,
    MILLISECONDS,
    NANOSECONDS,
    SECONDS,
    BadValueError,
    Values,
    printable,
)
from unison_kv.readers.builder import Builder, Draft
from unison_kv.readers.canonical import shared_prefix
from unison_kv.readers.columns import FIELDS, UNITS, Column
from unison_kv.readers.common import NO_MODEL_TIME
from unison_kv.readers.usage import CACHED_ADDED, Usage, estimate_tokens
from unison_kv.trace import Request

_UNIT_NAMES = {SECONDS: "seconds", MILLISECONDS: "ms", MICROSECONDS: "µs", NANOSECONDS: "ns"}
# A Unix time of this century has about this many digits in each unit.
_UNIT_BY_DIGITS = ((18, NANOSECONDS), (15, MICROSECONDS), (12, MILLISECONDS))
_LONGEST_CALL = 150  # Seconds. A median duration above this is in ms.
_WITH_UNIT = re.compile(rf"\s*([\d.,]+) ?({'|'.join(UNITS)})\s*")
_LEADING_DIGITS = re.compile(r"\s*(\d+)(?:[.,]\d*)?\s*")
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d")
_GROUPINGS = ("chain", "workflow")
_COUNTS = ("prompt", "output", "cached", "cache_write", "history", "total", "reasoning")
_TOTALS = ("total", "totals", "sum")

Row = Mapping[str, str]


class Rows:
    def __init__(
        self, builder: Builder, values: Values, found: Mapping[str, Column], sample: list[Row]
    ) -> None:
        self.builder = builder
        self.notes = builder.notes
        self.values = values
        self.found = found
        self.sample = sample
        self.times = [field for field in ("arrival_s", "done_s") if field in found]
        self.units: dict[str, int] = {}
        self.clocks: dict[Draft, int] = {}  # Where gaps stand for times: each session's next.
        self.dates = DateSpelling(self._dated(row, field) for row in sample for field in self.times)
        self.occurrences: Counter[int] = Counter()
        self.sum = 0  # Of the prompts as logged.
        used = (f"{field}={found[field].name}" for field in FIELDS if self._matters(field))
        self.notes.say(printable(f"the columns were taken as {','.join(used)}"))
        if "done_s" not in found and "duration_s" not in found:
            self.notes.say(NO_MODEL_TIME)
        if "output_tokens" not in found:
            self.notes.say(
                "found no column of output tokens; --columns output_tokens=NAME names it"
            )
        # Anthropic and Bedrock count cached tokens beside the input, and OpenAI inside the prompt.
        prompt, cached = (
            column_key(found[field].name.rpartition(".")[2]) if field in found else ""
            for field in ("prompt_tokens", "cached_tokens")
        )
        self.cache_is_apart = prompt.startswith("input") and cached.startswith("cachereadinput")
        for row in sample:
            with suppress(BadValueError):
                counts = (row.get(f"{kind}_tokens") or "0" for kind in ("prompt", "cached"))
                fresh, read = (Values(Notes()).count("", cell) for cell in counts)
                self.cache_is_apart |= 0 < fresh < read

    def _matters(self, field: str) -> bool:
        return field in self.found and field not in ("messages", "operation", "total_tokens", "day")

    def is_total(self, row: Row) -> bool:
        labels = (row.get(field, "") for field in ("session", *self.times))
        return (
            any(label.strip().lower() in _TOTALS for label in labels)
            and self.sum > 0
            and (
                self.sum == self.values.count("total", row.get("prompt_tokens", ""), sys.maxsize, 0)
            )
        )

    def add(self, row: Row, line: int) -> None:
        operation = row.get("operation", "").strip().lower()
        if "embed" in operation:
            self.notes.count("skipped embeddings, which keep no KV cache")
            return
        if operation in _GROUPINGS:
            self.notes.count("skipped chains and workflows, which add up their calls")
            return
        usage = self._usage(row)
        if usage is None:
            self.builder.no_usage(line)
            return
        name = self._text(row, "session")
        named = bool(name) and name.lower() != "nan"
        session = self.builder.session(name) if named else None
        arrival, done = self._times(row, session)
        kept = self._optional(row, "kept_tokens", self.values.count)
        request = Request(
            arrival,
            done,
            usage.prompt,
            usage.output,
            self._text(row, "tool"),
            self._text(row, "role"),
            kept,
            shared_prefix(self._text(row, "shared_prefix")),
            usage.read,
        )
        if self._is_repeat(row.get("request_id"), name if named else "", request):
            self.notes.count("skipped requests that another row repeats")
            return
        if session is None:
            self.notes.count("requests with no session (see --columns), each a single turn")
            session = self.builder.whole_session(f"request-{self.builder.next_number()}")
        turn = row.get("turn", "").strip()
        session.add(
            request, min(int(turn), MAX_U32) if turn.isdecimal() and len(turn) < 20 else None
        )

    def _is_repeat(self, request_id: str | None, session: str, request: Request) -> bool:
        """With no id, equal rows of one file are two calls, and of two files are one."""
        key = hash((request_id, session, request))
        if request_id or not session:
            return bool(request_id) and self.builder.is_repeat(key)
        self.occurrences[key] += 1
        return self.builder.is_repeat(hash((key, self.occurrences[key])))

    def _text(self, row: Row, field: str) -> str:
        text = from_cell(row[field]) if field in row else ""
        return "" if not text or self.values.is_empty(text) else printable(text)

    def _optional(self, row: Row, field: str, parse: Callable[[str, str], int]) -> int | None:
        cell = row.get(field)
        # pandas writes NaN for an empty cell.
        if not cell or self.values.is_empty(cell) or cell.lower() == "nan":
            return None
        return parse(self.found[field].name, cell)

    def _usage(self, row: Row) -> Usage | None:
        prompt, output, read, written, history, total, reasoning = (
            self._optional(row, f"{kind}_tokens", self.values.count) for kind in _COUNTS
        )
        if "prompt_tokens" not in self.found and {"total_tokens", "output_tokens"} <= {*self.found}:
            self.notes.say("the prompt tokens were taken as the total less the output")
            prompt = total and max(0, total - (output or 0))
        elif "prompt_tokens" not in self.found:
            self.notes.say("the table has no prompt tokens, so they were estimated from the text")
            prompt = estimate_tokens(row["messages"])
        self.sum += prompt or 0
        usage = Usage((prompt or 0) + (history or 0), output or 0, read, written or 0)
        if prompt is None or not usage.with_cache + usage.output:
            return None
        # Gemini counts thoughts beside the output, and OpenAI inside it.
        if reasoning and (
            total == usage.prompt + usage.output + reasoning or reasoning > usage.output
        ):
            usage = usage._replace(output=usage.output + reasoning)
        if usage.with_cache > usage.prompt:
            apart = self.cache_is_apart and total != usage.prompt + usage.output
            if apart or usage.leaves_out_cache or total == usage.with_cache + usage.output:
                self.notes.count(CACHED_ADDED)
                usage = usage._replace(prompt=usage.with_cache)
        calls = self._optional(row, "calls", self.values.count) or 1
        if calls > 1:
            self.notes.count("warning: rows that sum several calls, estimated as one of mean size")
            return Usage(usage.prompt // calls, usage.output // calls)
        return usage

    def _times(self, row: Row, session: Draft | None) -> tuple[int, int | None]:
        arrival, done = self._time(row, "arrival_s"), self._time(row, "done_s")
        duration = self._duration(row, "duration_s")
        has_gaps = "gap_before_s" in self.found or "gap_after_s" in self.found
        if has_gaps and not arrival:
            arrival = 0
            if session in self.clocks:
                arrival = self.clocks[session] + (self._duration(row, "gap_before_s") or 0)
        if arrival is None and done is not None and ("arrival_s" not in self.found or duration):
            arrival = done - (duration or 0)
        if arrival is None:
            raise BadValueError(self.found[self.times[0]].name, "", "is missing")
        if done is None and duration is not None:
            done = arrival + duration
        elif done is None and ("done_s" in self.found or "duration_s" in self.found):
            self.notes.count("requests with no end, taken to end as they arrive")
        if has_gaps and session:
            self.clocks[session] = (done or arrival) + (self._duration(row, "gap_after_s") or 0)
        return arrival, done

    def _time(self, row: Row, field: str) -> int | None:
        def parse(name: str, cell: str) -> int:
            if ":" in cell:
                cell = self.dates.as_iso(self._dated(row, field))
            return self.values.time(name, cell, self._unit(field, cell))

        return self._optional(row, field, parse)

    def _dated(self, row: Row, field: str) -> str:
        cell = row.get(field, "")
        return f"{row.get('day', '')} {cell}".strip() if _TIME_OF_DAY.match(cell) else cell

    def _duration(self, row: Row, field: str) -> int | None:
        def parse(name: str, cell: str) -> int:
            if stated := _WITH_UNIT.fullmatch(cell):
                return self.values.duration(name, stated[1], UNITS[stated[2]])
            return self.values.duration(name, cell, self._unit(field, cell))

        return self._optional(row, field, parse)

    def _unit(self, field: str, cell: str) -> int:
        if field not in self.units:
            cells = (cell, *(row.get(field, "") for row in self.sample))
            wholes = [found[1] for found in map(_LEADING_DIGITS.fullmatch, cells) if found]
            size = median([int(whole[:30]) for whole in wholes] or [0])
            stated = self.found[field].unit
            if field in ("arrival_s", "done_s"):
                guess = next((u for n, u in _UNIT_BY_DIGITS if size >= 10 ** (n - 1)), SECONDS)
                unit = guess if stated in (None, SECONDS) else stated
                is_guess = unit not in (stated, SECONDS)
            else:
                guess = MILLISECONDS if size > _LONGEST_CALL and "gap" not in field else SECONDS
                unit, is_guess = guess if stated is None else stated, stated is None
            self.units[field] = unit = SECONDS if unit is None else unit
            if is_guess:
                name, stem = self.found[field].name, field.removesuffix("_s")
                hint = f"--columns {stem}_s=NAME or {stem}_ms=NAME states the unit"
                self.notes.say(printable(f"{name} was taken to be in {_UNIT_NAMES[unit]}; {hint}"))
        return self.units[field]
