"""Trimming tails, and horizon's rule under it (docs/horizon.md). Comments give weights."""

from functools import partial

from unison_kv.config import MAX_TOKENS, MAX_U32, TIME_MODULUS
from unison_kv_tb.scenarios.horizon import TICK
from unison_kv_tb.scenarios.notation import (
    AMPLE,
    Line,
    admit,
    complete,
    gap_end,
    gap_start,
    reclaim,
    release,
    request,
    scenario,
    worst_first,
)

trimmed = partial(scenario, trim=True)
horizon = partial(trimmed, policy="horizon")
one_tier = partial(horizon, sram=0)


def expect(slot: int, tick: int, at: int = 0) -> Line:
    """At tick `at`, the host says that the session will be back at `tick`."""
    return gap_start(slot, (tick - at) * TICK, at * TICK, dma_busy=True), ""


def queue(slot: int, tick: int) -> Line:
    return gap_end(slot, tick * TICK), ""


def set_now(tick: int) -> Line:
    """By a request that changes no tier."""
    return request(4, MAX_TOKENS, time=tick * TICK), f"miss 4 0, bypass 4 {MAX_TOKENS}"


def residents(*slots: int) -> list[Line]:
    return [admit("hbm", slot, 1) for slot in slots]


SPEAR_SCENARIOS = (
    trimmed(
        "trim_takes_only_what_is_lacking",
        admit("hbm", 0, 200, turn=1),
        admit("hbm", 1, 90),
        (request(2, 11), "miss 2 0, trim 0 1, place_hbm 2 11"),
        (request(3, 198), "miss 3 0, trim 0 198, place_hbm 3 198"),
        (request(4, 1), "miss 4 0, evict 0 1, place_hbm 4 1"),
        sram=0,
    ),
    trimmed(
        "trim_follows_whole_victims",
        admit("sram", 0, 40, turn=3),
        admit("sram", 1, 60, turn=1),
        admit("hbm", 2, 30, turn=2),
        admit("hbm", 3, 270),
        (request(4, 70), "miss 4 0, evict 0 40, evict 2 30, trim 1 30, place_sram 4 70"),
    ),
    trimmed(
        "trim_lacks_in_the_victims_tier",
        admit("sram", 0, 95),
        admit("hbm", 1, 280, turn=1),
        (request(0, 98), "hit_sram 0 95, place_sram 0 98"),
        (request(2, 50), "miss 2 0, trim 1 30, place_hbm 2 50"),
        (request(0, 110), "hit_sram 0 98, trim 1 110, demote 0 98, place_hbm 0 110"),
        (request(1, 140), "hit_hbm 1 140, place_hbm 1 140"),
    ),
    trimmed(
        "trim_keeps_the_rest_of_the_row",
        admit("hbm", 1, 100, turn=1),
        (gap_start(1), ""),
        admit("hbm", 2, 100),
        (complete(2), ""),
        admit("hbm", 3, 100, turn=2, pin=True),
        (request(0, 10), "miss 0 0, trim 2 10, place_hbm 0 10"),
        (gap_start(2), "error 2 0"),
        (request(0, 110), "hit_hbm 0 10, evict 2 90, trim 1 10, place_hbm 0 110"),
        (gap_end(1), ""),
        (reclaim(), "evict 1 90"),
        (release(0), "evict 0 110"),
        sram=0,
    ),
    trimmed(
        "trim_makes_a_session_promotable",
        admit("hbm", 0, 300),
        (gap_start(0, AMPLE), ""),
        (request(1, 199, pin=True), "miss 1 0, trim 0 199, place_hbm 1 199"),
        (gap_start(1, AMPLE), ""),
        (request(1, 200, pin=True), "hit_hbm 1 199, trim 0 1, place_hbm 1 200"),
        (gap_start(1, AMPLE), "promote 0 100"),
    ),
    trimmed(
        "trim_leaves_tide_evicting_whole",
        admit("sram", 0, 100),
        admit("hbm", 1, 10),
        (complete(0), ""),
        (gap_start(1, AMPLE), "evict 0 100, promote 1 10"),
    ),
    trimmed(
        "trim_at_the_widest",
        admit("hbm", 0, MAX_TOKENS),
        (
            request(1, MAX_TOKENS - 1),
            f"miss 1 0, trim 0 {MAX_TOKENS - 1}, place_hbm 1 {MAX_TOKENS - 1}",
        ),
        (reclaim(), "evict 0 1"),
        sram=0,
        hbm=MAX_TOKENS,
    ),
)

