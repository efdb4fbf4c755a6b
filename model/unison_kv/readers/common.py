"""Small things that several formats share."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Link = TypeVar("Link")

MAIN_ROLE = "main"
SUBAGENT_ROLE = "subagent"
NO_MODEL_TIME = "this format has no model time, so each request was taken to end as it arrives"
REPEATS = "skipped requests that another log repeats"
NO_INPUT_TIME = "requests with no input before them, timed by the reply before"


def join_tools(names: Iterable[str]) -> str:
    """The tools of one turn as one label, each named once. A name may be such a label."""
    label = "+".join(filter(None, names))
    if "+" in label:
        label = "+".join(dict.fromkeys(filter(None, label.split("+"))))
    return sys.intern(label)


def root_of(link: Link, parents: dict[Link, Link]) -> Link:
    """The far end of a chain of parents. It shortens the chain, and cuts one that loops."""
    path: dict[Link, None] = {}
    while link in parents and link not in path:
        path[link] = None
        link = parents[link]
    path.pop(link, None)
    parents.pop(link, None)
    for member in path:
        parents[member] = link
    return link
