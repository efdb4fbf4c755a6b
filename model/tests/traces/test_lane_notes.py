import pytest

from unison_kv.cli.options import lane_notes
from unison_kv.trace import Request, Session, Trace


def staggered(step):
    """Forty sessions of 100 µs, each starting `step` after the last."""
    starts = [1 + step * index for index in range(40)]
    return Trace(
        "staggered",
        [Session(str(at), [Request(at, None, 10), Request(at + 100, None, 20)]) for at in starts],
    )


def test_sessions_recorded_one_after_another_get_a_hint():
    (note,) = lane_notes(staggered(150), None)
    assert "--concurrency" in note


@pytest.mark.parametrize(("step", "concurrency"), [(10, None), (150, 8)])
def test_sessions_that_compete_get_none(step, concurrency):
    assert lane_notes(staggered(step), concurrency) == []
