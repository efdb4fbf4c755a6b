"""The policies by name."""

from collections.abc import Callable

from unison_kv.errors import InputError
from unison_kv.policies.base import Policy
from unison_kv.policies.belady import Belady
from unison_kv.policies.continuum import Continuum
from unison_kv.policies.engine import EngineLru
from unison_kv.policies.horizon import Horizon
from unison_kv.policies.largest import Largest
from unison_kv.policies.predictive import CacheScout, Eta
from unison_kv.policies.recency import Lru, LruRelease, Ttl
from unison_kv.policies.spear import Spear, Unison
from unison_kv.policies.tail_lru import TailLru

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

# These rank a server's pool, so they need its events.
SERVER_POLICIES: dict[str, Callable[[], Policy]] = {
    "engine-lru": EngineLru,
    "t-lru": TailLru,
    "continuum": Continuum,
}

# In the order of their codes in the POLICY register.
RTL_POLICIES = ("unison", "horizon")


def make_policy(name: str, served: bool = False) -> Policy:
    known = POLICIES | SERVER_POLICIES if served else POLICIES
    if name in known:
        return known[name]()
    if name in SERVER_POLICIES:
        raise InputError(f"the policy {name} ranks a server's pool, so it needs replay --serve")
    raise InputError(f"unknown policy {name!r}; choose from {', '.join(known)}")
