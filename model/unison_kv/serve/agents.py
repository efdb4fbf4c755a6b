"""The closed loop: each agent sends its next request a pause after its answer."""

import heapq
from dataclasses import dataclass, field

from unison_kv.serve.options import ServeOptions
from unison_kv.serve.spans import Span
from unison_kv.serve.workload import Turn, Workload
from unison_kv.timeline import lanes_for
from unison_kv.trace import Trace


@dataclass(slots=True, eq=False)
class Agent:
    """A session, and the one request of it that is due, waiting or running."""

    session: int
    turns: list[Turn]
    turn: Turn
    work: Turn  # What is left of `turn`: after a preemption, its answer so far is prompt too.
    arrival: int
    number: int = 0
    own: Span = field(default_factory=Span)
    cached: int = 0
    host_cached: int = 0
    first_token: int = 0
    last_step: int = 0
    unwritten: int = 0  # Tokens of its answer that have no room yet.
    piece: int = 0  # How many get room at a time.

    @property
    def was_preempted(self) -> bool:
        return self.work is not self.turn


class Agents:
    def __init__(self, trace: Trace, options: ServeOptions, slots: int) -> None:
        self.lanes = lanes_for(trace, options.concurrency)
        self.due: list[tuple[int, int, Agent]] = []  # A heap, by arrival and session.
        self._workload = Workload(trace, options, slots)
        count = len(trace.sessions)
        self._unstarted = iter(range(self.lanes or count, count))
        starts = [session.requests[0].arrival for session in trace.sessions[: self.lanes]]
        origin = min(starts, default=0)
        for session, start in enumerate(starts):
            self._start(session, 0 if self.lanes else start - origin)

    def answered(self, agent: Agent, now: int) -> Agent | None:
        """Makes the lane's next request due, and returns who will send it."""
        if agent.number + 1 == len(agent.turns):
            following = next(self._unstarted, None)
            return None if following is None else self._start(following, now)
        agent.arrival = now + agent.turn.pause
        agent.number += 1
        agent.turn = agent.work = agent.turns[agent.number]
        heapq.heappush(self.due, (agent.arrival, agent.session, agent))
        return agent

    def _start(self, session: int, time: int) -> Agent:
        turns = self._workload.turns(session)
        agent = Agent(session, turns, turns[0], turns[0], time)
        heapq.heappush(self.due, (time, session, agent))
        return agent
