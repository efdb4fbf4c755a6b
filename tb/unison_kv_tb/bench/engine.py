"""The engine behind `--engine verilator` and `--engine icarus`: the cocotb bench."""

import os
import pickle
import signal
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory

from unison_kv.config import Config
from unison_kv.errors import InputError, ToolError, UnisonError
from unison_kv.events import Commit, Event
from unison_kv.scoring.compare import CoreFault
from unison_kv_tb.engine import Counters, Design, Outcome
from unison_kv_tb.toolchain import tools
from unison_kv_tb.toolchain.rtl import Rtl
from unison_kv_tb.toolchain.simulator import Simulation, read_results

JOB_FILE = "job.pickle"
PIPE_FILE = "outcomes"
DESIGN_FILE = "design.pickle"

_LOG_LINES_SHOWN = 30


class CocotbEngine:
    """An Engine. Each `run` starts a simulator from reset; the first may have to build it."""

    def __init__(
        self,
        design: Design,
        simulator: str,
        waves: Path | None = None,
        *,
        sources: Sequence[Path] | Rtl = (),
    ) -> None:
        self.design = design
        self._simulation = Simulation(simulator, design, waves=waves, sources=sources)
        self._counters: Counters | None = None
        # The bench finds a hung core by itself, so this is for a hung simulator.
        self._silence_seconds = 300 + design.slots

    def build(self) -> None:
        self._simulation.command()

    def read_design(self) -> Design:
        return read_design(self._simulation)

    def run(
        self, config: Config, policy: str, stimuli: Iterable[Event | Commit]
    ) -> Iterator[Outcome]:
        if config.slots != self.design.slots:
            raise InputError(f"slots is {config.slots}, but the core has {self.design.slots}")
        self._counters = None
        command = self._simulation.command()
        environment = self._simulation.environment(["unison_kv_tb.bench.replay"])
        with TemporaryDirectory(prefix="unison-kv-") as name:
            folder = Path(name)
            job = (self.design, config, policy, list(stimuli))
            (folder / JOB_FILE).write_bytes(pickle.dumps(job))
            receiver, sender = _named_pipe(folder / PIPE_FILE)
            with sender, (folder / "log").open("w") as log:
                process = subprocess.Popen(
                    command,
                    cwd=folder,
                    env=environment,
                    pass_fds=[sender.fileno()],  # So that the pipe ends when the process does.
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=subprocess.STDOUT,
                    process_group=0,
                )
            try:
                while isinstance(message := self._receive(receiver), list):
                    yield from message
            finally:
                receiver.close()
                self._stop(process)
            if message is None:
                raise self._failure(folder)
            self._counters = message

    def counters(self) -> Counters:
        if self._counters is None:
            raise RuntimeError("the counters are known only when a run has finished")
        return self._counters

    def _receive(self, receiver: Connection) -> list[Outcome] | Counters | None:
        """The bench's next message; None if it has ended."""
        if not receiver.poll(self._silence_seconds):
            name = self._simulation.simulator
            raise ToolError(f"{name} finished no event in {self._silence_seconds} s")
        try:
            message: list[Outcome] | Counters = receiver.recv()
        except EOFError:
            return None
        return message

    def _failure(self, folder: Path) -> UnisonError:
        for case in read_results(folder):
            failure = case.find("failure")
            if failure is not None and failure.get("type") == CoreFault.__name__:
                return CoreFault(f"the core failed: {failure.get('message')}")
        last_lines = (folder / "log").read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        return ToolError("\n".join([f"{self._simulation.simulator} stopped early:", *last_lines]))

    @staticmethod
    def _stop(process: "subprocess.Popen[bytes]") -> None:
        """The bench ends once its pipe is closed. Waiting for that keeps the wave file whole."""
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout=10)
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _named_pipe(path: Path) -> tuple[Connection, Connection]:
    """It has a name because a simulator's launcher may close the files that it inherits."""
    os.mkfifo(path)
    reading = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    writing = os.open(path, os.O_WRONLY)
    os.set_blocking(reading, True)
    return Connection(reading, writable=False), Connection(writing, readable=False)


def read_design(simulation: Simulation) -> Design:
    """What the core's registers say that it is."""
    command = simulation.command()
    environment = simulation.environment(["unison_kv_tb.bench.identity"])
    with TemporaryDirectory(prefix="unison-kv-") as name:
        folder = Path(name)
        log = tools.run_tool(command, seconds=900, cwd=folder, env=environment, check=False)
        if not (folder / DESIGN_FILE).exists():
            raise ToolError(f"the core's parameters cannot be read:\n{tools.excerpt(log)}")
        design: Design = pickle.loads((folder / DESIGN_FILE).read_bytes())
    return design
