"""Seeded constrained-random streams of events and commits, for every engine.

Uniform fields almost never tie or fit exactly. So the generator runs the model as it goes and aims
values at the edges of the present state: the free room, a rival's score, a resident's size.
"""

from dataclasses import replace
from random import Random
from typing import NamedTuple

from unison_kv.config import (
    BANDWIDTH_ONE,
    HAZARD_ONE,
    LAST_TURN,
    MAX_EVENT_SLOT,
    MAX_EVENT_TURN,
    MAX_TOKENS,
    MAX_U32,
    TIME_MODULUS,
    Config,
)
from unison_kv.events import Commit, Event, EventKind
from unison_kv.policies import make_policy
from unison_kv.policies.horizon import QUEUED_OFFSET, TICK_SHIFT
from unison_kv.policies.spear import MIN_SURVIVAL, spear_score
from unison_kv.scheduler import Scheduler
from unison_kv.table import Row

UNKNOWN_KINDS = (0, *range(max(EventKind) + 1, 16))
HALF_CLOCK = TIME_MODULUS // 2
EDGE_GAPS = (0, 1, MAX_U32 - 1, MAX_U32, MAX_U32 + 1, HALF_CLOCK - 1, HALF_CLOCK, TIME_MODULUS - 1)
FLOOR_HAZARD = HAZARD_ONE - MIN_SURVIVAL
EDGE_HAZARDS = (0, 1, FLOOR_HAZARD - 1, FLOOR_HAZARD, FLOOR_HAZARD + 1, HAZARD_ONE)


class Mood(NamedTuple):
    """The mix of a stretch of events."""

    weights: tuple[int, int, int, int, int, int]  # In the order of EventKind.
    pin: float = 0.1
    fresh: float = 0.3  # The chance that a request takes a slot which holds no KV.
    aimed: float = 0.15  # The chance that a request's size is aimed at an edge.


FILLING = Mood((90, 8, 1, 1, 0, 0), pin=0.02, fresh=0.95, aimed=0)
MOODS = (
    Mood((40, 35, 10, 6, 4, 3)),
    Mood((40, 45, 12, 2, 1, 0), pin=0, aimed=0.03),
    Mood((35, 35, 25, 4, 1, 0), pin=0.3, fresh=0.1, aimed=0.05),
    Mood((45, 30, 3, 20, 1, 1), fresh=0.6, aimed=0.05),
    Mood((80, 5, 2, 2, 3, 8), pin=0.95, fresh=0.5, aimed=0.3),
    Mood((50, 30, 8, 4, 4, 4), aimed=0.7),
    Mood((30, 15, 5, 10, 20, 20)),
    FILLING,
)


def random_stream(
    seed: int,
    slots: int,
    events: int,
    policy: str = "unison",
    trim: bool = False,
    wide: bool = False,
) -> tuple[Config, list[Event | Commit]]:
    """A configuration and `events` events, with commits between some of them.

    In a `wide` one the sizes, times and settings keep to their fields' top bits.
    """
    make = _WideGenerator if wide else _Generator
    generator = make(Random(f"{seed}/{slots}"), slots, policy, trim)
    return generator.model.config, generator.stream(events)


