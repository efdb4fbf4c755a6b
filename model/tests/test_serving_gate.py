"""The plug-in's side of admission, on stand-ins for vLLM's pool and requests.

`make vllm-test` has the same under the real scheduler.
"""

from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from unison_kv.serving.gate import Gate

SECOND = 10**6
BLOCKS = 8


class Pool:
    """Blocks of one token. A prompt is a string, and a block's hash is its prefix."""

    num_gpu_blocks = BLOCKS + 1

    def __init__(self, cached="", in_use=0):
        self.cached, self.in_use = cached, in_use
        self.blocks = [SimpleNamespace(ref_cnt=1)] * BLOCKS

    def get_num_free_blocks(self):
        return BLOCKS - self.in_use

    def get_cached_block(self, prefix, _groups):
        return [SimpleNamespace(ref_cnt=0)] if self.cached.startswith(prefix) else None


def arrive(gate, name, session, prompt, now=0, priority=0, preemptions=0):
    request = SimpleNamespace(
        request_id=name,
        session_id=session,
        block_hashes=[prompt[: end + 1] for end in range(len(prompt))],
        num_tokens=len(prompt),
        priority=priority,
        num_preemptions=preemptions,
    )
    gate.arrive(request, now)
    return request


def admitted(gate, queue, now=0):
    return [request.request_id for request in gate.admitted(queue, [], now)]


def test_a_request_is_held_once_its_context_has_gone_and_is_counted_once():
    pool = Pool("aaaa", in_use=6)
    gate = Gate(pool, 1, 60, False)
    queue = [arrive(gate, "cold", "b", "bbbb"), arrive(gate, "warm", "a", "aaaa")]
    assert admitted(gate, queue) == ["warm"]
    pool.cached = ""
    assert admitted(gate, queue, SECOND) == []
    assert gate.ever_held == 2


def test_room_is_kept_for_a_session_unless_it_said_goodbye():
    for goodbye in False, True:
        gate = Gate(Pool(), 1, 60, False)
        gate.finish(arrive(gate, "first", "a", "a" * 6), list(range(6)), goodbye, 0)
        assert bool(admitted(gate, [arrive(gate, "cold", "b", "bbbb")])) == goodbye


def test_urgent_and_preempted_requests_are_not_held():
    gate = Gate(Pool(in_use=BLOCKS), 1, 60, True)
    queue = [
        arrive(gate, "urgent", "a", "aa", priority=-1),
        arrive(gate, "cold", "b", "bb"),
        arrive(gate, "preempted", "c", "cc", preemptions=1),
    ]
    assert admitted(gate, queue) == ["urgent", "preempted"]


@given(
    st.lists(st.tuples(st.sampled_from([None, *"abc"]), st.integers(1, 8), st.integers(0, 9))),
    st.integers(0, BLOCKS),
    st.integers(0, 12),
)
def test_nobody_is_held_without_an_id_or_past_the_limit(requests, in_use, limit):
    tick = SECOND // 16  # Shorter than the gate remembers its answer.
    gate = Gate(Pool("aaaa", in_use), 1, limit / 16, False)
    queue, now = {}, 0
    for number, (session, length, ticks) in enumerate(requests):
        queue[str(number)] = arrive(gate, str(number), session, (session or "x") * length, now), now
        for _ in range(ticks):
            now += tick
            going = admitted(gate, [request for request, _ in queue.values()], now)
            for name, (request, since) in queue.items():
                assert name in going or (request.session_id and now - since < limit * tick)
