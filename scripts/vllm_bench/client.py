"""Agents that talk to a live server over HTTP, at the pace of the trace."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from threading import Event, get_ident
from typing import Any

from unison_kv.errors import ToolError
from unison_kv.serving.settings import GOODBYE_KEY
from vllm_bench.results import Answer, Answers
from vllm_bench.server import HOST, MODEL, waited_seconds
from vllm_bench.workload import Conversation

_ANSWER_LIMIT_S = 300


def play(port: int, conversations: list[Conversation], lanes: int) -> tuple[Answers, float]:
    """The answers, and how long the agents waited for a CPU, added up."""
    answers: Answers = {}
    waited: dict[int, float] = {}
    stop = Event()

    def converse(index: int) -> None:
        conversation = conversations[index]
        for number, turn in enumerate(conversation.turns):
            if stop.is_set():
                return
            is_last = number + 1 == len(conversation.turns)
            goodbye = conversation.goodbye and is_last
            answers[index, number] = complete(
                port, turn.prompt, turn.output, conversation.session_id, goodbye
            )
            waited[get_ident()] = waited_seconds()
            if not is_last:
                # The scaled answer took next to no time, so the agent waits out the recorded one.
                stop.wait(turn.generation_s + turn.pause_s)

    with ThreadPoolExecutor(lanes) as agents:
        try:
            list(agents.map(converse, range(len(conversations))))
        finally:
            stop.set()
    return answers, sum(waited.values())


def complete(
    port: int, prompt: list[int], output: int, session_id: str | None = None, goodbye: bool = False
) -> Answer:
    body: dict[str, Any] = {
        "model": MODEL,
        "prompt": prompt,
        "max_tokens": output,
        "session_id": session_id,
        "vllm_xargs": {GOODBYE_KEY: 1} if goodbye else None,
        "temperature": 0,
        "ignore_eos": True,
        "logprobs": 0,
        "return_token_ids": True,
        "stream": True,
        "stream_options": {"include_usage": True},
    }
    try:
        with closing(HTTPConnection(HOST, port, timeout=_ANSWER_LIMIT_S)) as connection:
            sent = time.monotonic()
            headers = {"Content-Type": "application/json"}
            connection.request("POST", "/v1/completions", json.dumps(body), headers)
            response = connection.getresponse()
            if response.status != 200:
                raise ToolError(f"the server answered {response.status}: {response.read()!r}")
            chunks = [
                (time.monotonic() - sent, json.loads(line.removeprefix(b"data: ")))
                for line in response
                if line.startswith(b"data: {")
            ]
    except (OSError, HTTPException) as error:
        raise ToolError(f"the server did not answer: {error!r}") from None
    usage = chunks[-1][1].get("usage") if chunks else None
    if not usage or usage["completion_tokens"] != output:
        raise ToolError(f"the server broke off its answer: {chunks[-1:]}")
    choices = [choice for _, chunk in chunks for choice in chunk["choices"]]
    return Answer(
        usage["prompt_tokens"],
        (usage.get("prompt_tokens_details") or {}).get("cached_tokens") or 0,
        chunks[0][0],
        [token for choice in choices for token in choice["token_ids"]],
        [value for choice in choices for value in choice["logprobs"]["token_logprobs"]],
    )
