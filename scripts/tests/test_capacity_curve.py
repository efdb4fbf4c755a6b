"""The server model against a block cache that we did not write."""

import pytest

from benchmark.capacity_curve import our_curve, their_curve, unpacked


@pytest.mark.slow
def test_engine_lru_agrees_with_kvcache_simulator_on_mooncake(real_traces, tmp_path):
    file = unpacked(real_traces, tmp_path)
    theirs = their_curve(file)
    assert theirs[-1] - theirs[0] > 0.3  # The sizes span the knee.
    assert our_curve(file) == pytest.approx(theirs, abs=0.005)
