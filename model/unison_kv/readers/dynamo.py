"""Dynamo's request trace (`DYN_REQUEST_TRACE=1`): a JSON line as each request or tool ends."""

from collections.abc import Iterable, Sequence
from typing import Any

from unison_kv.files.records import Record
from unison_kv.files.values import MILLISECONDS
from unison_kv.readers.block_hashes import BlockTree, block_ids, settle
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import SUBAGENT_ROLE, join_tools
from unison_kv.trace import Request

IS_LOG = True
ORDER_BY_START = True

_SCHEMAS = ("dynamo.request.trace.", "dynamo.agent.trace.")
# In the older agent trace, a session is a whole workflow, and each agent has a trajectory.
_SESSION_KEYS = ("trajectory_id", "program_id", "session_id")
_PARENT_KEYS = tuple(f"parent_{key}" for key in _SESSION_KEYS)
_FEWEST_BLOCKS = 2


def recognises(data: dict[str, Any]) -> bool:
    event = data.get("event")
    return str((event if isinstance(event, dict) else data).get("schema")).startswith(_SCHEMAS)


def read(records: Iterable[Record], builder: Builder) -> None:
    builder.each(records, builder.shared(_Requests).add_line)


class _Requests(Calls[Call]):
    def __init__(self, builder: Builder) -> None:
        super().__init__(builder)
        self.waiting: dict[int, Call] = {}  # Calls with no session, by their last full block.
        self.inferred = 0
        self.tree = BlockTree(builder)

    def add_line(self, record: Record) -> None:
        event = record.child("event") if record.has_object("event") else record
        kind = event.keyword("event_type")
        if kind != "request_end":
            if not self.builder.note_usage(event):
                self.notes.count("skipped events that are no request's end")
            return
        facts, context = event.child("request"), event.child("agent_context")
        replay = facts.child("replay")
        prompt = facts.optional_count("input_tokens") or replay.optional_count("input_length")
        if not prompt:
            self.builder.no_usage(record)
            return
        tools = facts.child("finish_reason_metadata").children("tool_calls")
        request = Request(
            *_times(event, facts),
            prompt,
            facts.count("output_tokens", 0),
            join_tools(tool.text("name") for tool in tools),
            SUBAGENT_ROLE if context.first_of(*_PARENT_KEYS) in context else "",
            cached=facts.optional_count("cached_tokens"),
        )
        blocks = block_ids(replay, "input_sequence_hashes")
        block_tokens = replay.count("trace_block_size", 0)
        request = self.tree.named(checked(request), blocks, block_tokens)
        name = context.text(context.first_of(self.builder.session_key, *_SESSION_KEYS))
        if name:
            call = Call(self.conversation(name), request)
        else:
            call = self._inferred(request, blocks, block_tokens)
        self.add((facts.text("request_id") or name, request.arrival, prompt), call)

    def finish(self) -> None:
        first_session = len(self.builder.drafts)
        super().finish()
        settle(self.builder.drafts[first_session:])

    def _inferred(self, request: Request, blocks: Sequence[int], block_tokens: int) -> Call:
        """A request continues the shorter, finished one whose last full block it has."""
        full = min(len(blocks), request.prompt // (block_tokens or 1))
        conversation: Conversation | None = None
        for block in reversed(blocks):
            earlier = self.waiting[block].request if block in self.waiting else request
            if earlier.prompt < request.prompt and (earlier.done or 0) <= request.arrival:
                conversation = self.waiting.pop(block).conversation
                break
        if conversation is None:
            conversation = self.conversation(f"inferred-{self.inferred}", "no id")
            self.inferred += 1
        self.notes.count("requests with no session id, grouped by prefix hashes or taken singly")
        call = Call(conversation, request)
        if full >= _FEWEST_BLOCKS:
            self.waiting[blocks[full - 1]] = call
        return call


def _times(event: Record, request: Record) -> tuple[int, int | None]:
    arrival = request.optional_time("request_received_ms", MILLISECONDS)
    duration = request.duration("total_time_ms", MILLISECONDS)
    if arrival is None:
        done = event.time("event_time_unix_ms", MILLISECONDS)
        return done - (duration or 0), done
    if duration is None:
        return arrival, event.optional_time("event_time_unix_ms", MILLISECONDS)
    return arrival, arrival + duration
