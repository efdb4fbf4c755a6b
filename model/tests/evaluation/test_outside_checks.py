"""Our results against those of code that we did not write."""

import random

import libcachesim
import pytest

from unison_kv import HostOptions, Request, Session, Trace, compare, load_trace

SIZE = 100

# Hit rate and prefill reduction in percent, from a separate implementation of the same rules:
# means over the six envelopes, with 32 sessions at a time.
GRID_MEANS = {
    "swebench-miniswe": {
        "lru": (57.2, 56.4),
        "lru-release": (57.5, 56.7),
        "unison": (67.0, 58.6),
        "largest": (69.4, 59.7),
        "belady": (70.6, 66.7),
    },
    "swerebench-claudecode": {
        "lru": (44.1, 43.5),
        "lru-release": (44.3, 43.8),
        "unison": (47.5, 45.0),
        "largest": (49.8, 45.1),
        "belady": (54.7, 53.0),
    },
    "interactive-claudecode": {
        "lru": (47.5, 40.8),
        "lru-release": (47.5, 40.8),
        "unison": (43.8, 36.0),
        "largest": (43.2, 31.9),
        "belady": (52.0, 44.8),
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", GRID_MEANS)
def test_grid_means_agree_with_a_separate_implementation(name, real_traces, quietly):
    trace = load_trace(real_traces / name / "requests.csv.xz")
    comparison = compare(trace, list(GRID_MEANS[name]), host=HostOptions(32), sweep=quietly)
    for policy, expected in GRID_MEANS[name].items():
        mean = comparison.mean(policy)
        ours = 100 * mean["hit_rate"], 100 * mean["prefill_reduction"]
        assert ours == pytest.approx(expected, abs=0.1), policy


def skewed(rng):
    return rng.choices(range(60), [1 / rank for rank in range(1, 61)], k=3000)


def looping(rng):
    return [i % 17 if rng.random() < 0.9 else rng.randrange(60) for i in range(3000)]


def drifting(rng):
    """More sessions than slots."""
    return [i // 10 + rng.randrange(25) for i in range(3000)]


def libcachesim_misses(cache, accesses):
    following, next_access = {}, []
    for time in reversed(range(len(accesses))):
        next_access.append(following.get(accesses[time], 2**63 - 1))
        following[accesses[time]] = time
    misses = 0
    for time, (name, again) in enumerate(zip(accesses, reversed(next_access), strict=True)):
        request = libcachesim.Request()
        request.obj_id, request.obj_size, request.clock_time = name + 1, SIZE, time
        request.next_access_vtime = again
        misses += not cache.get(request)
    return misses


@pytest.mark.slow
@pytest.mark.parametrize("tier", ["sram", "hbm"])
@pytest.mark.parametrize("pattern", [skewed, looping, drifting])
def test_lru_and_belady_miss_as_often_as_libcachesims(pattern, tier, quietly):
    accesses = pattern(random.Random(1))
    requests = {}
    for time, name in enumerate(accesses, 1):
        requests.setdefault(name, []).append(Request(time, None, SIZE))
    trace = Trace("equal sizes", [Session(str(name), r) for name, r in requests.items()])
    sizes = {str(n): (n * SIZE, 0) if tier == "sram" else (0, n * SIZE) for n in (1, 2, 7, 16, 40)}
    # A server that is told of completions frees those slots first, which a plain cache cannot.
    host = HostOptions(completions=False)
    ours = compare(trace, ["lru", "belady"], sizes, host=host, sweep=quietly)

    theirs = {"lru": libcachesim.LRU, "belady": libcachesim.Belady}
    expected = [
        libcachesim_misses(theirs[row["policy"]](row["sram"] + row["hbm"], hashpower=10), accesses)
        for row in ours.rows
    ]
    assert [row["misses"] for row in ours.rows] == expected
    assert len(set(expected)) >= 7
