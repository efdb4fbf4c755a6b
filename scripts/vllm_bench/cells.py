"""One run of a trace on the rig. Finished runs are kept, under the code that made them."""

import gc
import hashlib
import os
import time
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import vllm

from unison_kv.readers import load_trace
from unison_kv.serving.vllm import Scheduler
from unison_kv.sweep.digest import code_digest, files_digest
from unison_kv.sweep.store import Store
from unison_kv.trace import Trace
from vllm_bench.offload import Offload
from vllm_bench.results import Answers, require_same_outputs, summarize
from vllm_bench.rig import Rig
from vllm_bench.simulated import StepCost, simulate
from vllm_bench.workload import (
    DECODE_S,
    STEP_TOKENS,
    Conversation,
    blocks_of,
    longest_request,
    scaled_conversations,
)

_RIG_FILES = ("cells", "layouts", "offload", "rig", "simulated", "workload")


@dataclass(frozen=True)
class Cell:
    """Sizes and costs are those of the trace's own tokens, which the run divides by `scale`."""

    trace: Path
    sessions: int  # The first of the trace.
    pool_tokens: int
    plugin: dict[str, Any] | None = None  # Its settings. None is stock vLLM.
    goodbyes: bool = False
    half_anonymous: bool = False  # Every second agent sends no id, and only those are scored.
    layout: str = "full"
    offload: str | None = None
    host_tokens: int = 0
    lanes: int = 32
    scale: int = 32
    prefill_us: float = 20
    decode_ms: float = DECODE_S * 1e3


class Cells:
    def __init__(self, folder: Path) -> None:
        self._store = Store(folder)

    def run(self, cell: Cell) -> dict[str, Any]:
        """The cell and its figures. Fails unless its outputs are those of stock vLLM."""
        answers, figures = self._finished(cell)
        if cell.plugin is not None:
            stock, _ = self._finished(replace(cell, plugin=None, goodbyes=False))
            require_same_outputs(stock, answers)
        if cell.half_anonymous:
            answers = {key: answer for key, answer in answers.items() if key[0] % 2}
        described = asdict(cell) | {
            "trace": cell.trace.parent.name
            if cell.trace.stem == "requests.csv"
            else cell.trace.name,
            "trace_file": str(cell.trace),
            "vllm": vllm.__version__,
        }
        return described | summarize(answers) | figures

    def _finished(self, cell: Cell) -> tuple[Answers, dict[str, Any]]:
        plugin_code = None if cell.plugin is None else code_digest(Scheduler)
        seed = os.environ.get("PYTHONHASHSEED")  # Offload follows the order of sets of strings.
        code = vllm.__version__, _rig_code(), plugin_code, seed
        key = repr((cell, _sessions_digest(cell.trace), code))
        try:
            finished: tuple[Answers, dict[str, Any]] = self._store.load(key)
        except KeyError:
            finished = _simulate(cell)
            self._store.save(key, finished)
        return finished


@cache
def trace_of(path: Path) -> Trace:
    return load_trace(path)


def _simulate(cell: Cell) -> tuple[Answers, dict[str, Any]]:
    longest = longest_request(cell.pool_tokens, cell.scale)
    host_blocks = blocks_of(cell.host_tokens, cell.scale)
    load = [
        replace(
            conversation,
            session_id=None if cell.half_anonymous and index % 2 else conversation.session_id,
            goodbye=cell.goodbyes,
        )
        for index, conversation in enumerate(_load(cell.trace, cell.sessions, cell.scale, longest))
    ]
    rig = Rig(
        blocks_of(cell.pool_tokens, cell.scale),
        cell.plugin,
        STEP_TOKENS // cell.scale,
        layout=cell.layout,
        scale=cell.scale,
        offload=Offload(cell.offload, host_blocks) if cell.offload else None,
    )
    cost = StepCost(cell.decode_ms / 1e3 * cell.scale, cell.prefill_us / 1e6 * cell.scale)
    started = time.process_time()
    gc.disable()  # It would walk every prompt again and again.
    try:
        answers = simulate(rig, load, cell.lanes, cost)
    finally:
        gc.enable()
    return answers, {"makespan_s": rig.now_s, "cpu_s": time.process_time() - started}


@lru_cache(maxsize=1)
def _load(trace: Path, sessions: int, scale: int, longest: int) -> list[Conversation]:
    return scaled_conversations(trace_of(trace).sessions[:sessions], scale, longest)


@cache
def _sessions_digest(trace: Path) -> str:
    requests = [[request[:4] for request in s.requests] for s in trace_of(trace).sessions]
    return hashlib.sha256(repr(requests).encode()).hexdigest()


@cache
def _rig_code() -> str:
    return files_digest(Path(__file__).with_name(f"{name}.py") for name in _RIG_FILES)
