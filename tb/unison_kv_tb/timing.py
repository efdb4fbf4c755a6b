"""Worst-case cycle counts of the RTL, as docs/architecture.md states them."""

from unison_kv_tb.engine import Design

_PICK = 14  # Horizon reads up to six candidates and answers eight cycles later.
_AVERAGE = 13
_KEY_BITS = 39


def _levels(design: Design) -> int:
    return (design.slots - 1).bit_length()


def search_cycles(design: Design, policy: str) -> int:
    """From a change of the table to the next victim or promotee."""
    ranker = _levels(design) + 4 if design.ranker == "tree" else design.slots + 6
    return ranker + (_PICK if policy == "horizon" else 0)


def eviction_bound(design: Design, policy: str, victims: int) -> int:
    """The latency of an event that evicts so many sessions. A reclaim always counts one."""
    return 6 + victims * (search_cycles(design, policy) + 1)


def tiering_bound(design: Design, policy: str, max_steps: int) -> int:
    """The latency of a gap_start."""
    second_half_of_swap = _levels(design) + 2 if design.ranker == "tree" else 2
    return 2 + max_steps * (search_cycles(design, policy) + second_half_of_swap + 4)


def commit_bound(design: Design, policy: str, residents: int, divider_steps: int = 2) -> int:
    """From the write that resumes the core until it can take an event."""
    if policy == "horizon":
        return 1
    scoring = -(-_KEY_BITS // divider_steps) if design.ranker == "tree" else 0
    return 3 * design.slots + residents * (_AVERAGE + scoring) + _levels(design) + 4
