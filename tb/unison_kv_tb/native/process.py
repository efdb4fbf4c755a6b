"""The running simulator: batches go in, replies come out."""

import os
import select
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

from unison_kv.errors import ToolError
from unison_kv_tb.native import wire

# The driver counts cycles against a hung core. This limit is for a hung simulator.
_REPLY_SECONDS = 900
_EXIT_SECONDS = 60
_LOG_BYTES_SHOWN = 2000


class Reply(NamedTuple):
    outcomes: list[int]
    decisions: list[int]
    reads: list[int]
    fault: str
    transfers: int


class Simulator:
    """Alternate `send` and `receive`. Between them the simulator works and the caller is free."""

    def __init__(self, process: subprocess.Popen[bytes], replies: IO[bytes], log: IO[bytes]):
        self._process = process
        self._replies = replies
        self._log = log

    def send(self, commands: Sequence[bytes]) -> None:
        assert self._process.stdin is not None
        # If the simulator has gone, `receive` finds out why.
        with suppress(BrokenPipeError):
            self._process.stdin.write(wire.COUNT.pack(len(commands)) + b"".join(commands))
            self._process.stdin.flush()

    def receive(self) -> Reply:
        *sizes, fault_size, transfers = wire.REPLY.unpack(self._read(wire.REPLY.size))
        outcomes, decisions, reads = (memoryview(self._read(n)).cast("I").tolist() for n in sizes)
        return Reply(outcomes, decisions, reads, self._read(fault_size).decode(), transfers)

    def _read(self, size: int) -> bytes:
        data = b""
        poller = select.poll()
        poller.register(self._replies, select.POLLIN)
        while len(data) < size:
            if not poller.poll(1000 * _REPLY_SECONDS):
                self._process.kill()
                raise ToolError(f"the simulator gave no answer in {_REPLY_SECONDS} s")
            chunk = self._replies.read(size - len(data))
            if not chunk:
                status = self._process.wait()
                self._log.seek(0)
                output = self._log.read()[-_LOG_BYTES_SHOWN:].decode(errors="replace")
                raise ToolError(f"the simulator stopped with status {status}\n{output}".strip())
            data += chunk
        return data


@contextmanager
def start_simulator(program: Path, arguments: Sequence[str]) -> Iterator[Simulator]:
    # Replies have a pipe of their own, so that a $display in the RTL cannot corrupt them.
    read_end, write_end = os.pipe()
    with os.fdopen(read_end, "rb", buffering=0) as replies, tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(
                [program, str(write_end), *arguments],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[write_end],
            )
        except OSError as error:
            raise ToolError(f"cannot run {program}: {error.strerror}") from error
        finally:
            os.close(write_end)
        try:
            yield Simulator(process, replies, log)
        finally:
            # At the end of its input the driver closes the waves and exits.
            assert process.stdin is not None
            replies.close()
            with suppress(BrokenPipeError):
                process.stdin.close()
            try:
                process.wait(_EXIT_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
