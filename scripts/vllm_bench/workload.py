"""Turns a trace's token counts into prompts. All are fixed before a run, so pairs see the same."""

import heapq
import random
from dataclasses import dataclass, replace
from typing import NamedTuple

from unison_kv.timeline import done_times
from unison_kv.trace import Session

VOCABULARY = 50_000  # Within GPT-2's, clear of its end-of-text token.
SYSTEM_PROMPT_TOKENS = 1024  # Before scaling. Every session starts with them.
DECODE_S = 0.0106  # For each output token: the slope of swebench-miniswe's intervals.

# The rig's limits.
BLOCK_TOKENS = 16
MAX_MODEL_TOKENS = 2**20
MAX_RUNNING = 64
STEP_TOKENS = 16_384  # Before scaling.


class Turn(NamedTuple):
    prompt: list[int]
    output: int
    generation_s: float  # How long the recorded server took.
    pause_s: float  # From its answer to the next request.


@dataclass(frozen=True)
class Conversation:
    session_id: str | None
    turns: list[Turn]
    goodbye: bool = False  # Whether the last request tells the server that it is the last.


def blocks_of(tokens: int, scale: int) -> int:
    return tokens // scale // BLOCK_TOKENS


def longest_request(pool_tokens: int, scale: int) -> int:
    """After scaling."""
    return min(MAX_MODEL_TOKENS, pool_tokens // scale - BLOCK_TOKENS)


def scaled_conversations(
    sessions: list[Session], scale: int, max_tokens: int
) -> list[Conversation]:
    """Token counts are divided by `scale` and cut to fit `max_tokens`; times are kept."""
    system = _random_tokens(random.Random("system"), SYSTEM_PROMPT_TOKENS // scale)
    return [
        Conversation(f"session-{index}", _turns(session, index, system, scale, max_tokens))
        for index, session in enumerate(sessions)
    ]


def _turns(session: Session, seed: int, system: list[int], scale: int, limit: int) -> list[Turn]:
    rng = random.Random(seed)
    requests = session.requests
    following = [request.arrival for request in requests[1:]]
    context = list(system)
    turns = []
    for index, (request, done) in enumerate(zip(requests, done_times(session), strict=True)):
        output = max(1, min(round(request.output / scale), limit // 8))
        length = max(1, min(request.prompt // scale, limit - limit // 8))
        if 2 * length < len(context):  # The agent replaced its history with a summary.
            context = list(system)
        context += _random_tokens(rng, length - len(context))

        generation = (done - request.arrival) / 1e6
        if request.done is None:
            generation = request.output * DECODE_S
        pause = 0.0
        if index < len(following):
            interval = (following[index] - request.arrival) / 1e6
            generation = min(generation, interval)
            pause = interval - generation
        turns.append(Turn(context[:length], output, generation, pause))
    return turns


def _random_tokens(rng: random.Random, count: int) -> list[int]:
    return rng.choices(range(VOCABULARY), k=max(0, count))


def opening(conversations: list[Conversation], lanes: int, seconds: float) -> list[Conversation]:
    """The requests that would arrive in the first `seconds`, were every answer on time."""
    free_at = [0.0] * lanes
    kept = []
    for conversation in conversations:
        now = heapq.heappop(free_at)
        turns = []
        for turn in conversation.turns:
            if now < seconds:
                turns.append(turn)
            now += turn.generation_s + turn.pause_s
        heapq.heappush(free_at, now)
        if turns:
            kept.append(replace(conversation, turns=turns))
    return kept
