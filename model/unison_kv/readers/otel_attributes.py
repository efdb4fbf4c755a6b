"""What a span's attributes mean, by the GenAI conventions or a library's own."""

import re
from functools import lru_cache

from unison_kv.files.delimited import column_key
from unison_kv.readers.common import join_tools
from unison_kv.readers.otel_spans import Span
from unison_kv.readers.usage import Usage

# A count's name is some home, then what is counted. Spellings of both are too many to list.
_COUNT = re.compile(r"(?i)(?:.*?(?:usage(?:_details)?|token_count)\.)?(.*)")
_COUNTED = {
    "input": re.compile("(input|prompt)(tokens|tokencount)?"),
    "output": re.compile("(output|completion)(tokens|tokencount)?"),
    "total": re.compile("total(tokens|tokencount)?"),
    "written": re.compile("(?!.*(audio|image|cost|ephemeral|[0-9])).*cache(creation|write).*"),
    "read": re.compile("(?!.*(audio|image|cost|uncached)).*(cache(read|hit)|cached).*"),
}
SESSION = (
    "gen_ai.conversation.id",
    "session.id",
    "langfuse.session.id",
    "gen_ai.session.id",
    "conversation.id",
    *(
        home + name
        for name in ("session_id", "sessionId", "conversation_id", "thread_id", "chat_id")
        for home in (
            "traceloop.association.properties.",
            "langsmith.metadata.",
            "ai.telemetry.metadata.",
            "metadata.",
        )
    ),
    "session_id",
    "conversation_id",
)
_KIND = (
    "gen_ai.operation.name",
    "openinference.span.kind",
    "llm.request.type",
    "traceloop.span.kind",
    "langfuse.observation.type",
    "ai.operationId",
)
_INFERENCE = ("chat", "generate_content", "text_completion", "completion", "llm", "generation")
_GROUPING = re.compile(r"agent|chain|workflow|task|^ai\.\w+$")
_PROVIDER = ("gen_ai.provider.name", "gen_ai.system", "llm.system")
_TOOL_KINDS = ("execute_tool", "tool", "ai.toolcall")
_TOOL_NAME = ("gen_ai.tool.name", "tool.name", "traceloop.entity.name", "ai.toolCall.name")
_CALLED_TOOL = re.compile(r"(llm\.output_messages|gen_ai\.completion)\..*\.tool_calls\..*\.name")
_KEEPS_NO_CACHE = re.compile("embed|rerank")


class Meaning:
    def __init__(self, span: Span) -> None:
        self.span = span
        self.attributes = attributes = span.attributes
        self.kinds = [attributes.keyword(name) for name in _KIND if name in attributes]
        self.names: dict[str, str] = {}  # Of the counts that it has.
        for name in attributes.data:
            if (counted := _counted_by(name)) and name in attributes:
                known = self.names.get(counted)
                if not known or (name.startswith("gen_ai.") and not known.startswith("gen_ai.")):
                    self.names[counted] = name

    @property
    def has_tokens(self) -> bool:
        return "input" in self.names or ("total" in self.names and "output" in self.names)

    def count(self, counted: str) -> int | None:
        return self.attributes.count(self.names[counted]) if counted in self.names else None

    @property
    def usage(self) -> Usage:
        prompt, output = self.count("input"), self.count("output") or 0
        if prompt is None:
            prompt = max(0, (self.count("total") or 0) - output)
        return Usage(prompt, output, self.count("read"), self.count("written") or 0)

    @property
    def is_inference(self) -> bool:
        return any(kind in _INFERENCE for kind in self.kinds)

    @property
    def groups_calls(self) -> bool:
        return not self.is_inference and any(map(_GROUPING.search, self.kinds))

    @property
    def is_total(self) -> bool:
        return "aggregated" in self.names.get("input", "")

    @property
    def is_embedding(self) -> bool:
        attributes, record = self.attributes, self.span.record
        if any(map(_KEEPS_NO_CACHE.search, self.kinds)) or "embedding.model_name" in attributes:
            return True
        name = record.keyword(record.first_of("name", "span_name", "operationName"))
        model = attributes.keyword(attributes.first_of("gen_ai.request.model", "llm.model_name"))
        return bool(_KEEPS_NO_CACHE.search(name + model)) and not self.count("output")

    @property
    def is_tool(self) -> bool:
        return any(kind in _TOOL_KINDS for kind in self.kinds)

    @property
    def tool(self) -> str:
        """That a tool's span runs, or that a model's asks for."""
        names = [*filter(_CALLED_TOOL.fullmatch, self.attributes.data)]
        if self.is_tool:
            names = [self.attributes.first_of(*_TOOL_NAME)]
        return join_tools(map(self.attributes.text, names))

    @property
    def provider(self) -> str:
        return self.attributes.keyword(self.attributes.first_of(*_PROVIDER))


@lru_cache(maxsize=4096)
def _counted_by(name: str) -> str:
    found = _COUNT.match(name[:200])
    assert found is not None
    key, has_home = column_key(found[1]), found.start(1) > 0
    if not has_home and ("." in name or "token" not in key):
        return ""
    return next((counted for counted, keys in _COUNTED.items() if keys.fullmatch(key)), "")
