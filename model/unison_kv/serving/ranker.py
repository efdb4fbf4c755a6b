"""Chooses which cached block a server gives up, given the one that its LRU queue offers."""

from collections.abc import Callable, Iterator, Sequence

from unison_kv.serving.claims import Claims
from unison_kv.serving.sessions import LiveSession, SessionTable
from unison_kv.serving.settings import Settings


class BlockRanker:
    """Sessions compete only with each other, for the places that their blocks have in the queue.

    A block that no session claims goes when it reaches the head, and never sooner. When a
    claimed block reaches the head, a block of the worst session goes instead, and the spared
    block takes its place. The queue keeps its length, so no allocation can be held up.
    """

    def __init__(self, settings: Settings, is_free: Callable[[int], bool]) -> None:
        self.sessions = SessionTable(settings)
        self._is_free = is_free
        self._claims = Claims()
        self._unranked: set[int] = set()  # Blocks that a request without a session has used.
        self._victims: Iterator[int] | None = None
        self._victim = 0

    def arrive(self, name: str, tokens: int, now: int) -> LiveSession | None:
        """A session's request came. Hand the result to `finish`."""
        self._victims = None
        session = self.sessions.arrive(name, tokens, now)
        if session is not None and session.turns == 1 and session.in_flight == 1:
            self._claims.drop_slot(session.slot)  # Those of the slot's last owner.
        return session

    def finish(
        self, session: LiveSession | None, blocks: Sequence[int], now: int, goodbye: bool = False
    ) -> None:
        """A request ended and leaves these cached blocks, in the order of its prefix."""
        if session is None:
            self._unranked.update(blocks)
            return
        self._victims = None
        # A goodbye, or a request aborted in the queue, need not carry the session's context.
        if blocks and not goodbye:
            self._claims.drop_slot(session.slot)
        self._claims.extend(session.slot, blocks)
        self.sessions.finish(session, now, goodbye)

    def choose(self, head: int, is_cached: bool, now: int) -> int:
        """The free block to reuse. If it is not `head`, the caller puts `head` in its place."""
        self._unranked.discard(head)
        if not is_cached:
            self._claims.drop_block(head)
        while head in self._claims:
            block = self._claims.drop_last(self._worst_slot(now))
            if block not in self._claims and block not in self._unranked and self._is_free(block):
                return block
        return head

    def _worst_slot(self, now: int) -> int:
        """The ranking is asked once for a victim, not once for each of its blocks."""
        if self._victims is None:
            self._victims = self.sessions.victims(now)
            self._victim = next(self._victims)
        while not self._claims.held_by(self._victim):
            self._victim = next(self._victims)
        return self._victim
