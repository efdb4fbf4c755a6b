"""The paired runs on a live server, and the replay of its captures on the RTL."""

import json
import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from unison_kv.errors import MismatchError, ToolError
from unison_kv.readers import load_trace
from unison_kv.serving.capture import session_name
from unison_kv.trace import Session
from vllm_bench.client import complete, play
from vllm_bench.results import PLUGINS, Answers, require_same_outputs, summarize
from vllm_bench.server import BLOCK_TOKENS, MODEL, MODEL_TOKENS, serve, tiny_model
from vllm_bench.workload import Conversation, opening, scaled_conversations

SCALE = 64
LANES = 16
POOL_TOKENS = 2048  # After scaling.
POLICIES = ("horizon", "unison", "admission")  # Keys of PLUGINS.

_REPLAY_LIMIT_S = 1800


def paired_runs(
    sessions: list[Session], seconds: float, out: Path, repeats: int, tiny: bool
) -> Iterator[dict[str, Any]]:
    """Stock vLLM's result, then each policy's. Interleaved, so that a drift favours none."""
    load = opening(scaled_conversations(sessions, SCALE, MODEL_TOKENS), LANES, seconds)
    model = tiny_model(out / "tiny-model") if tiny else MODEL
    for repeat in range(1, repeats + 1):
        stock, result = _run(model, load, None, out / f"server-stock-{repeat}.log")
        yield {"eviction": "stock", "repeat": repeat} | result
        for policy in POLICIES:
            capture = capture_path(out, policy, repeat)
            capture.unlink(missing_ok=True)
            plugin = PLUGINS[policy] | {"capture": str(capture)}
            answers, result = _run(model, load, plugin, out / f"server-{policy}-{repeat}.log")
            require_same_outputs(stock, answers)
            _require_faithful_capture(capture, load, answers)
            yield {"eviction": policy, "repeat": repeat} | result


def capture_path(out: Path, policy: str, repeat: int = 1) -> Path:
    return out / f"capture-{policy}{f'-{repeat}' if repeat > 1 else ''}.csv"


def replay_on_rtl(command: Path, capture: Path, policy: str) -> dict[str, Any]:
    """What `replay --serve` makes of a capture, beside the hit rate that the server reported."""
    requests = [request for _, requests in load_trace(capture).sessions for request in requests]
    plugin = PLUGINS[policy]
    words = [
        *(str(command), "replay", str(capture), "--serve", "--engine=native", "--json"),
        *(f"--policy={plugin['policy']}", f"--admission={plugin.get('admission', 'off')}"),
        *(f"--kv-tokens={POOL_TOKENS}", f"--block-tokens={BLOCK_TOKENS}"),
    ]
    try:
        done = subprocess.run(words, stdout=subprocess.PIPE, timeout=_REPLAY_LIMIT_S, check=True)
    except subprocess.SubprocessError as error:
        raise ToolError(f"the replay of {capture} failed: {error}") from None
    result: dict[str, Any] = json.loads(done.stdout)
    if result["requests"] != len(requests) or not result["decisions"]:
        raise MismatchError(f"the replay of {capture} did not cover all its requests")
    cached = sum(request.cached or 0 for request in requests)
    return result | {"server_hit_rate": cached / sum(request.prompt for request in requests)}


def _run(
    model: str, load: list[Conversation], plugin: dict[str, Any] | None, log: Path
) -> tuple[Answers, dict[str, Any]]:
    with serve(model, POOL_TOKENS // BLOCK_TOKENS, plugin, log) as server:
        complete(server.port, [0] * 8, 2)  # The first request pays for lazy set-up.
        started, cpu, waited = time.monotonic(), server.cpu_seconds(), server.waited_seconds()
        answers, client_waited = play(server.port, load, LANES)
        return answers, {
            "model": model,
            "pool_tokens": POOL_TOKENS,
            **summarize(answers),
            "makespan_s": time.monotonic() - started,
            "server_cpu_s": server.cpu_seconds() - cpu,
            "server_waited_for_cpu_s": server.waited_seconds() - waited,
            "client_waited_for_cpu_s": client_waited,
            "load_average": os.getloadavg()[1],
            "niceness": os.nice(0),
        }


def _require_faithful_capture(capture: Path, load: list[Conversation], answers: Answers) -> None:
    seen = {
        name: [(request.prompt, request.output, request.cached) for request in requests]
        for name, requests in load_trace(capture).sessions
    }
    for index, conversation in enumerate(load):
        sent = [
            (len(turn.prompt), turn.output, answers[index, number].cached_tokens)
            for number, turn in enumerate(conversation.turns)
        ]
        if seen.get(session_name(conversation.session_id or "")) != sent:
            raise MismatchError(f"{capture} differs from what {conversation.session_id} was told")
