"""What a plan is asked: some traffic, on a deployment with a pool."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from unison_kv.planning import traffic
from unison_kv.planning.deployment import Deployment, Pool
from unison_kv.planning.runs import SESSIONS_AN_AGENT
from unison_kv.serve import Costs, ServeOptions
from unison_kv.timeline import DEFAULT_LANES
from unison_kv.trace import Trace

_LONGEST_PROBE = 4  # The search for agents may play this many samples' worth of requests.
_MOST_LAPS = 3
_NEARLY_A_SAMPLE = 1.6
_FEW_SESSIONS = 20


class Setup(NamedTuple):
    name: str
    policy: str
    admission: str = "off"
    offload: bool = False


STOCK = Setup("engine-lru", "engine-lru")
# The plug-in stands aside under a KV connector, so offload has the engine's line alone.
_SETUPS = (
    STOCK,
    Setup("horizon", "horizon"),
    Setup("horizon + admission", "horizon", "hold"),
    Setup("engine-lru + offload", "engine-lru", offload=True),
)


@dataclass(frozen=True)
class Question:
    trace: Trace
    agents: int | None  # None starts sessions on the recorded clock.
    once: bool
    deployment: Deployment
    pool: Pool

    @property
    def is_steady(self) -> bool:
        return bool(self.agents) and not self.once

    @property
    def setups(self) -> list[Setup]:
        return [
            setup
            for setup in _SETUPS
            if self.pool.host_tokens or not setup.offload
            if setup.policy == STOCK.policy or not self.deployment.model.is_kept_whole
        ]

    @cached_property
    def sample(self) -> Trace:
        """What the agents of a steady run draw their sessions from."""
        enough = (_LONGEST_PROBE + 1) * self.deployment.assumptions.sample
        return self._paced(traffic.sampled(self.trace, enough))

    @cached_property
    def played(self) -> Trace:
        """The traffic of every run but those that count the agents."""
        if self.is_steady:
            return self.sample
        sample = self.deployment.assumptions.sample
        is_whole = self.once or self.trace.request_count <= _NEARLY_A_SAMPLE * sample
        return self._paced(self.trace if is_whole else traffic.busiest(self.trace, sample))

    @property
    def steady_requests(self) -> int:
        """Repeating a short log for longer would tell nothing new."""
        sample = self.deployment.assumptions.sample
        return min(sample, _MOST_LAPS * self.trace.request_count)

    @property
    def most_agents(self) -> int:
        """Where the search for agents gives up, to bound its time."""
        requests = _LONGEST_PROBE * self.deployment.assumptions.sample
        sessions = requests * len(self.sample.sessions) // self.sample.request_count
        most = min(sessions // SESSIONS_AN_AGENT, 4 * ServeOptions.max_running)
        return max(1, most, 2 * (self.agents or 0))

    def options(self, setup: Setup = STOCK) -> ServeOptions:
        deployment, assumed = self.deployment, self.deployment.assumptions
        batch = min(max(1, (self.agents or DEFAULT_LANES) // 2), ServeOptions.max_running)
        return ServeOptions(
            kv_tokens=self.pool.tokens,
            costs=deployment.costs(batch),
            concurrency=self.agents,
            shared_prefix=assumed.shared_prefix,
            admission=setup.admission,
            max_wait_s=assumed.max_wait_s,
            host_tokens=self.pool.host_tokens if setup.offload else 0,
            # The pauses in a log do not depend on the GPUs that are asked about.
            recorded_decode_ms=Costs.decode_ms,
            sequence_tokens=deployment.tokens(deployment.sequence_bytes),
            whole=deployment.model.is_kept_whole,
        )

    def notes(self) -> Iterator[str]:
        """What bears on how far the answer can be trusted."""
        yield from self._traffic_notes()
        yield from self.deployment.notes()
        model = self.deployment.model
        sizes = traffic.contexts(self.trace)
        if too_long := sum(size > model.max_context > 0 for size in sizes):
            yield (
                f"{too_long:,} of {len(sizes):,} requests exceed the model's context of "
                f"{model.max_context:,} tokens; they are served all the same"
            )
        if self.pool.host_bytes and self.pool.host_tokens <= self.pool.tokens:
            yield "eager offload copies what the GPUs hold, so a host tier no larger adds little"

    def _traffic_notes(self) -> Iterator[str]:
        sessions, played = len(self.trace.sessions), len(self.played.sessions)
        if played < sessions and not self.is_steady:
            yield f"only the busiest {played:,} of {sessions:,} sessions ran; --once runs them all"
        if sessions < _FEW_SESSIONS:
            yield "the agents repeat very few sessions, so the figures are rough"
        if (share := traffic.long_pause_share(self.sample)) > 0.5:
            yield (
                f"the agents spend {share:.0%} of their time in pauses of over "
                f"{traffic.LONG_PAUSE_S} s, so few are at work at once; --max-pause-s shortens them"
            )

    def _paced(self, trace: Trace) -> Trace:
        longest = self.deployment.assumptions.max_pause_s
        return trace if longest is None else traffic.with_short_pauses(trace, longest)
