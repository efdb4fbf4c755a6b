"""The words on the three streams of unison_stream, as docs/stream.md lays them out."""

from typing import NamedTuple

from unison_kv.events import Event, EventKind
from unison_kv_tb.registers import regs
from unison_kv_tb.registers.protocol import push_word

END = 0  # The kind of the beat that ends a list.
FAILED = 1 << 4  # In a report, beside the tag.


class Beat(NamedTuple):
    kind: int
    slot: int
    tokens: int
    sequence: int
    lost: bool
    cut: bool
    fresh: bool
    tag: int

    @classmethod
    def of(cls, data: int, user: int) -> "Beat":
        high = data >> 32
        return cls(
            regs.DECISION_PEEK_KIND.get(data),
            regs.DECISION_POP_SLOT.get(high),
            regs.DECISION_PEEK_TOKENS.get(data),
            regs.DECISION_POP_SEQUENCE.get(high),
            lost=bool(data >> 28 & 1),
            cut=bool(data >> 29 & 1),
            fresh=bool(data >> 30 & 1),
            tag=user,
        )


def event_word(event: Event) -> int:
    amount = event.tokens if event.kind == EventKind.REQUEST else event.estimate
    return event.time << 64 | amount << 32 | push_word(event)


def event_of(word: int) -> Event:
    amount = word >> 32 & regs.EVENT_ESTIMATE_VALUE.mask
    return Event(
        regs.EVENT_PUSH_KIND.get(word),
        regs.EVENT_PUSH_SLOT.get(word),
        word >> 64 & (1 << 48) - 1,
        regs.EVENT_TOKENS_VALUE.get(amount),
        regs.EVENT_PUSH_TURN.get(word),
        bool(regs.EVENT_PUSH_PIN.get(word)),
        amount,
        bool(regs.EVENT_PUSH_DMA_BUSY.get(word)),
    )
