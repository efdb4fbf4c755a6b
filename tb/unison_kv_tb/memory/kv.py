"""The sessions' page tables, and the moves between the tiers.

It obeys each decision at once and never waits, as a trusting memory controller would. A move's
pages are copied later, burst by burst, by whoever plays the DMA engine.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from unison_kv.errors import MismatchError
from unison_kv.events import Decision, DecisionKind
from unison_kv_tb.memory.pages import Tier, size, split

_TO_HBM = (DecisionKind.HIT_HBM, DecisionKind.PLACE_HBM, DecisionKind.DEMOTE)


class DataLossError(MismatchError):
    """Obeying a decision gave a session the wrong bytes, or destroyed another's."""


@dataclass(eq=False)
class Session:
    slot: int
    tier: Tier
    table: list[range] = field(default_factory=list)
    spoilt: bool = False  # By a failed move.

    def __str__(self) -> str:
        return f"slot {self.slot}"


class Copy(NamedTuple):
    session: Session
    source: Tier
    old: list[range]
    target: Tier
    new: list[range]


@dataclass(eq=False)
class Move:
    copies: list[Copy]  # A swap has two.
    vacated: list[tuple[Tier, list[range]]]
    copied: int = 0

    def __str__(self) -> str:
        return f"the move of {' and '.join(str(copy.session) for copy in self.copies)}"

    @property
    def left(self) -> int:
        return max(size(copy.new) for copy in self.copies) - self.copied

    def copy(self, count: int) -> None:
        """One burst. A swap reads both sides before it writes either."""

        def burst(table: list[range]) -> list[range]:
            return split(split(table, self.copied)[1], count)[0]

        loaded = [copy.source.load(burst(copy.old)) for copy in self.copies]
        for copy, data in zip(self.copies, loaded, strict=True):
            for pages in burst(copy.new):
                for run, holder in copy.target.holders.read(pages):
                    if holder is not copy.session:
                        raise DataLossError(
                            f"{self} overwrites page {run.start} of {copy.target.name}, "
                            f"which is now {f'held by {holder}' if holder else 'free'}"
                        )
            copy.target.store(burst(copy.new), data)
        self.copied += min(count, self.left)


class PagedMemory:
    def __init__(self, sram: int, hbm: int) -> None:
        self.sram, self.hbm = Tier("SRAM", sram), Tier("HBM", hbm)
        self.sessions: dict[int, Session] = {}
        self.tallies: Counter[str] = Counter()
        self._leaving: Session | None = None  # A swap's first half.

    def obey(self, decision: Decision, lost: bool = False) -> Move | None:
        """The move that it starts, if any. `lost` says that a failed move has spoilt the slot."""
        kind, slot, tokens = decision
        tier = self.hbm if kind in _TO_HBM else self.sram
        self.tallies[kind.name.lower()] += 1
        if kind in (DecisionKind.MISS, DecisionKind.BYPASS, DecisionKind.ERROR):
            return None
        if kind in (DecisionKind.PLACE_SRAM, DecisionKind.PLACE_HBM):
            self._place(self.sessions.setdefault(slot, Session(slot, tier)), tier, tokens, lost)
            return None
        session = self.sessions[slot]
        if kind in (DecisionKind.HIT_SRAM, DecisionKind.HIT_HBM):
            self._read(session, tier, tokens, lost)
        elif kind in (DecisionKind.EVICT, DecisionKind.TRIM):
            self._shrink(session, size(session.table) - tokens)
            if kind == DecisionKind.EVICT:
                del self.sessions[slot]
        elif kind == DecisionKind.SWAP_OUT:
            self._leaving = session
        elif kind == DecisionKind.SWAP_IN:
            assert self._leaving, "half a swap"
            leaving, self._leaving = self._leaving, None
            return self._swap(leaving, session)
        else:
            return self._move([(session, tier, self._allocate(tier, tokens, session))], 0)
        return None

    def finish(self, move: Move, failed: bool = False) -> None:
        """The engine has reported it. A failed one leaves its pages as far as it got."""
        assert failed or not move.left
        self.tallies["failed" if failed else "finished"] += 1
        for copy in move.copies:
            copy.session.spoilt |= failed
        for tier, table in move.vacated:
            tier.free(table)

    def _read(self, session: Session, tier: Tier, tokens: int, lost: bool) -> None:
        if lost != session.spoilt:
            raise DataLossError(f"{session} is {'not ' * lost}spoilt, but its mark says otherwise")
        self.tallies["lost"] += lost
        position = 0
        for length, owner, first in tier.load(session.table):
            if not lost and (owner, first) != (session, position):
                found = f"token {first} of {owner}" if owner else "garbage"
                raise DataLossError(
                    f"token {position} of {session} in {tier.name} reads as {found}"
                )
            position += length
        if position != tokens:
            raise DataLossError(f"{session} has {position} pages, not {tokens}")

    def _place(self, session: Session, tier: Tier, tokens: int, lost: bool) -> None:
        """The request keeps what it found, and writes the rest."""
        self._shrink(session, tokens)
        kept = size(session.table)
        self._read(session, tier, kept, lost)
        session.table += self._allocate(tier, tokens - kept, session)
        start, session.spoilt = 0 if lost else kept, False
        tier.store(split(session.table, start)[1], [(tokens - start, session, start)])

    @staticmethod
    def _shrink(session: Session, tokens: int) -> None:
        session.table, tail = split(session.table, tokens)
        session.tier.free(tail)

    @staticmethod
    def _allocate(tier: Tier, count: int, session: Session) -> list[range]:
        table = tier.allocate(count, session)
        if short := count - size(table):
            raise DataLossError(f"{session} would overwrite {short} live pages of {tier.name}")
        return table

    def _swap(self, down: Session, up: Session) -> Move:
        """They exchange as many pages as the smaller has, and the larger's tail is copied."""
        shared = min(size(down.table), size(up.table))
        targets = []
        for session, other in ((down, up), (up, down)):
            tail = self._allocate(other.tier, size(session.table) - shared, session)
            targets.append((session, other.tier, split(other.table, shared)[0] + tail))
        return self._move(targets, shared)

    @staticmethod
    def _move(targets: list[tuple[Session, Tier, list[range]]], reused: int) -> Move:
        move = Move([], [])
        for session, tier, new in targets:
            old, tail = split(session.table, size(new))[0], split(session.table, reused)[1]
            move.copies.append(Copy(session, session.tier, old, tier, new))
            move.vacated.append((session.tier, tail))
            session.tier.give(tail, move)
            tier.give(new, session)
            session.tier, session.table = tier, new
        return move
