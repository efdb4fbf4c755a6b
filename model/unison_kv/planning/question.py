"""What a plan is asked: some traffic, on a deployment with a pool."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from unison_kv.planning import traffic
from unison_kv.planning.assumptions import Assumptions
from unison_kv.planning.deployment import Deployment, Pool
from unison_kv.serve import ServeOptions
from unison_kv.timeline import DEFAULT_LANES, lanes_for
from unison_kv.trace import Trace

_MOST_AGENTS = 1024
# A search for agents may play this many times the sample's requests.
_LONGEST_PROBE = 2


class Setup(NamedTuple):
    name: str
    policy: str
    admission: str


SETUPS = (
    Setup("engine-lru", "engine-lru", "off"),
    Setup("horizon", "horizon", "off"),
    Setup("horizon + admission", "horizon", "hold"),
)


@dataclass(frozen=True)
class Question:
    trace: Trace
    sample: Trace
    agents: int | None  # None starts sessions on the recorded clock.
    deployment: Deployment
    pool: Pool

    @classmethod
    def of(
        cls, trace: Trace, deployment: Deployment, pool: Pool, concurrency: int | None
    ) -> "Question":
        agents, assumed = lanes_for(trace, concurrency), deployment.assumptions
        if agents and concurrency is None:
            agents = min(agents, len(trace.sessions))
        sample = traffic.sampled(trace, agents, assumed.sample)
        if assumed.max_pause_s is not None:
            sample = traffic.with_short_pauses(sample, assumed.max_pause_s)
        return cls(trace, sample, agents, deployment, pool)

    @property
    def played(self) -> Trace:
        return traffic.repeated(self.sample, self.agents)

    @property
    def most_agents(self) -> int:
        """Where the search for agents gives up, to bound its time."""
        sample = self.deployment.assumptions.sample
        if not sample:
            return max(self.agents or 0, _MOST_AGENTS)
        requests = _LONGEST_PROBE * max(sample, Assumptions().sample)
        sessions = requests * len(self.sample.sessions) // self.sample.request_count
        most = min(sessions // traffic.SESSIONS_AN_AGENT, _MOST_AGENTS)
        return max(1, most, 2 * (self.agents or 0))

    @property
    def batch(self) -> int:
        """The sequences taken to be in a decode step, when counting the experts that it reads."""
        batch = max(1, (self.agents or DEFAULT_LANES) // 2)
        return min(batch, self.deployment.assumptions.max_running)

    def options(self) -> ServeOptions:
        deployment, assumed = self.deployment, self.deployment.assumptions
        return ServeOptions(
            kv_tokens=self.pool.tokens,
            costs=deployment.costs(self.batch),
            concurrency=self.agents,
            shared_prefix=assumed.shared_prefix,
            max_wait_s=assumed.max_wait_s,
            max_running=assumed.max_running,
            recorded_decode_ms=assumed.recorded_decode_ms,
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
                f"{too_long / len(sizes):.1%} of the requests exceed the model's context of "
                f"{model.max_context:,} tokens; they are served all the same"
            )
        if 0 < self.pool.host_tokens <= self.pool.tokens:
            yield "eager offload copies what the GPUs hold, so a host tier no larger adds little"

    def _traffic_notes(self) -> Iterator[str]:
        whole, sample, played = self.trace, self.sample, self.played
        if len(sample.sessions) < len(whole.sessions):
            yield (
                f"sampled {len(sample.sessions):,} of {len(whole.sessions):,} sessions "
                f"({'at random' if self.agents else 'the earliest'}; {sample.request_count:,} of "
                f"{whole.request_count:,} requests); --sample 0 plays them all"
            )
        if len(played.sessions) > len(sample.sessions):
            yield (
                f"the {len(sample.sessions):,} sessions are repeated to make "
                f"{len(played.sessions):,}, to keep {self.agents:,} agents at work"
            )
        share = traffic.long_pause_share(sample)
        if self.agents and share > 0.5:
            yield (
                f"the agents spend {share:.0%} of their time in pauses of over "
                f"{traffic.LONG_PAUSE_S} s, so few are at work at once; --max-pause-s shortens them"
            )
