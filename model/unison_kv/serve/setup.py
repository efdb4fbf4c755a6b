"""Puts a server together: its scheduler, its policy and its slots."""

from collections import deque
from dataclasses import replace

from unison_kv.config import Config
from unison_kv.hazard import fit_hazard
from unison_kv.policies import make_policy
from unison_kv.policies.base import Policy
from unison_kv.policies.continuum import Continuum
from unison_kv.policies.engine import ToldBelady
from unison_kv.scheduler import Scheduler
from unison_kv.serve.options import ServeOptions
from unison_kv.serve.server import MOST_SLOTS, Server
from unison_kv.trace import Trace


def make_server(
    trace: Trace,
    options: ServeOptions,
    policy: str | Policy = "horizon",
    config: Config | None = None,
) -> Server:
    """`config` gives the scheduler's slots and the settings of `unison`; the rest is the pool's."""
    if config is None:
        config = Config(slots=MOST_SLOTS)
        if policy == "unison":
            config = replace(config, hazard=fit_hazard(trace.sessions))
    if isinstance(policy, str):
        policy = _served_policy(policy, options)
    return Server(trace, Scheduler(pool_config(options, config), policy), options)


def pool_config(options: ServeOptions, config: Config) -> Config:
    """The pool is one tier, so nothing moves between tiers."""
    return replace(config, sram=0, hbm=options.kv_tokens, max_steps=0, trim=not options.whole)


def slots_needed(trace: Trace, options: ServeOptions, policy: str, config: Config) -> int:
    """The lowest power of two, from the RTL's default up, that gives the result of the most."""
    server = make_server(trace, options, policy, replace(config, slots=MOST_SLOTS))
    deque(server.answers(), maxlen=0)
    return max(Config().slots, 1 << (server.pool.slots_used - 1).bit_length())


def _served_policy(name: str, options: ServeOptions) -> Policy:
    if name == "belady":
        return ToldBelady()
    if name == "continuum":
        return Continuum(options.costs.prefill_us)
    return make_policy(name, served=True)
