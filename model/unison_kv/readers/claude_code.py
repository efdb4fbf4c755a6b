"""Claude Code's session log: a JSON line for each message, or for each block of a reply."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from unison_kv.config import MAX_TOKENS
from unison_kv.files.records import Record
from unison_kv.files.values import SECONDS
from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import MAIN_ROLE, SUBAGENT_ROLE, join_tools, root_of
from unison_kv.readers.usage import Usage, anthropic_usage, estimate_tokens
from unison_kv.trace import Request

IS_LOG = True

# Where a reply stands, from the likeliest original to the likeliest copy.
_MAIN, _FORK, _SIDECHAIN, _PROGRESS = range(4)
_PLACEHOLDER = 3  # The most output tokens that pass for the count at a stream's start.


class _Line(NamedTuple):
    id: int  # Ids are kept as their hashes, at a fifth of the memory. 0 is none.
    parent: int
    time: int
    session: str
    agent: str | None  # None in the main conversation; empty for a sub-agent with no id.
    standing: int


@dataclass(slots=True, eq=False)
class _Reply(Call):
    """The lines of one request."""

    line: int = 0
    first_time: int = 0
    opening: int = 0  # The context when the reply began, which is the same in every copy.
    final: bool = False  # The stream's end was logged, so the output count is true.

    def absorb(self, copy: Call) -> None:
        assert isinstance(copy, _Reply)
        Call.absorb(self, copy)
        if copy.conversation is self.conversation and copy.request.arrival == self.request.done:
            # More of the reply, which another reply's lines had cut off from it.
            self.request = self.request._replace(done=copy.request.done)
        if (copy.final, copy.request.output) > (self.final, self.request.output):
            self.final = copy.final
            self.request = self.request._replace(
                prompt=copy.request.prompt, output=copy.request.output
            )


@dataclass(slots=True)
class _Stream:
    """A reply that more lines may add to."""

    reply: _Reply
    key: int
    number: int  # Of its first line in the file.
    request_id: str
    last_line: int
    parent: int
    timed: bool  # Its parent line has been met.
    unfinished: bool  # Every line has a stop_reason, and all are null.
    estimate: int  # Of the tokens in its text.


def recognises(data: dict[str, Any]) -> bool:
    kind, message = data.get("type"), data.get("message")
    # Gemini CLI's list of prompts has a type and a sessionId too, but its message is text.
    has_session = "parentUuid" in data or ("sessionId" in data and not isinstance(message, str))
    return ("type" in data and has_session) or "leafUuid" in data or kind == "file-history-snapshot"


def read(records: Iterable[Record], builder: Builder) -> None:
    log = _Log(builder.shared(_Replies))
    builder.each(records, log.add_line)
    log.finish()


class _Replies(Calls[_Reply]):
    def __init__(self, builder: Builder) -> None:
        super().__init__(builder)
        self.last_lines: dict[int, Conversation] = {}
        self.loose_ends: dict[Conversation, int] = {}  # First lines' parents in no known file.
        self.subagents_met: set[str] = set()
        self.subagents_reported: dict[str, str] = {}
        self.reusers: set[_Reply] = set()  # Each has the id of the call just before it.

    def subagent(self, session: str, agent: str) -> Conversation:
        parent = self.conversation(session)
        conversation = self.conversation(f"sub-{agent}", session)
        conversation.parent, conversation.apart = parent, True
        self.subagents_met.add(agent)
        return conversation

    def pair_up(self, sightings: list[_Reply]) -> Iterator[tuple[_Reply, _Reply]]:
        """Some gateways give every reply one id. Then a copy must keep its line's id or time."""
        one_id_for_all = len({reply.opening for reply in sightings}) > 1 or any(
            reply in self.reusers for reply in sightings
        )
        known: dict[tuple[int, str, int], _Reply] = {}
        for reply in sightings:
            marks = [(reply.opening, "time", reply.first_time)]
            if reply.line:
                marks.append((reply.opening, "line", reply.line))
            if not one_id_for_all:
                marks.append((reply.opening, "id", 0))
            matches = (known[mark] for mark in marks if mark in known)
            original = next((other for other in matches if _agree(reply, other)), None)
            if original:
                yield reply, original
            for mark in marks:
                known.setdefault(mark, original or reply)

    def finish(self) -> None:
        for conversation, parent in self.loose_ends.items():
            conversation.follows = conversation.follows or self.last_lines.get(parent)
        for agent, place in self.subagents_reported.items():
            if agent not in self.subagents_met:
                self.notes.count("sub-agents of which only a total is in the input, skipped", place)
        super().finish()


