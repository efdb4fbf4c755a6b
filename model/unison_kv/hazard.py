"""Fitting the hazard table: the share of requests at each turn that end their session."""

from collections.abc import Iterable

from unison_kv.config import HAZARD_ONE, LAST_TURN
from unison_kv.trace import Session


class HazardCounts:
    def __init__(self) -> None:
        self.requests = [0] * (LAST_TURN + 1)
        self.endings = [0] * (LAST_TURN + 1)

    def add_session(self, turns: int) -> None:
        for turn in range(min(turns, LAST_TURN)):
            self.requests[turn] += 1
        self.requests[LAST_TURN] += max(0, turns - LAST_TURN)
        self.endings[min(turns - 1, LAST_TURN)] += 1

    def table(self) -> tuple[int, ...]:
        return tuple(
            (2 * HAZARD_ONE * endings + requests) // (2 * requests) if requests else 0
            for endings, requests in zip(self.endings, self.requests, strict=True)
        )


def fit_hazard(sessions: Iterable[Session]) -> tuple[int, ...]:
    counts = HazardCounts()
    for session in sessions:
        counts.add_session(len(session.requests))
    return counts.table()
