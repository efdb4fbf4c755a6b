"""The paired runs on vLLM's scheduler."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from unison_kv.trace import Session
from vllm_bench.results import Answers, require_same_outputs, summarize
from vllm_bench.rig import BLOCK_TOKENS, MAX_MODEL_TOKENS, Rig
from vllm_bench.simulated import StepCost, simulate
from vllm_bench.workload import DECODE_S, Conversation, scaled_conversations

SCALE = 32
LANES = 32
# Before scaling, like the pool sizes.
STEP_TOKENS = 16_384
PREFILL_S = 20e-6

# (policy, whether a session's last request says goodbye)
VARIANTS = [
    ("lru-release", False),
    ("unison", False),
    ("horizon", False),
    ("unison", True),
    ("horizon", True),
]


def paired_runs(sessions: list[Session], pool_tokens: int) -> Iterator[dict[str, Any]]:
    """Stock vLLM's result, then each variant's."""
    load = _load(sessions, pool_tokens)
    stock = _run(load, pool_tokens, None)
    yield {"pool_tokens": pool_tokens, "eviction": "stock", **summarize(stock)}
    for policy, goodbye in VARIANTS:
        answers = _run([replace(c, goodbye=goodbye) for c in load], pool_tokens, policy)
        require_same_outputs(stock, answers)
        eviction = policy + (", goodbyes" if goodbye else "")
        yield {"pool_tokens": pool_tokens, "eviction": eviction, **summarize(answers)}


def bystander_runs(sessions: list[Session], pool_tokens: int) -> Iterator[dict[str, Any]]:
    """Every second agent sends no session id. The results are of those agents alone."""
    load = _load(sessions, pool_tokens)
    load[1::2] = [replace(conversation, session_id=None) for conversation in load[1::2]]
    stock = _run(load, pool_tokens, None)
    ranked = _run(load, pool_tokens, "horizon")
    require_same_outputs(stock, ranked)
    for eviction, answers in ("stock", stock), ("horizon", ranked):
        theirs = {key: answer for key, answer in answers.items() if not load[key[0]].session_id}
        yield {"pool_tokens": pool_tokens, "eviction": eviction, **summarize(theirs)}


def _load(sessions: list[Session], pool_tokens: int) -> list[Conversation]:
    limit = min(MAX_MODEL_TOKENS, pool_tokens // SCALE - BLOCK_TOKENS)
    return scaled_conversations(sessions, SCALE, limit)


def _run(load: list[Conversation], pool_tokens: int, policy: str | None) -> Answers:
    plugin = None if policy is None else {"policy": policy}
    rig = Rig(pool_tokens // SCALE // BLOCK_TOKENS, plugin, STEP_TOKENS // SCALE)
    return simulate(rig, load, LANES, StepCost(DECODE_S * SCALE, PREFILL_S * SCALE))
