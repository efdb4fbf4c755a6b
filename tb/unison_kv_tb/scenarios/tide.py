"""What TIDE moves in a gap, and each way that it stops."""

from unison_kv.config import MAX_U32
from unison_kv_tb.scenarios.notation import (
    AMPLE,
    Line,
    admit,
    complete,
    gap,
    gap_end,
    gap_start,
    release,
    request,
    scenario,
)

# Slot 4 holds no KV. Its gaps run TIDE without changing any resident.
BYSTANDER: Line = (request(4, 999), "miss 4 0, bypass 4 999")


def tide(estimate: int, decisions: str = "") -> tuple[Line, Line]:
    return (gap_start(4, estimate), decisions), (gap_end(4), "")


def only_in_hbm(*sessions: Line) -> list[Line]:
    """Steers sessions to HBM and leaves SRAM empty."""
    return [BYSTANDER, admit("sram", 0, 100), *sessions, (release(0), "evict 0 100")]


SCENARIOS = (
    scenario(
        "promotes_best_first",
        *only_in_hbm(admit("hbm", 1, 30, 5), admit("hbm", 2, 30, 2), admit("hbm", 3, 40, 2)),
        *tide(AMPLE, "promote 2 30, promote 3 40, promote 1 30"),
        *tide(AMPLE),
        (request(3, 40), "hit_sram 3 40, place_sram 3 40"),
    ),
    scenario(
        "promotes_only_candidates",
        *only_in_hbm(admit("hbm", 1, 101), admit("hbm", 2, 10, pin=True), admit("hbm", 3, 10)),
        (complete(3), ""),
        *tide(AMPLE),
        (request(1, 100, turn=9), "hit_hbm 1 101, place_hbm 1 100"),
        *tide(AMPLE, "promote 1 100"),
    ),
    scenario(
        "promotes_the_session_that_paused",
        *only_in_hbm(admit("hbm", 1, 30, pin=True)),
        (gap_start(1, AMPLE), "promote 1 30"),
    ),
    scenario(
        "budget_stops_promotion",
        *only_in_hbm(admit("hbm", 1, 30), admit("hbm", 2, 20, 1), admit("hbm", 3, 10, 2)),
        *tide(29),
        *tide(49, "promote 1 30"),
        *tide(30, "promote 2 20, promote 3 10"),
    ),
    scenario(
        "budget_follows_bandwidth",
        *only_in_hbm(admit("hbm", 1, 30), admit("hbm", 2, 30, 1), admit("hbm", 3, 30, 2)),
        *tide(30 * 65536 - 1),
        *tide(30 * 65536, "promote 1 30"),
        {"bandwidth": 65536 * 5 // 2},
        *tide(11),
        *tide(12, "promote 2 30"),
        # The low 32 bits of this budget are 0.
        {"bandwidth": 2**31},
        *tide(2**31, "promote 3 30"),
        bandwidth=1,
    ),
    scenario(
        "largest_budget",
        *only_in_hbm(admit("hbm", 1, 50), admit("hbm", 2, 50)),
        *tide(MAX_U32, "promote 1 50, promote 2 50"),
        bandwidth=MAX_U32,
    ),
    scenario(
        "no_estimate_uses_the_average",
        *only_in_hbm(admit("hbm", 1, 30), admit("hbm", 2, 1, 1)),
        *tide(0),
        *gap(4, 100),
        *tide(0, "promote 1 30"),
    ),
    scenario(
        "dma_busy_skips_tide",
        *only_in_hbm(admit("hbm", 1, 30)),
        (gap_start(4, AMPLE, dma_busy=True), ""),
        (gap_end(4), ""),
        *tide(AMPLE, "promote 1 30"),
    ),
    scenario(
        "max_steps_stops_tide",
        *only_in_hbm(admit("hbm", 1, 10), admit("hbm", 2, 10), admit("hbm", 3, 10)),
        *tide(AMPLE),
        {"max_steps": 2},
        *tide(AMPLE, "promote 1 10, promote 2 10"),
        max_steps=0,
    ),
    scenario(
        "swaps_with_the_worst",
        BYSTANDER,
        admit("sram", 0, 50, turn=3),
        admit("sram", 1, 50, turn=4),
        admit("hbm", 2, 50, turn=2),
        admit("hbm", 3, 50, turn=1),
        *tide(AMPLE, "swap_out 1 50, swap_in 3 50, swap_out 0 50, swap_in 2 50"),
        (request(0, 50), "hit_hbm 0 50, place_hbm 0 50"),
        (request(3, 50), "hit_sram 3 50, place_sram 3 50"),
    ),
    scenario(
        "swap_needs_a_higher_score",
        BYSTANDER,
        admit("sram", 0, 100, turn=2),
        admit("hbm", 1, 50, turn=3),
        *tide(AMPLE),
        (request(1, 50, turn=2), "hit_hbm 1 50, place_hbm 1 50"),
        *tide(AMPLE),
        *gap(0, 4),
        *tide(AMPLE, "swap_out 0 100, swap_in 1 50"),  # 21 against 20.
    ),
    scenario(
        "swap_spares_the_pinned",
        BYSTANDER,
        admit("sram", 0, 100, turn=9, pin=True),
        admit("hbm", 1, 50),
        *tide(AMPLE),
        (gap_start(0, AMPLE), "swap_out 0 100, swap_in 1 50"),
    ),
    scenario(
        "done_session_is_evicted_in_one_step",
        BYSTANDER,
        admit("sram", 0, 50),
        admit("sram", 1, 50),
        admit("hbm", 2, 100),
        (complete(0), ""),
        (complete(1), ""),
        *tide(99),
        *tide(100, "evict 0 50"),
        {"max_steps": 2},
        *tide(100, "evict 1 50, promote 2 100"),
        max_steps=1,
    ),
    scenario(
        "swap_pays_for_both_halves",
        BYSTANDER,
        admit("sram", 0, 50, turn=3),
        admit("sram", 1, 50, turn=4),
        admit("hbm", 2, 40, turn=1),
        admit("hbm", 3, 40, turn=2),
        *tide(89),
        *tide(179, "swap_out 1 50, swap_in 2 40"),
        *tide(90, "swap_out 0 50, swap_in 3 40"),
    ),
    scenario(
        "swap_must_fit_sram",
        BYSTANDER,
        admit("sram", 0, 60),
        admit("sram", 1, 30, turn=9),
        admit("hbm", 2, 41, turn=1),
        *tide(AMPLE),
        (request(2, 40, turn=1), "hit_hbm 2 41, place_hbm 2 40"),
        *tide(AMPLE, "swap_out 1 30, swap_in 2 40"),
    ),
    scenario(
        "swap_must_fit_hbm",
        BYSTANDER,
        admit("sram", 0, 100, turn=9),
        admit("hbm", 1, 40),
        admit("hbm", 2, 201),
        *tide(AMPLE),
        (request(2, 200), "hit_hbm 2 201, place_hbm 2 200"),
        *tide(AMPLE, "swap_out 0 100, swap_in 1 40"),
    ),
)
