"""Where the plug-in has not been shown to help, vLLM must behave as if it were absent."""

import pytest

from unison_kv.serving import free_queue
from vllm_bench.offload import Offload
from vllm_bench.rig import Rig
from vllm_bench.tests.traffic import storm

EVERYTHING = {"policy": "horizon", "admission": "hold"}
ASIDE = "leaves vLLM's order alone and holds no request"


def paired(blocks=40, **setup):
    return [storm(Rig(blocks, plugin, **setup), True, 80) for plugin in (EVERYTHING, None)]


@pytest.mark.parametrize(
    ("setup", "cause"),
    [
        ({"layout": "sliding-window"}, "SlidingWindowManager"),
        ({"layout": "five-windows"}, "SlidingWindowManager"),
        ({"layout": "chunked-local"}, "ChunkedLocalAttentionManager"),
        ({"layout": "mamba"}, "MambaManager"),
        ({"offload": Offload("lazy", 80)}, "SimpleCPUOffloadConnector"),
        ({"offload": Offload("eager", 80)}, "SimpleCPUOffloadConnector"),
        ({"offload": Offload("native", 80)}, "OffloadingConnector"),
    ],
)
def test_it_stands_aside_block_for_block_and_says_why(log, setup, cause):
    ours, stock = paired(120, scale=32, **setup)
    assert ours == stock
    assert ASIDE in log.text
    assert cause in log.text


@pytest.mark.parametrize("layout", ["full", "mla"])
def test_where_it_acts_the_outputs_are_the_same(log, layout):
    (outputs, queues), (stock_outputs, stock_queues) = paired(layout=layout)
    assert outputs == stock_outputs
    assert queues != stock_queues
    assert ASIDE not in log.text


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("cached_blocks", lambda *_: []),  # What 0.34 did to the first release.
        ("is_free_in", lambda _: lambda _: False),
        ("RankedQueue", None),
    ],
)
def test_the_start_up_check_notices_a_claim_without_effect(log, monkeypatch, name, fault):
    monkeypatch.setattr(free_queue, name, fault)
    ours, stock = paired()
    assert ours == stock
    assert f"{ASIDE}: the start-up check failed" in log.text
