"""The score, the gap average and commits.

No register shows a score, so each is pinned down by the order of eviction. Between two sessions
of score s in slots 0 and 2, slot 1 leaves second only if its score is exactly s.
"""

from unison_kv.config import MAX_U32, NO_HAZARD, TIME_MODULUS
from unison_kv_tb.scenarios.notation import (
    Line,
    admit,
    complete,
    gap,
    gap_end,
    gap_start,
    hazards,
    request,
    scenario,
    worst_first,
)


def scores(score: int, *subject: Line) -> list[Line]:
    """The session that `subject` builds in slot 1 has this score. Needs hazard[0] = 0."""
    return [
        *subject,
        {"gap_init": score},
        admit("sram", 0, 1),
        admit("sram", 2, 1),
        *worst_first(0, 1, 2),
    ]


def averages(average: int, before: int, since: int, time: int) -> list[Line]:
    """A gap from `since` to `time` takes the average from `before` to this."""
    return scores(
        average,
        {"gap_init": before},
        admit("sram", 1, 1),
        (gap_start(1, time=since), ""),
        (gap_end(1, time), ""),
    )


SCENARIOS = (
    scenario(
        "score_floors_each_term",
        # 1000 * 4095 / 3095 = 1323.1 and 1000 * 7781 / 4095 = 1900.1
        *scores(3223, admit("sram", 1, 1, turn=1)),
        # 998 * 4095 / 1095 = 3732.2 and 3000 * 7781 / 4095 = 5700.4
        *scores(9432, {"gap_init": 998}, admit("sram", 1, 1, turn=2)),
        # 1007 * 4095 / 1095 = 3765.9, so flooring the sum would give one more.
        *scores(9465, {"gap_init": 1007}, admit("sram", 1, 1, turn=2)),
        gap_init=1000,
        penalty=7781,
        hazard=hazards(0, 1000, 3000),
    ),
    scenario(
        "survival_is_at_least_41",
        *scores(41 * 4095 + 4054, {"gap_init": 41 * 41}, admit("sram", 1, 1, turn=1)),
        *scores(41 * 4095 + 4054, {"gap_init": 41 * 41}, admit("sram", 1, 1, turn=2)),
        *scores(41 * 4095 + 4054, {"gap_init": 41 * 41}, admit("sram", 1, 1, turn=3)),
        *scores(41 * 4095 + 4053, {"gap_init": 41 * 42}, admit("sram", 1, 1, turn=4)),
        hazard=hazards(0, 4095, 4055, 4054, 4053),
    ),
    scenario(
        "largest_score_is_below_done",
        admit("sram", 0, 1, turn=2),
        {"gap_init": MAX_U32 - 1},
        admit("sram", 1, 1, turn=1),
        {"gap_init": MAX_U32},
        admit("sram", 2, 1, turn=1),
        admit("sram", 3, 1),
        admit("sram", 4, 1),
        (complete(4), ""),
        *worst_first(4, 2, 1, 0, 3),
        gap_init=MAX_U32,
        penalty=MAX_U32,
        hazard=hazards(0, 4095, 4053),
    ),
    scenario(
        "ties_evict_the_lowest_slot",
        admit("sram", 3, 1),
        admit("sram", 1, 1),
        admit("hbm", 4, 1),
        admit("hbm", 2, 1),
        admit("hbm", 0, 1),
        *worst_first(0, 1, 2, 3, 4),
        sram=2,
    ),
    scenario(
        "done_sessions_tie",
        admit("sram", 1, 1, turn=1),
        admit("sram", 2, 1, turn=9),
        admit("hbm", 3, 1, turn=5),
        *((complete(slot), "") for slot in (3, 2, 1)),
        *worst_first(1, 2, 3),
        sram=2,
    ),
    scenario(
        "turn_stops_at_50",
        *scores(490, admit("sram", 1, 1, turn=49)),
        *(
            line
            for turn in (50, 51, 64, 128, 255)
            for line in scores(500, {"gap_init": 0}, admit("sram", 1, 1, turn=turn))
        ),
    ),
    scenario(
        "gap_average_blends",
        *averages(1000, before=1000, since=50, time=1050),
        *averages(700, before=1000, since=50, time=53),
        *averages(701, before=1000, since=50, time=54),
        *averages(1, before=1, since=0, time=1),
        *averages(MAX_U32, before=MAX_U32, since=0, time=MAX_U32),
    ),
    scenario(
        "long_gap_saturates",
        *averages(1288490187, before=0, since=7, time=7 + MAX_U32 - 2),
        *averages(1288490188, before=0, since=7, time=7 + 2**32),
        *averages(1288490188, before=0, since=7, time=7 + 2**47 - 1),
    ),
    scenario(
        "clock_wraps",
        *averages(30, before=0, since=TIME_MODULUS - 40, time=60),
        *averages(30, before=0, since=2**32 - 40, time=2**32 + 60),
    ),
    scenario(
        "clock_goes_back",
        *averages(700, before=1000, since=500, time=499),
        *averages(700, before=1000, since=7, time=7 + 2**47),
    ),
    scenario(
        "request_closes_the_gap",
        *scores(
            300,
            admit("sram", 1, 1),
            (gap_start(1, time=100), ""),
            (request(1, 1, time=1100), "hit_sram 1 1, place_sram 1 1"),
            (gap_end(1, time=9000), "error 1 0"),
            (request(1, 1, time=9000), "hit_sram 1 1, place_sram 1 1"),
        ),
    ),
    scenario(
        "commit_rescores_every_session",
        admit("sram", 0, 1, turn=3),
        admit("sram", 1, 1, turn=1, pin=True),
        admit("hbm", 2, 1, turn=2),
        admit("hbm", 3, 1),
        admit("hbm", 4, 1),
        (complete(4), ""),
        *gap(3, 1000),
        {"hazard": hazards(0, 900, 500, 100)},
        (gap_start(1, dma_busy=True), ""),
        *worst_first(4, 1, 2),
        {"penalty": 40950},
        *worst_first(0, 3),  # Now 1000 against 300.
        sram=2,
    ),
    scenario(
        "gap_init_is_for_new_sessions",
        admit("sram", 0, 1),
        {"gap_init": 9},
        admit("sram", 1, 1),
        {"gap_init": 99},
        (request(0, 1), "hit_sram 0 1, place_sram 0 1"),
        *worst_first(1, 0),
        gap_init=5,
        hazard=NO_HAZARD,
    ),
)
