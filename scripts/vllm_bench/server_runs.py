"""The paired runs on a live server, and the replay of its capture on the RTL."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from unison_kv.errors import MismatchError, ToolError
from unison_kv.readers import load_trace
from unison_kv.serving.capture import session_name
from unison_kv.trace import Session
from vllm_bench.client import complete, play
from vllm_bench.results import Answers, require_same_outputs, summarize
from vllm_bench.server import BLOCK_TOKENS, MODEL_TOKENS, serve
from vllm_bench.workload import Conversation, opening, scaled_conversations

SCALE = 64
LANES = 16
POOL_TOKENS = 2048  # After scaling.
POLICIES = ("unison", "horizon")

_REPLAY_LIMIT_S = 1800


def paired_runs(sessions: list[Session], seconds: float, out: Path) -> Iterator[dict[str, Any]]:
    """Stock vLLM's result, then each policy's."""
    load = opening(scaled_conversations(sessions, SCALE, MODEL_TOKENS), LANES, seconds)
    stock, result = _run(load, None, out / "server-stock.log")
    yield result
    for policy in POLICIES:
        capture = capture_path(out, policy)
        capture.unlink(missing_ok=True)
        plugin = {"policy": policy, "capture": str(capture)}
        answers, result = _run(load, plugin, out / f"server-{policy}.log")
        require_same_outputs(stock, answers)
        _require_faithful_capture(capture, load)
        yield result


def capture_path(out: Path, policy: str) -> Path:
    return out / f"capture-{policy}.csv"


def replay_on_rtl(command: Path, capture: Path, policy: str) -> dict[str, Any]:
    words = [
        *(str(command), "replay", str(capture), "--engine=native", f"--policy={policy}"),
        *(f"--sram={POOL_TOKENS // 4}", f"--hbm={POOL_TOKENS - POOL_TOKENS // 4}"),
        *("--pin", "--no-completions", "--json"),
    ]
    try:
        done = subprocess.run(words, stdout=subprocess.PIPE, timeout=_REPLAY_LIMIT_S, check=True)
    except subprocess.SubprocessError as error:
        raise ToolError(f"the replay of {capture} failed: {error}") from None
    result: dict[str, Any] = json.loads(done.stdout)
    if result["requests"] != load_trace(capture).request_count or not result["decisions"]:
        raise MismatchError(f"the replay of {capture} did not cover all its requests")
    return result


def _run(
    load: list[Conversation], plugin: dict[str, Any] | None, log: Path
) -> tuple[Answers, dict[str, Any]]:
    with serve(POOL_TOKENS // BLOCK_TOKENS, plugin, log) as server:
        complete(server.port, [0] * 8, 2)  # The first request pays for lazy set-up.
        idle_cpu = server.cpu_seconds()
        answers = play(server.port, load, LANES)
        cpu = server.cpu_seconds() - idle_cpu
    return answers, {
        "pool_tokens": POOL_TOKENS,
        "eviction": "stock" if plugin is None else plugin["policy"],
        **summarize(answers),
        "server_cpu_s": cpu,
        "load_average": os.getloadavg()[1],
    }


def _require_faithful_capture(capture: Path, load: list[Conversation]) -> None:
    seen = {
        name: [(request.prompt, request.output) for request in requests]
        for name, requests in load_trace(capture).sessions
    }
    for conversation in load:
        sent = [(len(turn.prompt), turn.output) for turn in conversation.turns]
        if seen.get(session_name(conversation.session_id or "")) != sent:
            raise MismatchError(f"{capture} differs from what {conversation.session_id} sent")