class _Generator:
    SIZES: tuple[int, ...] = (3, 8, 8, 100, 5000, 2**18, MAX_TOKENS, MAX_TOKENS)
    PACES: tuple[int, ...] = (1, 4, 4, 1000, 2**20, 2**26, 2**32, 2**32)
    WILDNESSES: tuple[float, ...] = (0, 0.02, 0.02, 0.2)
    COMMIT_EVERY = 100  # Events, and one more for each slot.

    def __init__(self, random: Random, slots: int, policy: str, trim: bool) -> None:
        self.random = random
        self.size = random.choice(self.SIZES)
        self.pace = random.choice(self.PACES)
        self.wildness = random.choice(self.WILDNESSES)
        self.time = random.choice(
            (0, random.randrange(TIME_MODULUS), -self.pace * random.randint(1, 60) % TIME_MODULUS)
        )
        sram, hbm = self._capacity(slots * 0.2), self._capacity(slots * 0.5)
        config = self._settings(Config(slots, sram, hbm, trim=trim))
        self.model = Scheduler(config, make_policy(policy))

    def stream(self, events: int) -> list[Event | Commit]:
        random, slots = self.random, self.model.config.slots
        stimuli: list[Event | Commit] = []
        mood, mood_ends = FILLING, min(slots, events // 3)
        for index in range(events):
            if index == mood_ends:
                mood = random.choice(MOODS)
                mood_ends += random.randint(5, 30 + slots // 2)
            # A commit costs the RTL time for each slot, so large tables get fewer.
            while random.random() < 1 / (self.COMMIT_EVERY + slots):
                stimuli.append(Commit(self._next_settings()))
                self.model.apply(stimuli[-1])
            stimuli.append(self._event(mood))
            self.model.apply(stimuli[-1])
        return stimuli

    def _bits(self, width: int) -> int:
        """A value of any magnitude, often the largest."""
        if self.random.random() < 0.15:
            return (1 << width) - 1
        return self.random.getrandbits(self.random.choice((width, self.random.randint(1, width))))

    def _capacity(self, sessions: float) -> int:
        random = self.random
        draw = random.random()
        if draw < 0.07:
            return 0
        if draw < 0.14:
            return self._bits(32)
        room = self.size * max(0.8, sessions * random.uniform(0.15, 1.2))
        return min(MAX_U32, round(room))

    def _settings(self, config: Config) -> Config:
        random = self.random
        turns = range(LAST_TURN + 1)
        hazard = random.choice(
            (
                (random.choice(EDGE_HAZARDS),) * len(turns),
                tuple(random.choice(EDGE_HAZARDS) for _ in turns),
                tuple(random.randint(0, HAZARD_ONE) for _ in turns),
                tuple(self._bits(12) for _ in turns),
            )
        )
        matched = min(MAX_U32, max(1, 8 * self.size * BANDWIDTH_ONE // self.pace))
        return replace(
            config,
            penalty=random.choice((0, random.randrange(self.pace) & MAX_U32, self._bits(32))),
            gap_init=random.choice((0, random.randrange(self.pace) & MAX_U32, self._bits(32))),
            bandwidth=random.choice((1, BANDWIDTH_ONE, matched, matched, self._bits(32) or 1)),
            max_steps=random.choice((0, 1, 2, 3, 8, 8, 8, 255, 255, random.getrandbits(8))),
            hazard=hazard,
        )

    def _next_settings(self) -> Config:
        old = self.model.config
        new = self._settings(old)
        return self.random.choice(
            (new, new, old, replace(old, hazard=new.hazard), replace(old, penalty=new.penalty))
        )

    def _event(self, mood: Mood) -> Event:
        random = self.random
        self.time = (self.time + random.randrange(self.pace)) % TIME_MODULUS
        if random.random() < 0.04:
            return self._careless_event()
        kind = random.choices(_KINDS, mood.weights)[0]
        row = self._row_for(kind, mood)
        if row is None and kind != EventKind.RECLAIM:
            kind = EventKind.REQUEST
        slot = self._empty_slot() if row is None else row.slot
        turn = random.choice(
            (0, random.randint(0, LAST_TURN), LAST_TURN + random.randint(-1, 1), self._bits(8))
        )
        # Fields that a kind does not use are filled too: the core must ignore them.
        event = Event(
            kind,
            self._bits(16) if kind == EventKind.RECLAIM else slot,
            self._time(row, turn if kind == EventKind.REQUEST else None),
            self._tokens(row, mood) if kind == EventKind.REQUEST else random.getrandbits(24),
            turn,
            random.random() < mood.pin,
            self._estimate() if kind == EventKind.GAP_START else random.getrandbits(32),
            random.random() < 0.1,
        )
        if self.model.policy.wants_estimates and random.random() < 0.3:
            return self._aimed_at_keys(event)
        return event

    def _aimed_at_keys(self, event: Event) -> Event:
        """For horizon under trim: on or beside a tie of two keys, or of two keys' weights."""
        random = self.random
        tier = random.choice((self.model.sram, self.model.hbm))
        keys = [int(row.score) for row in tier.unpinned.values() if not row.done]
        queued = event.kind == EventKind.GAP_END
        ticks = [key - QUEUED_OFFSET * queued for key in keys if (key < 0) == queued]
        if not ticks:
            return event
        jitter = random.randint(-1 << TICK_SHIFT, 2 << TICK_SHIFT)
        rival = (random.choice(ticks) << TICK_SHIFT) + jitter
        if queued:
            return event._replace(time=rival % TIME_MODULUS)
        if event.kind == EventKind.GAP_START and 0 < rival - event.time <= MAX_U32:
            return event._replace(estimate=rival - event.time)
        balance = ((max(ticks) + 2 * min(ticks)) // 3 << TICK_SHIFT) + jitter
        return event._replace(time=balance % TIME_MODULUS)

    def _careless_event(self) -> Event:
        """An event chosen with no regard for the state, so most likely illegal."""
        random, slots = self.random, self.model.config.slots
        slot = random.randrange(slots)
        alias = slot | 1 << random.randint((slots - 1).bit_length(), 15)
        return Event(
            random.choice(UNKNOWN_KINDS if random.random() < 0.2 else _KINDS),
            random.choice((slot, slot, slot, slot, slots, alias, MAX_EVENT_SLOT, self._bits(16))),
            self.time,
            random.choice((0, random.randint(1, self.size))),
            random.randint(0, MAX_EVENT_TURN),
            random.random() < 0.5,
            self._bits(32),
            random.random() < 0.5,
        )

    def _any_row(self) -> Row | None:
        return self.model.rows.get(int(self.random.random() * self.model.config.slots))

    def _row_for(self, kind: EventKind, mood: Mood) -> Row | None:
        """A used slot on which this kind is legal, if a few draws find one."""
        if kind == EventKind.REQUEST and self.random.random() < mood.fresh:
            return None
        for _ in range(12):
            row = self._any_row()
            if row is None:
                continue
            if kind == EventKind.GAP_START and (row.done or row.gap_since is not None):
                continue
            if kind != EventKind.GAP_END or row.gap_since is not None:
                return row
        return None

    def _empty_slot(self) -> int:
        slots, rows = self.model.config.slots, self.model.rows
        start = self.random.randrange(slots)
        for slot in range(start, start + min(slots, 16)):
            row = rows.get(slot % slots)
            if row is None or row.tier is None:
                return slot % slots
        return start

    def _time(self, row: Row | None, new_turn: int | None) -> int:
        random = self.random
        if random.random() < self.wildness / 8:
            self.time = (self.time + self._bits(48)) % TIME_MODULUS
        if row is None or row.gap_since is None:
            return self.time
        if random.random() < self.wildness:
            gap = random.choice((*EDGE_GAPS, 1 << random.randrange(48), self._bits(48)))
            return (row.gap_since + gap) % TIME_MODULUS
        if random.random() < 0.3:
            turn = row.turn if new_turn is None else min(new_turn, LAST_TURN)
            if (tying_gap := self._gap_to_tie(row, turn)) is not None:
                return (row.gap_since + tying_gap) % TIME_MODULUS
        return self.time

    def _gap_to_tie(self, row: Row, turn: int) -> int | None:
        """A gap that puts this row's SPEAR score on or beside a rival's: its last bit decides."""
        rival, config = self._any_row(), self.model.config
        if rival is None:
            return None
        target = spear_score(rival.gap_average, config.hazard[rival.turn], config.penalty)
        target -= spear_score(0, config.hazard[turn], config.penalty)
        survival = max(MIN_SURVIVAL, HAZARD_ONE - config.hazard[turn])
        average = -(-target * survival // HAZARD_ONE) + self.random.choice((-1, 0, 0, 1))
        gap = -(-(10 * average - 7 * row.gap_average) // 3)
        return gap if 0 <= gap <= MAX_U32 else None

    def _tokens(self, row: Row | None, mood: Mood) -> int:
        random = self.random
        if random.random() >= mood.aimed:
            return random.randint(1, self.size if random.random() < 0.7 else self.size // 4 + 1)
        tier = random.choice((self.model.sram, self.model.hbm))
        room = tier.free + (row.tokens if row is not None and row.tier is tier else 0)
        other = self._any_row()
        others = 1 if other is None else other.tokens
        edge = random.choice(
            (room, room, room + others, others, tier.capacity - tier.pinned_tokens, self._bits(24))
        )
        return min(MAX_TOKENS, max(1, edge + random.choice((-1, 0, 0, 1))))

    def _estimate(self) -> int:
        random, model = self.random, self.model
        draw = random.random()
        if draw < 0.3:
            return 0
        if draw < 0.6:
            return self._bits(32)
        # Just enough budget, or just too little, for the move or the swap that TIDE tries first.
        movable = [row for row in model.hbm.unpinned.values() if not row.done]
        up = min(movable, key=lambda row: (row.score, row.slot), default=None)
        down = max(model.sram.unpinned.values(), key=lambda row: row.score, default=None)
        budget = self.size if up is None else up.tokens
        if down is not None and budget > model.sram.free and random.random() < 0.8:
            budget += down.tokens
        enough = -(-budget * BANDWIDTH_ONE // model.config.bandwidth)
        return min(MAX_U32, enough * random.choice((1, 1, 1, 4)) - (random.random() < 0.3))


class _WideGenerator(_Generator):
    SIZES = (MAX_TOKENS,)
    PACES = (2**31, 2**32, 2**33, 2**35)
    WILDNESSES = (0.1, 0.5)
    COMMIT_EVERY = 20

    def _bits(self, width: int) -> int:
        """Any value, or one beside a power of two, whose products rest on few bits."""
        random = self.random
        power = 1 << random.choice((width - 1, random.randrange(width)))
        near = (power, 2 * power - 1, power | 1 << random.randrange(width))
        return random.choice((random.getrandbits(width), *near))

    def _capacity(self, sessions: float) -> int:
        tight = round(self.size * sessions * self.random.uniform(0.5, 2))
        return min(MAX_U32, self.random.choice((tight, tight, MAX_U32, self._bits(32))))

    def _settings(self, config: Config) -> Config:
        return replace(
            super()._settings(config),
            penalty=self._bits(32),
            gap_init=self._bits(32),
            bandwidth=self._bits(32) or 1,
        )

    def _next_settings(self) -> Config:
        return self._settings(self.model.config)

    def _estimate(self) -> int:
        """Often one that puts the budget's product just above a power of two."""
        random, bandwidth = self.random, self.model.config.bandwidth
        if random.random() < 0.5:
            return super()._estimate()
        power = 1 << bandwidth.bit_length() + random.choice((31, random.randrange(32)))
        return min(MAX_U32, power // bandwidth + random.choice((1, 2**16)))


_KINDS = tuple(EventKind)
