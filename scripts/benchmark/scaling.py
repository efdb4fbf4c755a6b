"""The model's speed with 4,096 slots in use, against its speed with 64."""

import time
from itertools import islice

from benchmark.cycles import Row
from unison_kv.config import Config
from unison_kv.hazard import fit_hazard
from unison_kv.host import Host, HostOptions
from unison_kv.policies import make_policy
from unison_kv.scheduler import Scheduler
from unison_kv.synthetic import generate
from unison_kv.tally import Tally
from unison_kv.timeline import build_timeline

SMALL, LARGE = 64, 4096
_RUNS = (
    *((policy, trim) for policy in ("unison", "horizon") for trim in (False, True)),
    ("lru", True),
    ("belady", True),
)
_STEPS_A_TURN = 4000


def model_scaling() -> list[Row]:
    """One synthetic trace, with lanes and memory that grow with the slots. The host is included.

    The two sizes take short turns, so that other load on the machine meets both alike.
    """
    trace = generate("agents", seed=1, sessions=2 * LARGE)
    hazard = fit_hazard(trace.sessions)
    timelines = {slots: build_timeline(trace, slots) for slots in (SMALL, LARGE)}
    rows = []
    for policy, trim in _RUNS:
        running = {}
        for slots, timeline in timelines.items():
            config = Config(slots, 800 * slots, 4000 * slots, hazard=hazard, trim=trim)
            host = Host(trace, Scheduler(config, make_policy(policy)), HostOptions(slots))
            running[slots] = host.steps(timeline)
        tallies, seconds = {slots: Tally() for slots in running}, dict.fromkeys(running, 0.0)
        while any(tally.requests < trace.request_count for tally in tallies.values()):
            for slots, steps in running.items():
                start = time.process_time()
                for step in islice(steps, _STEPS_A_TURN):
                    tallies[slots].add(step)
                seconds[slots] += time.process_time() - start
        small, large = (tallies[slots].events / seconds[slots] for slots in (SMALL, LARGE))
        rates = {f"events_per_cpu_s_{SMALL}": small, f"events_per_cpu_s_{LARGE}": large}
        rows.append({"policy": policy, "trim": trim, **rates, "ratio": large / small})
    return rows
