"""Agents in a closed loop with the rig: each sends its next request a pause after its answer."""

import heapq
from typing import NamedTuple

from unison_kv.errors import ToolError
from vllm_bench.results import Answer, Answers
from vllm_bench.rig import Rig
from vllm_bench.workload import Conversation

_STUCK_S = 3600


class StepCost(NamedTuple):
    """A step takes `fixed_s`, and `token_s` for each token that it computes."""

    fixed_s: float
    token_s: float


def simulate(rig: Rig, conversations: list[Conversation], lanes: int, cost: StepCost) -> Answers:
    due = [(0.0, index, 0) for index in range(min(lanes, len(conversations)))]
    unstarted = iter(range(len(due), len(conversations)))
    sent: dict[str, tuple[float, int, int]] = {}
    answers: Answers = {}
    stalls = 0  # Steps in a row that computed nothing, though a request was waiting.
    while due or sent:
        if not sent:
            rig.now_s = max(rig.now_s, due[0][0])
        batch = rig.scheduler.schedule()
        tokens = batch.total_num_scheduled_tokens
        stalls = stalls + 1 if sent and not tokens else 0
        if stalls * cost.fixed_s > _STUCK_S:
            raise ToolError("vLLM schedules nothing; is the pool smaller than a request?")
        if tokens:
            rig.now_s += cost.fixed_s + tokens * cost.token_s
        elif stalls > 1:  # Requests are held, or wait for a copy from the host.
            rig.now_s += cost.fixed_s

        # As in a real engine, the scheduler hears of a request only between two steps.
        while due and due[0][0] <= rig.now_s:
            _, index, number = entry = heapq.heappop(due)
            conversation = conversations[index]
            turn = conversation.turns[number]
            goodbye = conversation.goodbye and number + 1 == len(conversation.turns)
            request_id = f"{index}.{number}"
            rig.submit(request_id, turn.prompt, turn.output, conversation.session_id, goodbye)
            sent[request_id] = entry

        for output in rig.complete(batch):
            arrival, index, number = sent[output.request_id]
            turns = conversations[index].turns
            if (index, number) not in answers:
                prefill = output.prefill_stats
                answers[index, number] = Answer(
                    prefill.num_prompt_tokens,
                    prefill.num_cached_tokens,
                    rig.now_s - arrival,
                    [],
                    [],
                    prefill.num_external_cached_tokens,
                )
            answers[index, number].tokens.extend(output.new_token_ids)
            if not output.finished:
                continue
            del sent[output.request_id]
            if number + 1 < len(turns):
                heapq.heappush(due, (rig.now_s + turns[number].pause_s, index, number + 1))
            elif (following := next(unstarted, None)) is not None:
                heapq.heappush(due, (rig.now_s, following, 0))
    return answers