def _agree(one: _Reply, other: _Reply) -> bool:
    same_line = one.line == other.line and one.first_time == other.first_time
    same_output = one.request.output == other.request.output
    return same_line or same_output or not (one.final and other.final)


class _Log:
    def __init__(self, replies: _Replies) -> None:
        self.replies = replies
        self.builder = replies.builder
        self.notes = replies.notes
        self.times: dict[int, int] = {}
        self.side_parents: dict[int, int] = {}
        self.side_roots: dict[int, str] = {}
        self.latest: dict[tuple[str, str | None], _Stream] = {}
        self.streams: dict[tuple[str, str | None, int], _Stream] = {}
        self.waiting: list[_Stream] = []  # Closed, but their session or arrival is not known yet.
        self.last_main: _Line | None = None
        self.last_progress: dict[str, int] = {}

    def add_line(self, record: Record) -> None:
        kind = record.keyword("type")
        progress = record.child("data") if record.has_object("data") else None
        if not _is_reply(record) and not ("uuid" in record and "timestamp" in record):
            if not self.builder.note_usage(record):
                self.notes.count("skipped lines that are no message (summaries and the like)")
            return
        line = self._place(record)
        if _is_reply(record):
            self._add_reply(record, line)
        elif progress and progress.has_object("message"):
            self._add_progress(record, progress, line)
        elif kind != "user":
            self.builder.note_usage(record)
        elif record.has_object("toolUseResult"):
            result = record.child("toolUseResult")
            if "usage" in result and "agentId" in result:
                self.replies.subagents_reported[result.text("agentId")] = record.place

    def _place(self, record: Record) -> _Line:
        uuid, session = record.text("uuid"), record.text("sessionId") or "session"
        agent = record.text("agentId") if record.flag("isSidechain") else None
        standing = _SIDECHAIN if agent is not None else _FORK if "forkedFrom" in record else _MAIN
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
        if line.standing == _FORK:
            self.replies.conversation(line.session).apart = True
        if last and last.session == line.session:
            return
        conversation = self.replies.conversation(line.session)
        if last:
            self.replies.last_lines[last.id] = self.replies.conversation(last.session)
        if earlier:
            self.replies.loose_ends.setdefault(conversation, earlier)

    def _add_progress(self, record: Record, progress: Record, outer: _Line) -> None:
        """A sub-agent's message, passed on in its parent's log."""
        agent = progress.text("agentId") or record.text("parentToolUseID") or "progress"
        # Early 2.1 repeats the sub-agent's messages so far, some of which stand nowhere else.
        so_far = (
            message
            for message in progress.children("normalizedMessages")
            if "uuid" in message
            and message.text("uuid") != progress.child("message").text("uuid")
            and hash((agent, message.text("uuid"))) not in self.times
        )
        for message in (*so_far, progress.child("message")):
            uuid = message.text("uuid")
            time = message.optional_time("timestamp", SECONDS) or outer.time
            own = hash((agent, uuid or outer.id))
            if own in self.times:
                continue
            parent = self.last_progress.get(agent, 0)
            line = _Line(hash(uuid) or outer.id, parent, time, outer.session, agent, _PROGRESS)
            self.times[own], self.last_progress[agent] = time, own
            if _is_reply(message):
                self._add_reply(message, line, own)
            elif message.keyword("type") != "user":
                self.builder.note_usage(message)

    def _add_reply(self, record: Record, line: _Line, link: int = 0) -> None:
        message = record.child("message")
        if message.text("model") == "<synthetic>" or record.flag("isApiErrorMessage"):
            self.notes.count("skipped error replies that no model wrote", record.place)
            return
        if not message.child("usage").data:
            self.builder.no_usage(record)
            return
        opening, usage = self._usage(message.child("usage"))
        content = message.data.get("content")
        blocks = list(message.children("content")) if isinstance(content, list) else []
        tool = join_tools(b.text("name") for b in blocks if b.keyword("type") == "tool_use")
        role = MAIN_ROLE if line.agent is None else SUBAGENT_ROLE
        arrival = self.times.get(line.parent)
        request = Request(
            line.time if arrival is None else arrival,
            line.time,
            usage.with_cache,
            usage.output,
            tool,
            role,
            cached=usage.read,
        )
        if line.agent:
            conversation = self.replies.subagent(line.session, line.agent)
        else:
            conversation = self.replies.conversation(line.session)
        reply = _Reply(conversation, checked(request), line.standing, usage.written)
        reply.line, reply.first_time, reply.final = line.id, line.time, "stop_reason" in message
        reply.opening = request.prompt if opening is None else opening
        unfinished = not reply.final and "stop_reason" in message.data
        request_id = record.text("requestId")
        key = hash(message.text("id") or request_id or (line.id, line.time))
        estimate = _written_tokens(blocks or content) if unfinished else 0
        timed = arrival is not None
        part = _Stream(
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
        total = anthropic_usage(usage)
        passes = []
        for iteration in usage.children("iterations"):
            if iteration.keyword("type") in ("message", ""):
                passes.append(anthropic_usage(iteration))
            else:
                self.notes.count("skipped passes of an advisor or a compaction inside a call")
        if len(passes) < 2:
            return None, total
        self.notes.say("a call of several iterations has the context of its last")
        last = passes[-1]
        prompt = last.with_cache - (passes[0].read or 0) - last.written
        return passes[0].with_cache, Usage(prompt, total.output, passes[0].read, last.written)

    def _add_part(self, part: _Stream, line: _Line, record: Record) -> None:
        talker = line.session, line.agent
        latest, stream = self.latest.get(talker), self.streams.get((*talker, part.key))
        # Sub-agents with no id run side by side, so nothing follows from the order of their lines.
        in_a_row = stream is latest or line.agent == ""
        if stream and _continues(stream, part, in_a_row):
            _extend(stream, part)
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

    def _close(self, stream: _Stream, agent: str | None) -> None:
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
            if reply.secondhand == _SIDECHAIN and not reply.conversation.parent:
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


def _continues(stream: _Stream, part: _Stream, in_a_row: bool) -> bool:
    """Whether a line with a reply's id is more of that reply, and not another call or a copy."""
    ours, theirs = stream.reply, part.reply
    if stream.request_id and part.request_id and stream.request_id != part.request_id:
        return False
    same_context = ours.opening == theirs.opening or not ours.opening or not theirs.opening
    if part.parent == stream.last_line != 0 or part.last_line == stream.parent != 0:
        return same_context or not (ours.final and theirs.final)
    if theirs.line == ours.line != 0:
        return theirs.first_time == ours.first_time or not ours.final
    # Tool results can come between the blocks of a reply, but nothing else can.
    has_ended = ours.final and not (ours.request.tool and _agree(ours, theirs))
    return in_a_row and same_context and not has_ended


def _extend(stream: _Stream, part: _Stream) -> None:
    reply, more = stream.reply, part.reply
    so_far, new = reply.request, more.request
    tools, arrival = [so_far.tool, new.tool], so_far.arrival
    if more.line != reply.line or more.first_time != reply.first_time:
        stream.estimate += part.estimate
    if more.first_time < reply.first_time or part.last_line == stream.parent != 0:
        reply.line, reply.first_time, arrival = more.line, more.first_time, new.arrival
        stream.parent, stream.timed = part.parent, part.timed
        tools.reverse()
    else:
        stream.last_line = part.last_line
    # While a reply streams, its lines repeat the usage so far.
    fullest = new if new.prompt > so_far.prompt else so_far
    reply.request = checked(
        fullest._replace(
            arrival=arrival,
            done=max(so_far.done or 0, new.done or 0),
            output=max(so_far.output, new.output),
            tool=join_tools(tools),
        )
    )
    reply.opening = max(reply.opening, more.opening)
    reply.final |= more.final
    reply.written = max(reply.written, more.written)
    stream.unfinished &= part.unfinished
