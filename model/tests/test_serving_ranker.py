"""The plug-in's eviction order, on a small pool that stands in for vLLM's."""

import random
import tracemalloc
from collections import Counter

import pytest

from unison_kv.config import HAZARD_ONE, NO_HAZARD
from unison_kv.hazard import HazardCounts
from unison_kv.serving.ranker import SESSIONS_ASKED, BlockRanker
from unison_kv.serving.settings import Settings

SECOND = 10**6
POLICIES = ["unison", "horizon"]


class Pool:
    """A prefix cache. A prompt is a string, with a block for each letter."""

    def __init__(self, size, **settings):
        self.free = list(range(size))
        self.users = Counter()
        self.prefix_in = {}
        self.evicted = []
        self.now = 0
        self.ranker = BlockRanker(Settings(**settings), lambda block: not self.users[block])

    def arrive(self, name, prompt):
        return self.ranker.arrive(name, len(prompt), self.now) if name else None

    def allocate(self, prompt):
        cached = {prefix: block for block, prefix in self.prefix_in.items()}
        blocks = []
        while len(blocks) < len(prompt) and prompt[: len(blocks) + 1] in cached:
            block = cached[prompt[: len(blocks) + 1]]
            if not self.users[block]:
                self.free.remove(block)
            self.users[block] += 1
            blocks.append(block)
        while len(blocks) < len(prompt):
            head = self.free.pop(0)
            block = self.ranker.choose(head, head in self.prefix_in, self.now)
            if block != head:
                self.free[self.free.index(block)] = head  # Fails if the block was not free.
            if block in self.prefix_in:
                self.evicted.append(self.prefix_in[block])
            self.users[block] += 1
            blocks.append(block)
            self.prefix_in[block] = prompt[: len(blocks)]
        return blocks

    def finish(self, session, blocks, goodbye=False):
        self.ranker.finish(session, blocks, self.now, goodbye)
        for block in reversed(blocks):
            self.users[block] -= 1
            if not self.users[block]:
                self.free.append(block)

    def serve(self, name, prompt, at=None, goodbye=False):
        self.now = self.now + SECOND if at is None else at * SECOND
        session = self.arrive(name, prompt)
        self.finish(session, self.allocate(prompt), goodbye)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_session_with_long_gaps_goes_first_and_from_its_end(policy):
    pool = Pool(6, policy=policy)
    pool.serve("slow", "sss", at=0)
    pool.serve("quick", "qqq", at=38)
    pool.serve("quick", "qqq", at=39)
    pool.serve("slow", "sss", at=40)
    pool.serve("new", "nn", at=40)
    assert pool.evicted == ["sss", "ss"]


def test_the_hazard_table_ranks_by_turn():
    pool = Pool(4, policy="unison", hazard=(0, HAZARD_ONE, *NO_HAZARD[2:]))
    for name in "abb":
        pool.serve(name, name * 2, at=0)
    pool.serve("c", "c", at=0)
    assert pool.evicted == ["bb"]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_shared_prefix_stays_for_the_session_that_still_wants_it(policy):
    pool = Pool(5, policy=policy)
    pool.serve("stays", "ssa")
    pool.serve("leaves", "ssbb", goodbye=True)
    pool.serve("new", "nnn")
    assert pool.evicted == ["ssbb", "ssb", "ssa"]


def test_a_goodbye_in_a_request_of_its_own_gives_up_the_context():
    pool = Pool(5)
    pool.serve("stays", "aa")
    pool.serve("leaves", "bb")
    pool.serve("leaves", "x", goodbye=True)
    pool.serve("new", "nnn")
    assert pool.evicted == ["x", "bb", "b"]


def test_blocks_without_a_session_keep_their_place():
    pool = Pool(6)
    pool.serve("stays", "aa")
    pool.serve(None, "xx")
    pool.serve("leaves", "bb", goodbye=True)
    pool.serve(None, "yyyyyy")
    assert pool.evicted == ["bb", "b", "xx", "x", "aa", "a"]


def test_a_block_that_a_request_without_a_session_shares_is_not_taken_early():
    pool = Pool(4)
    pool.serve("stays", "aa")
    pool.serve("leaves", "sb", goodbye=True)
    pool.serve(None, "s")
    pool.serve("new", "nn")
    assert pool.evicted == ["sb", "aa"]


def test_queued_sessions_yield_last_and_the_latest_first():
    pool = Pool(3)
    for name in "abc":
        pool.serve(name, name)
    pool.arrive("a", "a")
    pool.arrive("b", "b")
    pool.serve(None, "xxx")
    assert pool.evicted == ["c", "b", "a"]


def test_a_preempted_session_yields_after_those_in_the_queue():
    pool = Pool(2)
    session = pool.arrive("preempted", "p")
    blocks = pool.allocate("p")
    pool.ranker.start(session, blocks)
    pool.ranker.preempt(session, blocks)
    pool.users.subtract(blocks)
    pool.free += blocks
    pool.serve("queued", "q")
    pool.arrive("queued", "q")
    pool.serve(None, "x")
    assert pool.evicted == ["q"]


