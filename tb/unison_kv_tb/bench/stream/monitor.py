"""The core's story as unison_stream tells it: a list is over when its end mark has left."""

from typing import Any

from unison_kv.events import DESCRIPTORS, Decision, DecisionKind
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.bench import pins
from unison_kv_tb.bench.core_monitor import SEQUENCE_MODULUS, CoreMonitor
from unison_kv_tb.bench.stream.agent import Report, StreamEvent, Taken
from unison_kv_tb.registers import regs
from unison_kv_tb.registers.beats import END, Beat

_MOST_LEFT_OVER = 3  # A swap and an end mark.
_IN_THE_FENCE = 2  # Cycles. A first beat that shows so soon after an enable is of the run before.
_READS = (
    *(DecisionKind.HIT_SRAM, DecisionKind.HIT_HBM),
    *(DecisionKind.PLACE_SRAM, DecisionKind.PLACE_HBM),
)


class StreamMonitor(CoreMonitor):
    def _power_up(self) -> None:
        super()._power_up()
        self._before: Beat | None = None  # In a list that is open.

    def _forget_events(self) -> None:
        super()._forget_events()
        self._enabled_in = pins.cycle()
        self.first_sequence = self._ended = 0
        self._left_over: int | None = 0  # Beats of the last run. None once this one has begun.

    def mixed_clocks_before(self, cycle: int) -> bool:
        return False

    def write(self, item: Any) -> None:
        if isinstance(item, StreamEvent):
            event = item.event
            if regs.MODE_OWN_TIME.get(self._mode):
                event = event._replace(time=self.settings.timer(item.cycle))
            busy = event.dma_busy or self._on_entry(item.dma_busy_pin)
            self._enter(event._replace(dma_busy=busy), item.cycle, "port")
        elif isinstance(item, Taken):
            self._take(item.beat, item.cycle - item.waited)
        elif not isinstance(item, Report):
            super().write(item)

    def _take(self, beat: Beat, offered: int) -> None:
        before, self._before = self._before, None if beat.kind == END else beat
        if beat.fresh and offered > self._enabled_in + _IN_THE_FENCE:
            self._left_over = None
        left_over, ends = self._left_over, beat.kind == END
        swapping = before is not None and before.kind == DecisionKind.SWAP_OUT
        expected = (self.first_sequence + self._ended) % SEQUENCE_MODULUS
        broken_rules = {
            "is fresh in mid-run": beat.fresh and (before or self._ended),
            "is not fresh": left_over == _MOST_LEFT_OVER,
            "is wrongly cut": beat.cut and not (ends and left_over is not None),
            "has no event": left_over is None and self._ended >= self.accepted,
            "is out of sequence": left_over is None and beat.sequence != expected,
            "is in another's list": before and beat.sequence != before.sequence,
            "splits a swap": swapping != (beat.kind == DecisionKind.SWAP_IN),
            "has another tag than its swap_out": before and swapping and beat.tag != before.tag,
            "has a tag but moves nothing": beat.tag and beat.kind not in DESCRIPTORS,
            "is lost but reads nothing": beat.lost and beat.kind not in _READS,
            "is an end mark with fields": ends and (beat.slot or beat.tokens),
        }
        for rule, broken in broken_rules.items():
            if broken:
                raise CoreFault(f"{beat} {rule}")
        if left_over is not None:
            self._left_over = left_over + 1
        elif ends:
            self._ended += 1
            self.done = max(self.done, self._ended)
            self._close(self._ended)
        else:
            self._decisions.append(Decision(DecisionKind(beat.kind), beat.slot, beat.tokens))

    def _close(self, count: int) -> None:
        """The registers tell of finished events, but not of what the fence still holds."""
        super()._close(min(count, self._ended))
