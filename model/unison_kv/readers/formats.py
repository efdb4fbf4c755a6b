"""The formats, each of which is a module.

One for CSV has `LAYOUT` and `read(table, builder)`. One for JSON has `recognises(object)` and
`read(records, builder)`. It sets `ORDER_BY_START` if its sessions come in no order of their own,
and `IS_LOG` if a running tool writes it, so that a bad line is to be expected.
"""

from types import ModuleType

from unison_kv.files import eventfile
from unison_kv.readers import (
    aiperf,
    atif,
    burstgpt,
    canonical,
    claude_code,
    codex,
    dynamo,
    gemini_cli,
    kv_cache_tester,
    llmservingsim,
    mini_swe_agent,
    mooncake,
    opencode,
    openhands,
    otel,
    qwen_bailian,
    tracelab,
)

CSV_FORMATS: dict[str, ModuleType] = {
    "canonical": canonical,
    "events": eventfile,
    "burstgpt": burstgpt,
}
# An object is of the first that recognises it.
JSON_FORMATS: dict[str, ModuleType] = {
    "gemini-cli": gemini_cli,
    "claude-code": claude_code,
    "codex": codex,
    "opencode": opencode,
    "openhands": openhands,
    "mini-swe-agent": mini_swe_agent,
    "kv-cache-tester": kv_cache_tester,
    "tracelab": tracelab,
    "atif": atif,
    "llmservingsim": llmservingsim,
    "otel": otel,
    "dynamo": dynamo,
    "qwen-bailian": qwen_bailian,
    "aiperf": aiperf,
    "mooncake": mooncake,
}
ANY_TABLE = "table"
FORMATS = (*CSV_FORMATS, *JSON_FORMATS, ANY_TABLE)
