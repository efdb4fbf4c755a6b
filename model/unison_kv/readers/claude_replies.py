"""Claude Code's replies: which lines are one reply, and which replies are one call."""

from collections.abc import Iterator
from dataclasses import dataclass

from unison_kv.readers.builder import Builder, checked
from unison_kv.readers.calls import Call, Calls, Conversation
from unison_kv.readers.common import join_tools

# Where a reply stands, from the likeliest original to the likeliest copy.
MAIN, FORK, SIDECHAIN, PASSED_ON = range(4)


@dataclass(slots=True, eq=False)
class Reply(Call):
    """The lines of one request."""

    line: int = 0
    first_time: int = 0
    opening: int = 0  # The context when the reply began, which is the same in every copy.
    final: bool = False  # The stream's end was logged, so the output count is true.

    def absorb(self, copy: Call) -> None:
        assert isinstance(copy, Reply)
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
class Stream:
    """A reply that more lines may add to."""

    reply: Reply
    key: int
    number: int  # Of its first line in the file.
    request_id: str
    last_line: int
    parent: int
    timed: bool  # Its parent line has been met.
    unfinished: bool  # Every line has a stop_reason, and all are null.
    estimate: int  # Of the tokens in its text.

    def goes_on_in(self, part: "Stream", in_a_row: bool) -> bool:
        """Whether a line with this reply's id is more of it, and not another call or a copy."""
        ours, theirs = self.reply, part.reply
        if self.request_id and part.request_id and self.request_id != part.request_id:
            return False
        same_context = ours.opening == theirs.opening or not ours.opening or not theirs.opening
        if part.parent == self.last_line != 0 or part.last_line == self.parent != 0:
            return same_context or not (ours.final and theirs.final)
        if theirs.line == ours.line != 0:
            return theirs.first_time == ours.first_time or not ours.final
        # Tool results can come between the blocks of a reply, but nothing else can.
        has_ended = ours.final and not (ours.request.tool and _agree(ours, theirs))
        return in_a_row and same_context and not has_ended

    def extend(self, part: "Stream") -> None:
        reply, more = self.reply, part.reply
        so_far, new = reply.request, more.request
        tools, arrival = [so_far.tool, new.tool], so_far.arrival
        if more.line != reply.line or more.first_time != reply.first_time:
            self.estimate += part.estimate
        if more.first_time < reply.first_time or part.last_line == self.parent != 0:
            reply.line, reply.first_time, arrival = more.line, more.first_time, new.arrival
            self.parent, self.timed = part.parent, part.timed
            tools.reverse()
        else:
            self.last_line = part.last_line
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
        self.unfinished &= part.unfinished


class Replies(Calls[Reply]):
    def __init__(self, builder: Builder) -> None:
        super().__init__(builder)
        self.last_lines: dict[int, Conversation] = {}
        self.loose_ends: dict[Conversation, int] = {}  # First lines' parents in no known file.
        self.subagents_met: set[str] = set()
        self.subagents_reported: dict[str, str] = {}
        self.reusers: set[Reply] = set()  # Each has the id of the call just before it.

    def subagent(self, session: str, agent: str) -> Conversation:
        parent = self.conversation(session)
        conversation = self.conversation(f"sub-{agent}", session)
        conversation.parent, conversation.apart = parent, True
        self.subagents_met.add(agent)
        return conversation

    def pair_up(self, sightings: list[Reply]) -> Iterator[tuple[Reply, Reply]]:
        """Some gateways give every reply one id. Then a copy needs another mark in common."""
        one_id_for_all = len({reply.opening for reply in sightings}) > 1 or any(
            reply in self.reusers for reply in sightings
        )
        known: dict[tuple[int, str, int], Reply] = {}
        for reply in sightings:
            marks = [(reply.opening, "time", reply.first_time)]
            if reply.line:
                marks.append((reply.opening, "line", reply.line))
            if not one_id_for_all:
                marks.append((reply.opening, "id", 0))
            # A sub-agent can start from its parent's history.
            inherited = reply.opening, "session", id(reply.conversation.parent)
            matches = (known[mark] for mark in (*marks, inherited) if mark in known)
            original = next((other for other in matches if _agree(reply, other)), None)
            if original:
                yield reply, original
            for mark in (*marks, (reply.opening, "session", id(reply.conversation))):
                known.setdefault(mark, original or reply)

    def finish(self) -> None:
        for conversation, parent in self.loose_ends.items():
            conversation.follows = conversation.follows or self.last_lines.get(parent)
        for agent, place in self.subagents_reported.items():
            if agent not in self.subagents_met:
                self.notes.count("sub-agents of which only a total is in the input, skipped", place)
        super().finish()


def _agree(one: Reply, other: Reply) -> bool:
    same_line = one.line == other.line and one.first_time == other.first_time
    same_output = one.request.output == other.request.output
    return same_line or same_output or not (one.final and other.final)
