"""Worst-case cycle counts of the RTL, as docs/architecture.md states them."""

from unison_kv_tb.engine import Design

_GROUP_LEVELS = 6  # Those that share a comparator. Such a table's memories answer in one cycle.
_RECIPROCAL_BITS = 51


def _levels(design: Design) -> int:
    return max(3, (design.slots - 1).bit_length())


def _read_cycles(design: Design) -> int:
    return 1 if _levels(design) <= _GROUP_LEVELS else 2


def _pass_cycles(design: Design) -> int:
    """How long one change keeps the next out of the trees."""
    return min(_levels(design), _GROUP_LEVELS) + 1 if design.ranker == "tree" else 0


def search_cycles(design: Design, policy: str, trim: bool) -> int:
    """From one victim to the next."""
    read = _read_cycles(design)
    if design.ranker == "tree":
        ranker = _pass_cycles(design) + 4 * read - 1
    else:
        ranker = design.slots + 2 * read + 6
    if policy != "horizon":
        return ranker
    return ranker + (read if trim else read + 13)


def eviction_bound(design: Design, policy: str, trim: bool, victims: int) -> int:
    """The latency of an event that evicts or trims so many sessions. A reclaim always counts one.

    A requester that leads a lane may cost one search more.
    """
    searches = (victims + 1) * search_cycles(design, policy, trim) + 2 * _pass_cycles(design)
    return 2 * _read_cycles(design) + 3 + (searches if victims else 0)


def tiering_bound(design: Design, policy: str, trim: bool, max_steps: int) -> int:
    """The latency of a gap_start. It may need a key of its own, and a swap is two changes."""
    own_key, search = _read_cycles(design) + 8, search_cycles(design, policy, trim)
    if policy == "horizon":
        # Its key is quick, but may wait for two passes.
        own_key = _read_cycles(design) + max(3, 2 * _pass_cycles(design) - 1)
        search -= 0 if trim else 2  # It weighs four leaders, not six.
    steps = max_steps * (search + 4)
    return own_key + steps + (max_steps - 1) * max(0, _pass_cycles(design) - 1)


def commit_bound(
    design: Design, policy: str, residents: int, turns: int, divider_steps: int = 2
) -> int:
    """From the write that resumes the core until it is idle. The residents are at so many turns."""
    if policy == "horizon":
        return 1
    reading = design.slots * (_read_cycles(design) + 1)
    if design.ranker == "scan":
        return reading + 6 * residents
    turn_terms = 4 + -(-_RECIPROCAL_BITS // divider_steps)
    return reading + 8 * residents + turns * turn_terms + 2 * _pass_cycles(design)
