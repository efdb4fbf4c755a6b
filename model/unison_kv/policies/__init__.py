"""The policies by name."""

from collections.abc import Callable

from unison_kv.errors import InputError
from unison_kv.policies.base import Policy
from unison_kv.policies.belady import Belady
from unison_kv.policies.horizon import Horizon
from unison_kv.policies.largest import Largest
from unison_kv.policies.predictive import CacheScout, Eta
from unison_kv.policies.recency import Lru, LruRelease, Ttl
from unison_kv.policies.spear import Spear, Unison

POLICIES: dict[str, Callable[[], Policy]] = {
    "unison": Unison,
    "horizon": Horizon,
    "spear": Spear,
    "lru": Lru,
    "lru-release": LruRelease,
    "ttl": Ttl,
    "eta": Eta,
    "cachescout": CacheScout,
    "largest": Largest,
    "belady": Belady,
}

# In the order of their codes in the POLICY register.
RTL_POLICIES = ("unison", "horizon")


def make_policy(name: str) -> Policy:
    if name not in POLICIES:
        raise InputError(f"unknown policy {name!r}; choose from {', '.join(POLICIES)}")
    return POLICIES[name]()
