"""Claude Code's session log or `stream-json`: a line for each message, or each block of a reply."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from unison_kv.config import MAX_TOKENS
from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.claude_replies import (
    FORK,
    MAIN,
    PASSED_ON,
    SIDECHAIN,
    Replies,
    Reply,
    Stream,
)
from unison_kv.readers.common import MAIN_ROLE, SUBAGENT_ROLE, join_tools, root_of
from unison_kv.readers.usage import Usage, anthropic_usage, estimate_tokens, response_usage
from unison_kv.trace import Request

IS_LOG = True

_PLACEHOLDER = 3  # The most output tokens that pass for the count at a stream's start.
_TOTALS = ("cost-state", "result")


class _Line(NamedTuple):
    id: int  # Ids are kept as their hashes, at a fifth of the memory. 0 is none.
    parent: int
    time: int
    session: str
    agent: str | None  # None in the main conversation; empty for a sub-agent with no id.
    standing: int


def recognises(data: dict[str, Any]) -> bool:
    kind, message = data.get("type"), data.get("message")
    # Gemini CLI's list of prompts has a type and a sessionId too, but its message is text.
    has_session = "parentUuid" in data or ("sessionId" in data and not isinstance(message, str))
    is_streamed = kind == "assistant" and "parent_tool_use_id" in data and "timestamp" in data
    has_session |= is_streamed
    return ("type" in data and has_session) or "leafUuid" in data or kind == "file-history-snapshot"


def read(records: Iterable[Record], builder: Builder) -> None:
    log = _Log(builder.shared(Replies))
    builder.each(records, log.add_line)
    log.finish()


class _Log:
    def __init__(self, replies: Replies) -> None:
        self.replies = replies
        self.builder = replies.builder
        self.notes = replies.notes
        self.times: dict[int, int] = {}
        self.side_parents: dict[int, int] = {}
        self.side_roots: dict[int, str] = {}
        self.latest: dict[tuple[str, str | None], Stream] = {}
        self.streams: dict[tuple[str, str | None, int], Stream] = {}
        self.waiting: list[Stream] = []  # Closed, but their session or arrival is not known yet.
        self.last_main: _Line | None = None
        self.last_passed_on: dict[str | None, int] = {}

    def add_line(self, record: Record) -> None:
        if "parent_tool_use_id" in record.data and "message" in record:
            agent = record.text(record.first_of("agent_id", "parent_tool_use_id")) or None
            time = record.time("timestamp", SECONDS)
            self._pass_on(record, _Line(0, 0, time, record.name("session_id"), agent, PASSED_ON))
        elif _is_reply(record):
            self._add_reply(record, self._place(record))
        elif "timestamp" in record and ("uuid" in record or "data" in record):
            self._add_other(record, self._place(record))
        elif record.keyword("type") in _TOTALS or not self.builder.note_usage(record):
            self.notes.count("skipped lines that are no message (summaries and the like)")

    def _add_other(self, record: Record, line: _Line) -> None:
        if record.has_object("data") and record.child("data").has_object("message"):
            self._add_progress(record, line)
        elif record.has_object("attachment") and "came" in record.child("attachment"):
            # A call on the side, such as for a compaction.
            attachment = record.child("attachment")
            came = attachment.child("came")
            reply = came.holding({"message": came.data, "requestId": came.text("requestId")})
            self._add_reply(reply, line._replace(agent=attachment.text("source") or line.agent))
        elif record.has_object("toolUseResult"):
            result = record.child("toolUseResult")
            if "usage" in result:
                self.replies.subagents_reported[result.text("agentId")] = record.place
        elif record.keyword("type") != "user" or "usage" in record:
            self.builder.note_usage(record)

    def _place(self, record: Record) -> _Line:
        uuid, session = record.text("uuid"), record.text("sessionId") or "session"
        is_side = record.flag("isSidechain") if "isSidechain" in record else "agentId" in record
        agent = record.text("agentId") if is_side else None
        standing = SIDECHAIN if is_side else FORK if "forkedFrom" in record else MAIN
        time, parent = record.time("timestamp", SECONDS), hash(record.text("parentUuid"))
        line = _Line(hash(uuid), parent, time, session, agent, standing)
        if uuid:
            self.times[line.id] = time
        earlier = parent or hash(record.text("logicalParentUuid"))
        if agent is None:
            self._follow(line, earlier)
        elif not agent and earlier:
            self.side_parents[line.id] = earlier
        elif not agent:
            self.side_roots[line.id] = uuid[:8]
        return line

    def _follow(self, line: _Line, earlier: int) -> None:
        """A resumed session can have a new id, and hang on the last line of the old one."""
        last, self.last_main = self.last_main, line
        if line.standing == FORK:
            self.replies.conversation(line.session).apart = True
        if last and last.session == line.session:
            return
        conversation = self.replies.conversation(line.session)
        if last:
            self.replies.last_lines[last.id] = self.replies.conversation(last.session)
        if earlier:
            self.replies.loose_ends.setdefault(conversation, earlier)

    def _add_progress(self, record: Record, outer: _Line) -> None:
        """A sub-agent's message, passed on in its parent's log."""
        progress = record.child("data")
        latest = progress.child("message")
        agent = progress.text("agentId") or record.text("parentToolUseID") or "progress"
        outer = outer._replace(agent=agent, standing=PASSED_ON)
        # Early 2.1 repeats the sub-agent's messages so far, some of which stand nowhere else.
        for message in progress.children("normalizedMessages"):
            if message.text("uuid") not in ("", latest.text("uuid")):
                self._pass_on(message, outer)
        self._pass_on(latest, outer)
        self.builder.note_usage(
            progress.holding({**progress.data, "message": 0, "normalizedMessages": 0})
        )

    def _pass_on(self, message: Record, outer: _Line) -> None:
        """Such a message names no parent, so it follows its agent's last."""
        uuid = hash(message.text("uuid")) or outer.id or hash(message.place)
        own = hash((outer.agent, uuid))
        if own in self.times:
            return
        time = message.optional_time("timestamp", SECONDS) or outer.time
        line = outer._replace(id=uuid, parent=self.last_passed_on.get(outer.agent, 0), time=time)
        self.times[own], self.last_passed_on[outer.agent] = time, own
        if _is_reply(message):
            self._add_reply(message, line, own)
        else:
            self._add_other(message, line)

    def _add_reply(self, record: Record, line: _Line, link: int = 0) -> None:
        message = record.child("message")
        if message.text("model") == "<synthetic>" or record.flag("isApiErrorMessage"):
            self.notes.count("skipped error replies that no model wrote", record.place)
            return
        counts = message.child("usage")
        if not counts.data:
            self.builder.no_usage(record)
            return
        opening, usage = self._usage(counts)
        content = message.data.get("content")
        blocks = list(message.children("content")) if isinstance(content, list) else []
        tool = join_tools(b.text("name") for b in blocks if b.keyword("type") == "tool_use")
        role = MAIN_ROLE if line.agent is None else SUBAGENT_ROLE
        arrival = self.times.get(line.parent)
        request = Request(
            line.time if arrival is None else arrival,
            line.time,
            usage.prompt,
            usage.output,
            tool,
            role,
            cached=usage.read,
        )
        if line.agent:
            conversation = self.replies.subagent(line.session, line.agent)
        else:
            conversation = self.replies.conversation(line.session)
        reply = Reply(conversation, checked(request), line.standing, usage.written)
        reply.line, reply.first_time, reply.final = line.id, line.time, "stop_reason" in message
        reply.opening = request.prompt if opening is None else opening
        unfinished = not reply.final and "stop_reason" in message.data
        request_id = record.text("requestId")
        key = hash(message.text("id") or request_id or (line.id, line.time))
        estimate = _written_tokens(blocks or content) if unfinished else 0
        timed = arrival is not None
        part = Stream(
            reply,
            key,
            record.line,
            request_id,
            link or line.id,
            line.parent,
            timed,
            unfinished,
            estimate,
        )
        self._add_part(part, line, record)

    def _usage(self, usage: Record) -> tuple[int | None, Usage]:
        """With server-side tools the counts are sums. The last pass holds the whole context."""
        total = response_usage(usage)
        passes = []
        for iteration in usage.children("iterations"):
            if iteration.keyword("type") in ("message", ""):
                passes.append(anthropic_usage(iteration))
            else:
                self.notes.count("skipped passes of an advisor or a compaction inside a call")
        if not passes:
            return None, total
        if len(passes) > 1:
            self.notes.say("a call of several iterations has the context of its last")
        first, last = passes[0], passes[-1]
        output = total.output or sum(one.output for one in passes)
        return first.with_cache, Usage(last.with_cache, output, first.read, last.written)

    def _add_part(self, part: Stream, line: _Line, record: Record) -> None:
        talker = line.session, line.agent
        latest, stream = self.latest.get(talker), self.streams.get((*talker, part.key))
        # Sub-agents with no id run side by side, so nothing follows from the order of their lines.
        in_a_row = stream is latest or line.agent == ""
        if stream and stream.goes_on_in(part, in_a_row):
            stream.extend(part)
            return
        if stream and stream is latest:
            self.replies.reusers.add(part.reply)
        if latest and line.agent != "":
            growth = part.reply.request.prompt - latest.reply.request.prompt
            if growth > _PLACEHOLDER:
                latest.estimate = min(latest.estimate, growth)
            stream = self.streams.pop((*talker, latest.key))
        if stream:
            self._close(stream, line.agent)
        self.latest[talker] = self.streams[*talker, part.key] = part

    def _close(self, stream: Stream, agent: str | None) -> None:
        reply, request = stream.reply, stream.reply.request
        if not request.prompt and not request.output:
            self.builder.no_usage(stream.number)
            return
        # Some versions log the true count with no stop_reason, and an estimate is no better.
        if stream.unfinished and stream.estimate > 2 * request.output:
            output = min(stream.estimate, MAX_TOKENS - request.prompt)
            reply.request = request._replace(output=output)
            self.notes.count("output counts from the start of a stream, estimated from the text")
        elif stream.unfinished and request.output <= _PLACEHOLDER:
            self.notes.count("output counts from the start of a stream, with no text to estimate")
        if stream.timed and agent != "":
            self.replies.add(stream.key, reply)
        else:
            self.waiting.append(stream)

    def finish(self) -> None:
        for (_, agent, _), stream in self.streams.items():
            self._close(stream, agent)
        if self.last_main:
            last = self.last_main
            self.replies.last_lines[last.id] = self.replies.conversation(last.session)
        for stream in sorted(self.waiting, key=lambda stream: stream.reply.first_time):
            reply = stream.reply
            if not stream.timed and stream.parent in self.times:
                reply.request = reply.request._replace(arrival=self.times[stream.parent])
            elif not stream.timed:
                self.notes.count("requests with no parent line, timed by their reply")
            if reply.secondhand == SIDECHAIN and not reply.conversation.parent:
                # Older logs tell sub-agents apart only by the line that each began with.
                root = root_of(reply.line, self.side_parents)
                agent = self.side_roots.setdefault(root, str(len(self.side_roots)))
                reply.conversation = self.replies.subagent(reply.conversation.name, agent)
            self.replies.add(stream.key, reply)


def _is_reply(record: Record) -> bool:
    message = record.data.get("message")
    has_usage = isinstance(message, dict) and "usage" in message
    return has_usage or record.keyword("type") == "assistant"


def _written_tokens(content: Any) -> int:
    if not isinstance(content, list):
        return estimate_tokens(content)
    keys = ("text", "thinking", "name", "input")
    return estimate_tokens([block.data.get(key) for block in content for key in keys])
