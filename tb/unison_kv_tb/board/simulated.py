"""The Verilated ULX3S top behind a pseudo-terminal: a stand-in for a board on a serial port."""

import os
import pty
import select
import signal
import subprocess
import threading
import tty
from collections.abc import Callable
from pathlib import Path
from typing import Self

from unison_kv.paths import RTL_DIR, rtl_sources
from unison_kv_tb.board.link import DEFAULT_BAUD
from unison_kv_tb.toolchain.verilate import verilate

Wire = Callable[[bytes], bytes]

CLOCK_HZ = 25_000_000


def board_sources() -> list[Path]:
    return [*rtl_sources(), *rtl_sources(RTL_DIR / "fpga" / "boards.f")]


def build() -> Path:
    pins = Path(__file__).with_name("uart_pins.cpp")
    return verilate("ulx3s", "unison_ulx3s", board_sources(), [pins], optimisation="-O2")


class SimulatedBoard:
    """Open `device` as a serial port. The bytes of each direction pass through a Wire."""

    def __init__(self, host_baud: float = DEFAULT_BAUD) -> None:
        program = build()
        self.to_board: Wire = bytes
        self.to_host: Wire = bytes
        self.bytes_on_line = 0
        # The far end is held open here too, so that programs may come and go.
        self._near, self._far = pty.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.device = os.ttyname(self._far)
        self._process = subprocess.Popen(
            [program, str(CLOCK_HZ / host_baud)], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._relay = threading.Thread(target=self._carry, daemon=True)
        self._relay.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def press_reset(self) -> None:
        self._process.send_signal(signal.SIGUSR1)

    def unplug(self) -> None:
        if self._process.returncode is None:
            self._process.kill()
            self._relay.join()
            self._process.communicate()
            os.close(self._near)
            os.close(self._far)

    def _carry(self) -> None:
        assert self._process.stdin is not None and self._process.stdout is not None
        to_pins, from_pins = self._process.stdin.fileno(), self._process.stdout.fileno()
        while True:
            for source in select.select([self._near, from_pins], [], [])[0]:
                data = os.read(source, 4096)
                if not data:
                    return
                self.bytes_on_line += len(data)
                try:
                    if source == from_pins:
                        os.write(self._near, self.to_host(data))
                    else:
                        os.write(to_pins, self.to_board(data))
                except BlockingIOError:
                    pass  # Nobody is reading the port, so the bytes are lost, as on a real one.
                except BrokenPipeError:
                    return
