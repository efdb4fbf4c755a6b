"""Chooses which cached block a server gives up, given the one that its LRU queue offers."""

from collections.abc import Callable, Iterator, Sequence

from unison_kv.serving.claims import Claims
from unison_kv.serving.sessions import LiveSession, SessionTable
from unison_kv.serving.settings import Settings

# The most work for one block. With none found by then, the server's own choice stands.
SESSIONS_ASKED = 64
_BLOCKS_SWEPT = 256


class BlockRanker:
    """Sessions compete only with each other, for the places that their blocks have in the queue.

    A block that no session claims goes when it reaches the head, and never sooner. When a
    claimed block reaches the head, a block of the worst session goes instead, and the spared
    block takes its place. The queue keeps its length, so no allocation can be held up.
    """

    def __init__(self, settings: Settings, is_free: Callable[[int], bool]) -> None:
        self.sessions = SessionTable(settings)
        self.spared = 0  # How often a block other than the head has gone.
        self._is_free = is_free
        self._claims = Claims()
        self._unranked: set[int] = set()  # Blocks that a request without a session has used.
        self._victims: Iterator[int] | None = None
        self._victim: int | None = None

    def arrive(self, name: str, tokens: int, now: int) -> LiveSession | None:
        """A session's request came. Hand the result to `start`, `preempt` and `finish`."""
        self._victims = None
        session = self.sessions.arrive(name, tokens, now)
        if session is not None and session.turns == 1 and session.in_flight == 1:
            self._claim(session, ())  # Not those of the slot's last owner.
        return session

    def start(self, session: LiveSession, blocks: Sequence[int], goodbye: bool = False) -> None:
        """Its request is running, on these cached blocks, in the order of its prefix."""
        self._victims = None
        self.sessions.start(session)
        if not goodbye:
            self._claim(session, blocks)

    def preempt(self, session: LiveSession, blocks: Sequence[int]) -> None:
        """Its request is back at the front of the queue, and leaves these cached blocks."""
        self._victims = None
        self.sessions.preempt(session)
        self._claim(session, blocks)

    def finish(
        self,
        session: LiveSession | None,
        blocks: Sequence[int],
        now: int,
        goodbye: bool = False,
        served: bool = True,
    ) -> None:
        """A request ended and leaves these cached blocks. One aborted in the queue is unserved."""
        if session is None:
            self._unranked.update(blocks)
            return
        self._victims = None
        # A goodbye, or a request aborted in the queue, need not carry the session's context.
        self._claim(session, blocks, keep=goodbye or not blocks)
        self.sessions.finish(session, now, goodbye, served)

    def choose(self, head: int, is_cached: bool, now: int) -> int:
        """The free block to reuse. If it is not `head`, the caller puts `head` in its place."""
        claims = self._claims
        self._unranked.discard(head)
        claims.sweep(_BLOCKS_SWEPT)
        for _ in range(SESSIONS_ASKED if is_cached and head in claims else 0):
            if self._victims is None:
                self._victims, self._victim = self.sessions.victims(now), None
            # The ranking is asked once for a victim, not once for each of its blocks.
            if self._victim is None or not claims.holds_any(self._victim):
                self._victim = next(self._victims, None)
            if self._victim is None:
                break
            if not claims.holds_any(self._victim):
                continue
            block = claims.last(self._victim)
            if block is not None and block not in self._unranked and self._is_free(block):
                claims.drop_last(self._victim)
                self.spared += block != head
                return block
            # Whoever needs the end of a prefix needs all of it.
            claims.drop_prefix(self._victim)
            claims.sweep(1)
        claims.drop_block(head)
        return head

    def _claim(self, session: LiveSession, blocks: Sequence[int], keep: bool = False) -> None:
        if not keep:
            self._claims.drop_slot(session.slot)
        self._claims.extend(session.slot, blocks)
        self._claims.sweep()
