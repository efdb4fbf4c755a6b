"""The requests that wait, and the order in which they start."""

import math
from collections import deque
from collections.abc import Iterator

from unison_kv.serve.admission import Admission, Waiting
from unison_kv.serve.agents import Agent
from unison_kv.serve.options import ServeOptions
from unison_kv.serve.pool import Pool


class Queue:
    def __init__(self, pool: Pool, options: ServeOptions) -> None:
        self.agents: deque[Agent] = deque()  # The preempted are at the front.
        self.wake: float = math.inf  # When a held request may go, if nothing happens before.
        self._pool = pool
        self._admission = None
        if options.admission == "hold":
            self._admission = Admission(options.kv_tokens, options.max_wait_s)
        self._is_stuck = False  # None could start, and nothing has come or gone since.

    def add(self, agent: Agent, now: int) -> None:
        self._is_stuck = False
        self._pool.announce(agent.own, agent.session, now)
        if agent.was_preempted:
            self.agents.appendleft(agent)
            return
        self.agents.append(agent)
        if self._admission:
            self._admission.arrived(agent.session, now)

    def finished(self, agent: Agent, tokens: int, now: int) -> None:
        self._is_stuck = False
        if self._admission:
            self._admission.finished(agent.session, tokens, now)

    def startable(self, now: int) -> Iterator[Agent]:
        """Takes requests out, up to the first that does not fit."""
        if self._is_stuck and now < self.wake:
            return
        agents, pool = self.agents, self._pool
        waiting, self.wake, self._is_stuck = len(agents), math.inf, False
        while agents and (self._admission is None or agents[0].was_preempted):
            if not pool.fits(agents[0].work):
                break
            yield agents.popleft()
        else:
            for agent in self._admitted(now):
                if not pool.fits(agent.work):
                    break
                agents.remove(agent)
                yield agent
        self._is_stuck = len(agents) == waiting

    def _admitted(self, now: int) -> list[Agent]:
        if self._admission is None:
            return []
        agents, found = list(self.agents), self._pool.found
        queue = [
            Waiting(a.session, a.arrival, a.work.prompt, *found(a.own, a.work)) for a in agents
        ]
        order, wake = self._admission.order(now, queue, self._pool.running_tokens)
        if wake is not None:
            self.wake = wake
        return [agents[index] for index in order]
