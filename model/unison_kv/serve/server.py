"""The engine's loop: requests queue until they fit, and time comes from the costs of its steps."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import astuple
from operator import itemgetter

from unison_kv.config import MAX_U32, RANGES
from unison_kv.estimate import GapEstimator
from unison_kv.events import Step
from unison_kv.scheduler import Scheduler
from unison_kv.serve.agents import Agent, Agents
from unison_kv.serve.answers import Answer
from unison_kv.serve.foresight import Foresight
from unison_kv.serve.offload import HostMemory
from unison_kv.serve.options import ServeOptions
from unison_kv.serve.pool import Pool
from unison_kv.serve.queue import Queue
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
        self.preemptions = 0
        self._agents = Agents(trace, options, scheduler.config.slots)
        remembered = max(_FEWEST_REMEMBERED, self._agents.lanes or 0)
        self.pool = Pool(scheduler, options.sequence_tokens, remembered)
        self._queue = Queue(self.pool, options)
        self._host = self._foresight = None
        if options.host_tokens:
            self._host = HostMemory(options.host_tokens, options.sequence_tokens, options.whole)
        self._gaps = GapEstimator() if scheduler.policy.wants_estimates else None
        if scheduler.policy.sees_future:
            self._foresight = Foresight()
            for _, _, agent in self._agents.due:
                self._foresight.expect(agent)

        # If steps take no time, nothing is gained by cutting a prompt into several.
        self._step_tokens = options.step_tokens if any(astuple(options.costs)) else MAX_U32
        self._now = 0.0
        self._prefilling: tuple[Agent, int] | None = None  # And its tokens computed so far.
        self._decoding: list[tuple[int, int, Agent]] = []  # A heap, by the step that is next due.
        self._step = 0
        self._starts = 0
        self._context_tokens = 0  # Of all that are decoding.
        self._too_large = 0

    def answers(self) -> Iterator[Answer]:
        """In order of completion."""
        due, waiting, decoding = self._agents.due, self._queue.agents, self._decoding
        while due or waiting or decoding or self._prefilling:
            # A request that comes as a step ends is too late for the next.
            while due and (due[0][0] < self._now if decoding else due[0][0] <= self._now):
                agent = heapq.heappop(due)[2]
                self._queue.add(agent, int(self._now))
                if self._gaps:
                    self._gaps.end(agent.session, agent.arrival)
            if not ((waiting or self._prefilling) and self._prefill()):
                self._decode()
            while decoding and decoding[0][0] <= self._step:
                if decoding[0][2].unwritten:
                    self._grow()
                else:
                    yield self._finish(heapq.heappop(decoding)[2])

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

    def _prefill(self) -> bool:
        """Run a step that computes prompts, unless none can start."""
        costs = self.options.costs
        budget = max(1, self._step_tokens - len(self._decoding))
        startable = self._queue.startable(int(self._now))
        ready: list[Agent] = []
        duration, worked = 0.0, False
        while budget:
            if self._prefilling:
                agent, position = self._prefilling
                later = max(0, agent.work.prompt - position - budget)
                self._give_room(agent, agent.unwritten + later)
            elif len(self._decoding) + len(ready) < self.options.max_running and (
                following := next(startable, None)
            ):
                agent = following
                cached, position = self._start(agent, budget)
                duration += (position - cached) * costs.load_us
            else:
                break
            worked = True
            chunk = min(agent.work.prompt - position, budget)
            budget -= chunk
            middle = position + chunk / 2
            duration += chunk * (costs.prefill_us + costs.prefill_us_per_position * middle)
            if position + chunk < agent.work.prompt:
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
            if not agent.was_preempted:
                agent.first_token = int(self._now)
            self._starts += 1
            agent.last_step = self._step + max(0, agent.work.output - 1)
            self._resume(agent, self._starts)
            self._context_tokens += agent.work.prompt + 1
        return True

    def _resume(self, agent: Agent, order: int) -> None:
        """Decode to the answer's end, or to the middle of its next piece, which then gets room."""
        left = agent.unwritten - min(agent.unwritten, agent.piece) // 2
        heapq.heappush(self._decoding, (max(self._step, agent.last_step - left), order, agent))

    def _start(self, agent: Agent, budget: int) -> tuple[int, int]:
        """Returns its leading tokens that are in the pool, and those there or in host memory."""
        work, pool, block = agent.work, self.pool, self.options.block_tokens
        at_hand = cached = pool.found(agent.own, work)[0] // block * block
        if self._host:
            at_hand = self._host.load(agent.own, work, cached) // block * block
        agent.piece = 1 + pool.capacity // (_PIECES * (len(self._decoding) + 1))
        later = max(0, work.prompt - at_hand - budget)  # These get their room in later steps.
        is_short = not later and 4 * work.output <= agent.piece and pool.fits(work, work.output)
        agent.unwritten = 0 if is_short else work.output
        is_new = not agent.was_preempted
        pool.pin(agent.own, work, agent.unwritten + later, agent.session, int(self._now), is_new)
        if self._host:
            self._host.store(agent.own)
        if is_new:
            agent.cached, agent.host_cached = cached, at_hand - cached
            tokens = work.prompt + work.output + self.options.sequence_tokens
            self._too_large += tokens > pool.capacity
            if self._foresight:
                self._foresight.started(agent)
        return cached, at_hand

    def _give_room(self, agent: Agent, but_for: int, spare: int = 0) -> bool:
        return self.pool.grow(agent.own, agent.work, but_for, spare, agent.session, int(self._now))

    def _grow(self) -> None:
        """Give the next answer its next piece of room, or preempt the latest to have started."""
        decoding = self._decoding
        _, order, agent = decoding[0]
        unwritten = max(0, agent.unwritten - agent.piece)
        promised = self._prefilling[0].work.prompt - self._prefilling[1] if self._prefilling else 0
        if self._give_room(agent, unwritten, promised):
            heapq.heappop(decoding)
            agent.unwritten = unwritten
            self._resume(agent, order)
            return
        latest = max(decoding, key=itemgetter(1))
        decoding.remove(latest)
        heapq.heapify(decoding)
        agent = latest[2]
        left = max(0, agent.last_step - self._step)
        self._context_tokens -= agent.work.prompt + max(1, agent.work.output) - left
        self._free(agent, lambda span: 1)
        context = agent.work.prompt + agent.work.output - left
        agent.work = agent.work._replace(prompt=context, output=left, kept=context)
        self.preemptions += 1
        self._queue.add(agent, int(self._now))

    def _decode(self) -> None:
        """Go on to the next answer's end, or to the step that hears of something new."""
        due = self._agents.due
        until = due[0][0] if due else math.inf
        if self._now < self._queue.wake < until:
            until = self._queue.wake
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
        self._context_tokens -= agent.work.prompt + max(1, agent.work.output)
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
        estimate = self._gaps.start(session, now, turn.tool) if self._gaps else 0
        running, foresight = self.pool.running_tokens, self._foresight
        if foresight and following:
            foresight.expect(following)
        self._free(agent, lambda span: foresight.gap(span, now) if foresight else estimate)
        self._queue.finished(agent, running - self.pool.running_tokens, now)
        return answer

    def _free(self, agent: Agent, estimate: Callable[[Span], int]) -> None:
        """The tail first, and then each shared span that no other request uses."""
        span: Span | None = agent.own
        session: int | None = agent.session
        while span is not None and self.pool.unpin(span, estimate(span), session, int(self._now)):
            span, session = span.parent, None