HORIZON_SCENARIOS = (
    one_tier(
        "trimmed_horizon_ignores_size",
        admit("hbm", 1, 2, time=0),  # 60
        admit("hbm", 0, 298, time=TICK),  # 58
        (request(2, 1, time=30 * TICK), "miss 2 0, trim 1 1, place_hbm 2 1"),
        (request(3, 2, time=30 * TICK), "miss 3 0, evict 1 1, trim 0 1, place_hbm 3 2"),
    ),
    one_tier(
        "trimmed_horizon_counts_overdue_double",
        *residents(0, 1, 2, 3),
        expect(0, 119),  # 19
        expect(1, 90),  # 20
        expect(2, 121),  # 21
        expect(3, 91),  # 18
        set_now(100),
        *worst_first(2, 1, 0, 3),
    ),
    one_tier(
        "trimmed_horizon_ties_go_to_the_lowest_slot",
        *residents(0, 1, 2, 3),
        expect(0, 90),
        expect(1, 120),
        expect(2, 90),
        expect(3, 120),
        set_now(100),
        *worst_first(0, 1, 2, 3),
    ),
    one_tier(
        "trimmed_horizon_falls_back_on_the_period",
        *residents(0, 1),
        (request(1, 1, pin=True, time=1000 * TICK), "hit_hbm 1 1, place_hbm 1 1"),
        admit("hbm", 2, 1, time=1000 * TICK),  # With the pool's period, 1062: 76
        admit("hbm", 3, 1, time=1000 * TICK),
        expect(0, 1401, at=1000),  # 301
        expect(3, 1399, at=1000),  # 299
        (gap_start(1, time=1100 * TICK), ""),  # Unpinned, with a period of 300: 300
        *worst_first(0, 1, 3, 2),
    ),
    one_tier(
        "trimmed_horizon_spares_the_queue",
        *residents(0, 1, 2, 3),
        *(expect(slot, 100) for slot in range(4)),
        set_now(100),
        queue(1, 10),
        queue(0, 5),
        queue(2, 5000),
        *worst_first(3, 2, 1, 0),
    ),
    one_tier(
        "trimmed_horizon_sees_the_overdue_past_the_queue",
        *residents(0, 1, 2),
        expect(0, 10),
        expect(1, 101),  # 1
        expect(2, 99),  # 2
        set_now(100),
        queue(0, 1000),  # It does not move `now`.
        *worst_first(2, 1, 0),
    ),
    one_tier(
        "trimmed_horizon_leaves_the_queue",
        *residents(0, 1, 2, 3),
        *(line for slot in range(4) for line in (expect(slot, 100), queue(slot, 9 - slot))),
        (request(1, 1, time=0), "hit_hbm 1 1, place_hbm 1 1"),  # 0
        expect(2, 1),  # 1
        (complete(3), ""),
        *worst_first(3, 2, 1, 0),
    ),
    one_tier(
        "trimmed_horizon_keeps_keys_over_a_commit",
        *residents(0, 1, 2),
        expect(0, 30),
        expect(1, 10),
        expect(2, 20),
        queue(0, 0),
        {"penalty": 7},
        *worst_first(2, 1, 0),
    ),
    one_tier(
        "trimmed_horizon_has_no_limit",
        *residents(0, 1, 2),
        admit("hbm", 3, 1, time=TIME_MODULUS - 1),
        (gap_start(3, MAX_U32, TIME_MODULUS - 1), ""),  # Its key needs a 39th bit.
        expect(0, 2),
        expect(1, 1),
        (complete(2), ""),
        set_now(2**38 - 1),
        *worst_first(2, 1, 0, 3),
    ),
    horizon(
        "trimmed_horizon_promotes_the_front_of_the_queue",
        admit("sram", 0, 100),
        admit("hbm", 1, 100),
        admit("hbm", 2, 100),
        admit("hbm", 3, 100),
        expect(1, 1),
        expect(2, 1),
        queue(1, 8),
        queue(2, 7),
        (gap_start(3, AMPLE), "swap_out 0 100, swap_in 2 100"),
        queue(3, 6),
        (gap_start(0, AMPLE), "swap_out 2 100, swap_in 3 100"),
    ),
    horizon(
        "trimmed_horizon_swaps_for_a_nearer_return",
        admit("sram", 0, 100),
        admit("hbm", 1, 10),
        expect(0, 5),
        (gap_start(1, 5 * TICK), ""),
        (request(1, 10), "hit_hbm 1 10, place_hbm 1 10"),
        (gap_start(1, 5 * TICK - 1), "swap_out 0 100, swap_in 1 10"),
    ),
)
