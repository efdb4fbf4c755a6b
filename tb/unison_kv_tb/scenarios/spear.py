"""Where a request goes, and who makes room for it."""

from unison_kv.config import MAX_TOKENS, MAX_U32
from unison_kv_tb.scenarios.notation import admit, gap_start, reclaim, release, request, scenario

SCENARIOS = (
    scenario(
        "hit_reports_what_was_held",
        admit("sram", 0, 60),
        admit("hbm", 1, 70),
        (request(0, 100), "hit_sram 0 60, place_sram 0 100"),
        (request(1, 20), "hit_hbm 1 70, place_hbm 1 20"),
    ),
    scenario(
        "hbm_resident_stays_in_hbm",
        admit("hbm", 0, 101),
        (request(0, 10), "hit_hbm 0 101, place_hbm 0 10"),
    ),
    scenario(
        "exact_fit",
        admit("sram", 0, 60),
        admit("hbm", 1, 41),
        admit("sram", 2, 40, turn=1),
        admit("hbm", 3, 259),
        (request(4, 1), "miss 4 0, evict 2 40, place_sram 4 1"),
    ),
    scenario(
        "growth_demotes",
        admit("sram", 0, 80),
        (request(0, 120), "hit_sram 0 80, demote 0 80, place_hbm 0 120"),
    ),
    scenario(
        "full_hbm_promotes",
        admit("sram", 0, 100),
        admit("hbm", 1, 50),
        admit("hbm", 2, 250),
        (request(1, 60), "hit_hbm 1 50, evict 0 100, promote 1 50, place_sram 1 60"),
    ),
    scenario(
        "too_large_bypasses",
        admit("hbm", 0, 300),
        (request(1, 301, pin=True), "miss 1 0, bypass 1 301"),
        (request(0, 301, pin=True), "hit_hbm 0 300, evict 0 300, bypass 0 301"),
        (gap_start(1), ""),
        (reclaim(), "error 0 0"),
        admit("hbm", 0, 300),
    ),
    scenario(
        "no_capacity",
        (request(0, 1), "miss 0 0, bypass 0 1"),
        (request(0, 1), "miss 0 0, bypass 0 1"),
        sram=0,
        hbm=0,
    ),
    scenario(
        "no_sram",
        admit("hbm", 0, 1),
        (gap_start(0, 1000), ""),
        (request(1, 300), "miss 1 0, evict 0 1, place_hbm 1 300"),
        sram=0,
    ),
    scenario(
        "largest_sizes",
        admit("sram", 0, MAX_TOKENS, pin=True),
        admit("hbm", 1, MAX_TOKENS),
        admit("hbm", 2, MAX_TOKENS),
        (release(0), f"evict 0 {MAX_TOKENS}"),
        (gap_start(2, MAX_TOKENS), f"promote 1 {MAX_TOKENS}"),
        sram=MAX_TOKENS,
        hbm=MAX_U32,
    ),
    scenario(
        "victims_leave_worst_first",
        admit("sram", 0, 50, turn=4),
        admit("sram", 1, 50, turn=2),
        admit("hbm", 2, 90, turn=3),
        admit("hbm", 3, 210, turn=1),
        (request(4, 100), "miss 4 0, evict 0 50, evict 2 90, evict 1 50, place_sram 4 100"),
    ),
    scenario(
        "victims_come_from_able_tiers",
        admit("sram", 0, 100, turn=9),
        admit("hbm", 1, 100, turn=1),
        admit("hbm", 2, 100, turn=3),
        admit("hbm", 3, 100, turn=2),
        (request(4, 101), "miss 4 0, evict 2 100, evict 3 100, place_hbm 4 101"),
    ),
    scenario(
        "requester_is_no_victim",
        admit("hbm", 0, 150, turn=9),
        admit("hbm", 1, 150),
        (request(0, 151, turn=9), "hit_hbm 0 150, evict 1 150, place_hbm 0 151"),
    ),
    scenario(
        "pinned_tokens_are_not_room",
        admit("sram", 0, 60, turn=9, pin=True),
        admit("sram", 1, 40, turn=1),
        admit("hbm", 2, 300, turn=9, pin=True),
        (request(3, 41), "miss 3 0, bypass 3 41"),
        (request(3, 40), "miss 3 0, evict 1 40, place_sram 3 40"),
    ),
    scenario(
        "everything_pinned",
        admit("sram", 0, 100, pin=True),
        admit("hbm", 1, 300, pin=True),
        (request(2, 1), "miss 2 0, bypass 2 1"),
        (reclaim(), "error 0 0"),
        # A session's own pin is no obstacle to it, and a request without one clears it.
        (request(0, 100), "hit_sram 0 100, place_sram 0 100"),
        (request(2, 1), "miss 2 0, evict 0 100, place_sram 2 1"),
    ),
)
