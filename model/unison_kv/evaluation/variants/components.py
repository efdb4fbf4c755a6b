"""The one pairing of ranking and tiering that is no policy of its own."""

from unison_kv.policies.recency import Lru


class LruWithTide(Lru):
    tide = True
