"""A real vLLM server on the CPU, on loopback, for the length of a `with` block."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from ipaddress import ip_address
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from unison_kv.errors import ToolError
from unison_kv.serving.settings import CONFIG_KEY
from vllm_bench import PLUGIN

HOST = "127.0.0.1"
MODEL = "distilbert/distilgpt2"
MODEL_TOKENS = 1024
BLOCK_TOKENS = 32

_START_LIMIT_S = 900
_STOP_LIMIT_S = 30
_ENVIRONMENT = {
    "VLLM_CPU_KVCACHE_SPACE": "1",
    "VLLM_ENABLE_V1_MULTIPROCESSING": "0",  # The model runs in the engine's process.
    "VLLM_LOGGING_LEVEL": "INFO",
}


class Server(NamedTuple):
    port: int
    pid: int

    def processes(self) -> list[Any]:
        root = psutil.Process(self.pid)
        return [root, *root.children(recursive=True)]

    def cpu_seconds(self) -> float:
        return float(sum(sum(process.cpu_times()[:2]) for process in self.processes()))

    def waited_seconds(self) -> float:
        """How long its threads have been ready to run but had no CPU, added up."""
        threads = (Path(f"/proc/{process.pid}/task") for process in self.processes())
        return sum(waited_seconds(thread) for tasks in threads for thread in tasks.glob("*"))


def waited_seconds(thread: Path = Path("/proc/thread-self")) -> float:
    try:
        return int((thread / "schedstat").read_text().split()[1]) / 1e9
    except OSError:  # The thread has ended, or this is not Linux.
        return 0.0


def tiny_model(folder: Path) -> str:
    """A GPT-2 of two narrow layers and seeded random weights, for a machine with little CPU."""
    import torch
    from transformers import GPT2Config, GPT2LMHeadModel

    torch.manual_seed(0)
    # Weights this large make each output depend on the context, so a wrong block would show.
    shape = GPT2Config(n_layer=2, n_embd=64, n_head=1, initializer_range=0.2)
    GPT2LMHeadModel(shape).save_pretrained(folder)
    return str(folder)


@contextmanager
def serve(model: str, blocks: int, plugin: dict[str, Any] | None, log: Path) -> Iterator[Server]:
    port = _free_port()
    command = [
        # The `vllm` command fails in the CPU build, whose distribution has another name.
        *(sys.executable, "-m", "vllm.entrypoints.launchers.api_server.entry", f"--model={model}"),
        *(f"--tokenizer={MODEL}", f"--served-model-name={MODEL}"),
        *(f"--host={HOST}", f"--port={port}", "--dtype=float32", "--enforce-eager"),
        *(f"--max-model-len={MODEL_TOKENS}", "--max-num-seqs=16", "--max-num-batched-tokens=1024"),
        *(f"--block-size={BLOCK_TOKENS}", f"--num-gpu-blocks-override={blocks + 1}"),
        *("--enable-prefix-caching", "--enable-prompt-tokens-details"),
    ]
    if plugin is not None:
        settings = json.dumps({CONFIG_KEY: plugin})
        command += [f"--scheduler-cls={PLUGIN}", f"--additional-config={settings}"]
    with log.open("w") as out:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=subprocess.STDOUT,
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,
        )
    try:
        _wait_until_healthy(process, port, log)
        server = Server(port, process.pid)
        _require_loopback(server)
        yield server
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_STOP_LIMIT_S)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def _wait_until_healthy(process: subprocess.Popen[bytes], port: int, log: Path) -> None:
    deadline = time.monotonic() + _START_LIMIT_S
    while process.poll() is None and time.monotonic() < deadline:
        connection = HTTPConnection(HOST, port, timeout=10)
        with suppress(OSError):
            connection.request("GET", "/health")
            if connection.getresponse().status == 200:
                return
        connection.close()
        time.sleep(1)
    raise ToolError(f"the vLLM server did not start; see {log}")


def _require_loopback(server: Server) -> None:
    for process in server.processes():
        for connection in process.net_connections():
            # One with a peer is outgoing, such as the download of the model.
            if not connection.raddr and not ip_address(connection.laddr.ip).is_loopback:
                raise ToolError(f"the vLLM server listens on {connection.laddr.ip}")
