"""The horizon policy's ranking (docs/horizon.md). Comments give weights as wait × size."""

from functools import partial

from unison_kv.config import MAX_TOKENS
from unison_kv_tb.scenarios.notation import (
    AMPLE,
    admit,
    complete,
    gap_end,
    gap_start,
    reclaim,
    release,
    request,
    scenario,
)

TICK = 1024

horizon = partial(scenario, policy="horizon")
one_tier = partial(horizon, sram=0)  # With 300 tokens in all, a slot costs 2.

SCENARIOS = (
    one_tier(
        "horizon_evicts_the_most_overdue",
        admit("hbm", 1, 100, time=0),
        admit("hbm", 0, 100, time=10 * TICK),
        admit("hbm", 2, 100, time=20 * TICK),
        (request(3, 1, time=30 * TICK), "miss 3 0, evict 1 100, place_hbm 3 1"),
    ),
    one_tier(
        "horizon_evicts_the_largest",
        admit("hbm", 0, 50, time=0),  # 61 × 52
        admit("hbm", 1, 200, time=10 * TICK),  # 41 × 202
        admit("hbm", 2, 50, time=20 * TICK),
        (request(3, 1, time=30 * TICK), "miss 3 0, evict 1 200, place_hbm 3 1"),
    ),
    one_tier(
        "horizon_evicts_the_farthest_ahead",
        admit("hbm", 1, 100, time=0),
        (request(1, 100, time=1000 * TICK), "hit_hbm 1 100, place_hbm 1 100"),  # 601 × 102
        admit("hbm", 0, 200, time=1000 * TICK),  # With the pool's period, 125 × 202.
        (request(2, 1, time=1000 * TICK), "miss 2 0, evict 1 100, place_hbm 2 1"),
    ),
    one_tier(
        "horizon_weighs_only_candidates",
        admit("hbm", 0, 10, time=0),  # 61 × 12
        admit("hbm", 1, 140, time=TICK),  # The heaviest, but it tops no tree.
        admit("hbm", 2, 141, time=29 * TICK),  # 3 × 143
        admit("hbm", 3, 9, time=30 * TICK),
        (request(4, 1, time=30 * TICK), "miss 4 0, evict 0 10, place_hbm 4 1"),
    ),
    one_tier(
        "horizon_saturates_wait_and_size",
        admit("hbm", 1, MAX_TOKENS, time=0),
        admit("hbm", 0, MAX_TOKENS - 1, time=2**35),
        (request(2, 1, time=2**40), f"miss 2 0, evict 0 {MAX_TOKENS - 1}, place_hbm 2 1"),
        (complete(2), ""),
        (reclaim(), "evict 2 1"),
        (reclaim(), f"evict 1 {MAX_TOKENS}"),
        hbm=2 * MAX_TOKENS - 1,
    ),
    one_tier(
        "horizon_reclaims_small_sessions_sooner",
        admit("hbm", 1, 100, time=0),  # 61 × 1
        admit("hbm", 0, 99, time=20 * TICK),  # 21 × 4
        (gap_start(1, time=30 * TICK), ""),
        (reclaim(), "evict 0 99"),
        admit("hbm", 0, 100, time=20 * TICK),  # 21 × 1
        (gap_start(0, time=30 * TICK), ""),
        (reclaim(), "evict 1 100"),
        hbm=128 * 100,
    ),
    one_tier(
        "horizon_restarts_at_unpinning",
        admit("hbm", 0, 10, pin=True, time=0),
        admit("hbm", 1, 10, time=10 * TICK),
        (gap_start(0, time=20 * TICK), ""),
        (reclaim(), "evict 1 10"),
    ),
    horizon(
        "horizon_caps_a_sample",
        admit("sram", 0, 2_000_000),
        admit("hbm", 1, 1_258_291),
        (release(0), "evict 0 2000000"),
        (request(4, MAX_TOKENS), f"miss 4 0, bypass 4 {MAX_TOKENS}"),
        (request(4, MAX_TOKENS, time=2**31), f"miss 4 0, bypass 4 {MAX_TOKENS}"),
        # Its period, and so the budget, is now 3 * (2^22 - 1) / 10.
        (gap_start(4), ""),
        (gap_end(4), ""),
        (request(1, 1_258_290), "hit_hbm 1 1258291, place_hbm 1 1258290"),
        (gap_start(4), "promote 1 1258290"),
        sram=2_000_000,
        hbm=2_000_000,
    ),
    horizon(
        "horizon_swaps_for_a_lighter_session",
        admit("sram", 0, 100),
        admit("hbm", 1, 100),
        (gap_start(1, AMPLE, time=10 * TICK), ""),
        (request(1, 99), "hit_hbm 1 100, place_hbm 1 99"),
        (gap_start(1, AMPLE, time=10 * TICK), "swap_out 0 100, swap_in 1 99"),
    ),
)
