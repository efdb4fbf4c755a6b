import pytest

from unison_kv.config import Config
from unison_kv.events import Event, EventKind
from unison_kv.scheduler import Scheduler
from unison_kv.slots import SlotMap


@pytest.mark.parametrize("tokens", [10, 1000], ids=["placed", "bypassed"])
def test_a_session_that_returns_after_completing_is_no_longer_the_first_to_lose_its_slot(tokens):
    scheduler, slots = Scheduler(Config(slots=2, sram=100, hbm=0)), SlotMap(2)
    first, second = slots.assign("first"), slots.assign("second")
    for event in [
        Event(EventKind.REQUEST, first, tokens=10),
        Event(EventKind.REQUEST, second, tokens=10),
        Event(EventKind.COMPLETE, first),
        Event(EventKind.COMPLETE, second),
        Event(EventKind.REQUEST, first, tokens=tokens),
    ]:
        slots.follow(event, scheduler.step(event))
    assert slots.freeing_event(0) == Event(EventKind.RELEASE, second)
