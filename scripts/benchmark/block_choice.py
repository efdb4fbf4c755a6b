"""python -m benchmark.block_choice: the vLLM plug-in's slowest choice of one block."""

import time
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from benchmark.cycles import Row
from unison_kv.evaluation.tables import text_table
from unison_kv.serving.ranker import BlockRanker
from unison_kv.serving.settings import Settings

TITLE = "The vLLM plug-in's choice of one block, in the worst cases (CPU time)"

_PREFIX = range(1000)  # 16,000 tokens, in blocks of 16.
_CHOICES = 1000
_SPACING_US = 1000


class Case(NamedTuple):
    own_blocks: int = 0  # Of each session, after the prefix that all share.
    silence_s: int = 0
    queued: bool = False
    pinned: bool = False  # A running request holds the end of every context but the head's.


CASES = {
    "idle, with only a shared prefix": Case(),
    "idle, with tails": Case(own_blocks=50),
    "all time out at once": Case(silence_s=3600),
    "all queued": Case(queued=True),
    "no tail is free": Case(own_blocks=50, pinned=True),
}


def block_choices() -> list[Row]:
    rows: list[Row] = []
    for (name, case), policy, sessions in product(
        CASES.items(), ("horizon", "unison"), (1024, 4096)
    ):
        times = list(_choice_times(case, policy, sessions))
        figures = {"mean_us": 1e6 * sum(times) / len(times), "worst_ms": 1e3 * max(times)}
        rows.append({"case": name, "policy": policy, "sessions": sessions, **figures})
    return rows


def _choice_times(case: Case, policy: str, sessions: int) -> Iterator[float]:
    taken: set[int] = set()
    heads: Sequence[int] = ()
    ranker = BlockRanker(
        Settings(policy, slots=sessions),
        lambda block: block not in taken and not (case.pinned and block != head),
    )
    now = 0
    for number in range(sessions):
        now += _SPACING_US
        first = len(_PREFIX) + number * case.own_blocks
        blocks = [*_PREFIX, *range(first, first + case.own_blocks)]
        ranker.finish(ranker.arrive(str(number), 1, now), blocks, now)
        heads = blocks[::-1]
    for number in range(sessions if case.queued else 0):
        ranker.arrive(str(number), 1, now)
    now += case.silence_s * 10**6
    offered = iter(heads)
    head = next(offered)
    for _ in range(_CHOICES - 1):
        started = time.thread_time()
        chosen = ranker.choose(head, True, now)
        yield time.thread_time() - started
        taken.add(chosen)
        while head in taken:
            head = next(offered)


if __name__ == "__main__":
    print(text_table(TITLE, block_choices()))
