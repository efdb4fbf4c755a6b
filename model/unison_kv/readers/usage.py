"""Token counts as providers report them, and estimates where a log has none."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from unison_kv.files.records import Record

CACHED_ADDED = "calls whose input_tokens left out cached tokens, which were added"

_COUNT_NAME = re.compile(r"(?im)(input|prompt|output|completion)_?token(s|_?count)$|token_count\.")
_SHORT_NAMES = ("input", "output")
_PIECE = re.compile(r"[A-Za-z]{1,5}|\d{1,3}|[!-/:-@\[-`{-~]{1,3}|\S")


class Usage(NamedTuple):
    prompt: int  # As logged.
    output: int
    read: int | None = None  # From the provider's cache.
    written: int = 0  # To it.

    @property
    def leaves_out_cache(self) -> bool:
        """Whether the counts themselves show that `prompt` is not the whole context."""
        return (self.read or 0) + self.written > self.prompt

    @property
    def with_cache(self) -> int:
        return self.prompt + (self.read or 0) + self.written


def anthropic_usage(usage: Record) -> Usage:
    read = usage.optional_count("cache_read_input_tokens")
    written = usage.count("cache_creation_input_tokens", 0)
    if not written and usage.has_object("cache_creation"):
        by_lifetime = usage.child("cache_creation")
        written = sum(by_lifetime.count(key, 0) for key in by_lifetime.data)
    fresh = usage.count("input_tokens", 0 if read or written else None)
    return Usage(fresh, usage.count("output_tokens", 0), read, written)


def response_usage(usage: Record) -> Usage:
    """The `usage` of a response of OpenAI's, Anthropic's or LiteLLM's; cache reads included."""
    is_openai = "prompt_tokens" in usage or "input_tokens_details" in usage
    if not is_openai and ("input_tokens" in usage or "completion_tokens" not in usage):
        counts = anthropic_usage(usage)
        return counts._replace(prompt=counts.with_cache)
    details = usage.child(usage.first_of("prompt_tokens_details", "input_tokens_details"))
    read = usage.optional_count("cache_read_input_tokens")
    if not read and "cached_tokens" in details:
        read = details.count("cached_tokens")
    prompt = usage.count(usage.first_of("prompt_tokens", "input_tokens"))
    return Usage(
        prompt + read if read and read > prompt else prompt,
        usage.count(usage.first_of("completion_tokens", "output_tokens"), 0),
        read,
        usage.count("cache_creation_input_tokens", 0),
    )


def carries_usage(value: Any) -> bool:
    """Whether token counts stand anywhere in this JSON value."""
    pending = [value]
    while pending:
        value = pending.pop()
        if isinstance(value, list):
            pending += value
        elif isinstance(value, dict):
            tokens = value.get("tokens")
            if isinstance(tokens, dict) and any(name in tokens for name in _SHORT_NAMES):
                return True
            # OTLP spells an attribute as {"key": name, "value": ...}.
            if _COUNT_NAME.search("\n".join(map(str, (*value, value.get("key"))))):
                return True
            pending += value.values()
    return False


def estimate_tokens(value: Any) -> int:
    """Of all the text in a JSON value: a token for each short word, syllable or run of signs."""
    return sum(_PIECE.subn("", text)[1] for text in texts_in(value))


def texts_in(value: Any) -> Iterator[str]:
    pending = [value]
    while pending:
        value = pending.pop()
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            pending += value.values() if isinstance(value, dict) else value
