"""The engine's loop: requests queue until they fit, and time comes from the costs of its steps."""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from unison_kv.config import RANGES, Config
from unison_kv.estimate import GapEstimator
from unison_kv.events import Step
from unison_kv.hazard import fit_hazard
from unison_kv.policies import make_policy
from unison_kv.policies.base import Policy
from unison_kv.policies.continuum import Continuum
from unison_kv.policies.engine import ToldBelady
from unison_kv.scheduler import Scheduler
from unison_kv.serve.admission import Admission, Waiting
from unison_kv.serve.agents import Agent, Agents
from unison_kv.serve.answers import Answer
from unison_kv.serve.foresight import Foresight
from unison_kv.serve.offload import HostMemory
from unison_kv.serve.options import ServeOptions
from unison_kv.serve.pool import Pool
from unison_kv.serve.spans import Span
from unison_kv.trace import Trace

MOST_SLOTS = RANGES["slots"][1]
_FEWEST_REMEMBERED = 32
_PIECES = 16  # An answer gets its room in pieces: this many make a request's share of the pool.


class Server:
    """One run: iterate `answers` or `steps`, once."""

    def __init__(self, trace: Trace, scheduler: Scheduler, options: ServeOptions) -> None:
        self.options = options
        self.config = scheduler.config
        self.answered: list[Answer] = []  # What `steps` has led to so far.
        self._agents = Agents(trace, options, scheduler.config.slots)
        remembered = max(_FEWEST_REMEMBERED, self._agents.lanes or 0)
        self.pool = Pool(scheduler, options.sequence_tokens, remembered)
        self._host = self._admission = self._foresight = None
        if options.host_tokens:
            self._host = HostMemory(options.host_tokens, options.sequence_tokens, options.whole)
        if options.admission == "hold":
            self._admission = Admission(options.kv_tokens, options.max_wait_s)
        self._gaps = GapEstimator() if scheduler.policy.wants_estimates else None
        if scheduler.policy.sees_future:
            self._foresight = Foresight()
            for _, _, agent in self._agents.due:
                self._foresight.expect(agent)

        self._now = 0.0
        self._wake: int | None = None
        self._waiting: deque[Agent] = deque()
        self._prefilling: tuple[Agent, int] | None = None  # And its tokens computed so far.
        self._decoding: list[tuple[int, int, Agent]] = []  # A heap, by the step that is next due.
        self._step = 0
        self._starts = 0
        self._context_tokens = 0  # Of all that are decoding.
        self._too_large = 0

    def answers(self) -> Iterator[Answer]:
        """In order of completion."""
        due, decoding = self._agents.due, self._decoding
        while due or decoding or self._waiting or self._prefilling:
            # A request that comes as a step ends is too late for the next.
            busy = bool(decoding)
            while due and (due[0][0] < self._now if busy else due[0][0] <= self._now):
                self._enqueue(heapq.heappop(due)[2])
            if not ((self._waiting or self._prefilling) and self._prefill()):
                self._decode()
            while decoding and decoding[0][0] <= self._step:
                _, order, agent = heapq.heappop(decoding)
                if agent.unwritten:
                    agent.unwritten = max(0, agent.unwritten - agent.piece)
                    self.pool.grow(agent.own, agent.unwritten, agent.session, int(self._now))
                    self._resume(agent, order)
                else:
                    yield self._finish(agent)

    def steps(self) -> Iterator[Step]:
        """Every event sent, with its decisions."""
        steps = self.pool.steps = []
        for answer in self.answers():
            yield from steps
            steps.clear()
            self.answered.append(answer)

    def notes(self) -> list[str]:
        """What, besides the pool's size and the policy, has decided the result so far."""
        notes = []
        if self._too_large:
            notes.append(
                f"{self._too_large:,} contexts are too large for the pool, and a server would "
                "refuse them; here each ran alone and kept its head"
            )
        if self.pool.reclaims or self.pool.slot_waits:
            more = "" if self.config.slots == MOST_SLOTS else "; raise --slots or leave it out"
            cause = "requests queued for a slot"
            if self.pool.reclaims:
                cause = f"{self.pool.reclaims:,} sessions were evicted for their slots"
            notes.append(f"the {self.config.slots:,} slots ran out: {cause}{more}")
        return notes

    def _enqueue(self, agent: Agent) -> None:
        self._waiting.append(agent)
        self.pool.announce(agent.own, agent.session, int(self._now))
        if self._gaps:
            self._gaps.end(agent.session, agent.arrival)
        if self._admission:
            self._admission.arrived(agent.session, int(self._now))

    def _prefill(self) -> bool:
        """Run a step that computes prompts, unless none can start."""
        costs = self.options.costs
        budget = max(1, self.options.step_tokens - len(self._decoding))
        startable = self._startable()
        ready: list[Agent] = []
        duration, worked = 0.0, False
        while budget:
            if self._prefilling:
                agent, position = self._prefilling
            elif len(self._decoding) + len(ready) < self.options.max_running and (
                following := next(startable, None)
            ):
                agent = following
                self._start(agent)
                position = agent.cached + agent.host_cached
                duration += agent.host_cached * costs.load_us
            else:
                break
            worked = True
            chunk = min(agent.turn.prompt - position, budget)
            budget -= chunk
            middle = position + chunk / 2
            duration += chunk * (costs.prefill_us + costs.prefill_us_per_position * middle)
            if position + chunk < agent.turn.prompt:
                self._prefilling = agent, position + chunk
            else:
                self._prefilling = None
                ready.append(agent)
        if not worked:
            return False

        self._now += duration + self._step_us()
        self._step += 1
        self._context_tokens += len(self._decoding)
        for agent in ready:
            agent.first_token = int(self._now)
            self._starts += 1
            agent.last_step = self._step + max(0, agent.turn.output - 1)
            self._resume(agent, self._starts)
            self._context_tokens += agent.turn.prompt + 1
        return True

    def _resume(self, agent: Agent, order: int) -> None:
        """Decode to the answer's end, or to the middle of its next piece, which then gets room."""
        left = agent.unwritten - min(agent.unwritten, agent.piece) // 2
        heapq.heappush(self._decoding, (max(self._step, agent.last_step - left), order, agent))

    def _startable(self) -> Iterator[Agent]:
        """Takes requests from the queue, up to the first that does not fit."""
        waiting, pool = self._waiting, self.pool
        if self._admission is None:
            while waiting and pool.fits(waiting[0].turn):
                yield waiting.popleft()
            return
        agents = list(waiting)
        queue = [
            Waiting(
                agent.session, agent.arrival, agent.turn.prompt, *pool.found(agent.own, agent.turn)
            )
            for agent in agents
        ]
        order, self._wake = self._admission.order(int(self._now), queue, pool.running_tokens)
        for index in order:
            if not pool.fits(agents[index].turn):
                return
            waiting.remove(agents[index])
            yield agents[index]

    def _start(self, agent: Agent) -> None:
        turn, block = agent.turn, self.options.block_tokens
        agent.cached = self.pool.found(agent.own, turn)[0] // block * block
        if self._host:
            reach = self._host.load(agent.own, turn, agent.cached)
            agent.host_cached = reach // block * block - agent.cached
        agent.piece = 1 + self.pool.capacity // (_PIECES * (len(self._decoding) + 1))
        agent.unwritten = turn.output if 4 * turn.output > agent.piece else 0
        self.pool.pin(agent.own, turn, agent.unwritten, agent.session, int(self._now))
        if self._host:
            self._host.store(agent.own)
        if self._foresight:
            self._foresight.started(agent)
        tokens = turn.prompt + turn.output + self.options.sequence_tokens
        self._too_large += tokens > self.pool.capacity

    def _decode(self) -> None:
        """Go on to the next answer's end, or to the step that hears of something new."""
        due = self._agents.due
        until = due[0][0] if due else math.inf
        if self._wake is not None and self._waiting and self._wake > self._now:
            until = min(until, self._wake)
        if not self._decoding:
            assert until < math.inf, "an idle server starts a request, or knows when it will"
            self._now = max(self._now, until)
            return
        steps, step_us = self._decoding[0][0] - self._step, self._step_us()
        if until < self._now + steps * step_us:
            steps = min(steps, int((until - self._now) / step_us) + 1)
        grown = steps * len(self._decoding)
        growth_us = self.options.costs.decode_us_per_context_token * grown * (steps - 1) / 2
        self._now += steps * step_us + growth_us
        self._step += steps
        self._context_tokens += grown

    def _step_us(self) -> float:
        costs = self.options.costs
        return (
            1000 * costs.decode_ms
            + costs.decode_us_per_sequence * len(self._decoding)
            + costs.decode_us_per_context_token * self._context_tokens
        )

    def _finish(self, agent: Agent) -> Answer:
        now, turn, session = int(self._now), agent.turn, agent.session
        self._context_tokens -= turn.prompt + max(1, turn.output)
        answer = Answer(
            session,
            agent.number,
            agent.arrival,
            agent.first_token,
            now,
            turn.prompt,
            turn.output,
            agent.cached,
            agent.host_cached,
        )
        following = self._agents.answered(agent, now)
        if self._foresight and following:
            self._foresight.expect(following)
        estimate = self._gaps.start(session, now, turn.tool) if self._gaps else 0

        # The tail is freed first, and then each shared span that no other request uses.
        running = self.pool.running_tokens
        span: Span | None = agent.own
        while span is not None:
            if self._foresight:
                estimate = self._foresight.gap(span, now)
            if not self.pool.unpin(span, estimate, session if span is agent.own else None, now):
                break
            span = span.parent
        if self._admission:
            self._admission.finished(session, running - self.pool.running_tokens, now)
        return answer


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