@pytest.mark.parametrize("policy", POLICIES)
def test_one_choice_asks_a_bounded_number_of_sessions(policy):
    asked = []
    ranker = BlockRanker(Settings(policy), lambda block: asked.append(block))  # None is free.
    for number in range(1, 4 * SESSIONS_ASKED):
        ranker.finish(ranker.arrive(str(number), 2, number), [0, number], number)
    assert ranker.choose(0, True, SECOND) == 0
    assert len(asked) == SESSIONS_ASKED


def test_a_request_aborted_in_the_queue_leaves_its_session_as_it_was():
    pool = Pool(2)
    pool.serve("stays", "a")
    pool.serve("leaves", "b", goodbye=True)
    pool.finish(pool.arrive("stays", "a"), [])
    pool.serve("new", "n")
    assert pool.evicted == ["b"]


def test_a_silent_session_loses_its_good_score():
    def first_evicted(timeout):
        pool = Pool(2, policy="unison", hazard=NO_HAZARD, idle_timeout_s=timeout)
        pool.serve("silent", "s", at=0)
        pool.serve("alive", "a", at=90)
        pool.serve("alive", "a", at=100)
        pool.serve("new", "n")
        return pool.evicted

    assert (first_evicted(60), first_evicted(600)) == (["s"], ["a"])


@pytest.mark.parametrize(("gap", "silence", "ended"), [(2, 3, True), (5, 3, False), (99, 61, True)])
def test_the_timeout_follows_the_gaps_up_to_a_minute(gap, silence, ended):
    pool = Pool(2)
    for turn in range(40):
        pool.serve("agent", "a", at=turn * gap)
    pool.serve("other", "o", at=39 * gap + silence)
    assert any(pool.ranker.sessions.hazard) == ended


def test_the_hazard_is_learnt_from_endings_and_a_late_return_takes_one_back():
    def table(*lengths):
        counts = HazardCounts()
        for turns in lengths:
            counts.add_session(turns)
        return counts.table()

    pool = Pool(8)
    pool.serve("late", "l")
    pool.serve("polite", "p")
    pool.serve("polite", "p", goodbye=True)
    assert pool.ranker.sessions.hazard == table(2)
    pool.serve("other", "o", at=100)
    assert pool.ranker.sessions.hazard == table(2, 1)
    pool.serve("late", "l")
    assert pool.ranker.sessions.hazard == table(2)


def test_parallel_requests_are_one_turn():
    pool = Pool(4)
    first, second = pool.arrive("a", "a"), pool.arrive("a", "a")
    assert first is second
    assert first.turns == 1


def test_a_session_goes_unranked_while_every_slot_is_busy():
    pool = Pool(4, slots=2)
    sessions = [pool.arrive(name, name) for name in "abc"]
    assert sessions[2] is None
    pool.finish(sessions[0], pool.allocate("a"))
    assert pool.arrive("c", "c").slot == sessions[0].slot


@pytest.mark.parametrize("policy", POLICIES)
def test_state_is_bounded_when_nobody_says_goodbye(policy):
    pool = Pool(16, policy=policy, slots=8, idle_timeout_s=4)

    def bytes_held_after(numbers):
        for number in numbers:
            pool.serve(f"agent {number}", "s" + chr(256 + number) * 2)
            pool.evicted.clear()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        settled = bytes_held_after(range(200))
        growth = bytes_held_after(range(200, 1200)) - settled
    finally:
        tracemalloc.stop()
    assert len(pool.ranker.sessions) == 8
    assert growth < 8 * 1000, "less than a pointer for each session"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("policy", POLICIES)
def test_random_traffic_always_gets_blocks_and_never_one_in_use(policy, seed):
    rng = random.Random(seed)
    pool = Pool(24, policy=policy, slots=rng.choice([2, 5, 64]), idle_timeout_s=10)
    queued, running = [], []
    for _ in range(2000):
        pool.now += rng.randrange(SECOND)
        action = rng.randrange(3)
        if action == 0 and len(queued) < 4:
            name = rng.choice([None, *"abcdefgh"])
            prompt = rng.choice(["ss", "st"]) + (name or rng.choice("ax")) * rng.randrange(8)
            queued.append((pool.arrive(name, prompt), prompt))
        elif action == 1 and queued and len(queued[0][1]) <= len(pool.free):
            session, prompt = queued.pop(0)
            running.append((session, prompt, pool.allocate(prompt)))
        elif action == 2 and running:
            session, prompt, blocks = running.pop(rng.randrange(len(running)))
            held = [pool.prefix_in[block] for block in blocks]
            assert held == [prompt[: n + 1] for n in range(len(prompt))]
            pool.finish(session, blocks, goodbye=rng.random() < 0.1)
        elif not running and rng.random() < 0.05:
            pool.prefix_in.clear()  # The cache is reset behind the ranker's back.
        assert sorted(pool.free) == [block for block in range(24) if not pool.users[block]]
    assert len(pool.evicted) > 100
