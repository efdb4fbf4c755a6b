"""A board top's pins, counted in cycles and not in seconds, so that every run is the same."""

import subprocess
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Self

from unison_kv.errors import MismatchError
from unison_kv_tb.board import frames
from unison_kv_tb.board.link import DEFAULT_BAUD
from unison_kv_tb.board.simulated import board_sources
from unison_kv_tb.toolchain.verilate import verilate

Levels = list[tuple[int, int]]  # The inputs, and for how many cycles.

LOW, HIGH, PRESSED = 0, 1, 3
TX, ALIVE, REPLYING, DROPPED, WIFI = (1 << bit for bit in range(5))

CLOCK_HZ = {"unison_ulx3s": 25_000_000, "unison_zedboard": 100_000_000}
PARAMETERS = {"NUM_SLOTS": 2}

_QUIET_BYTES = 40  # Longer than the bridge takes from any request to its reply.


def build(top: str, sources: Sequence[Path] = ()) -> Path:
    wifi = "top.wifi_gpio0_o" if top == "unison_ulx3s" else "1"
    return verilate(
        "line",
        top,
        sources or board_sources(),
        [Path(__file__).with_name("line_player.cpp")],
        parameters=PARAMETERS,
        headers={
            "outputs.h": f"#define OUTPUTS(top) (top.uart_tx_o | top.led_o << 1 | {wifi} << 4)"
        },
    )


def expect(actual: object, expected: object, what: str) -> None:
    if actual != expected:
        raise MismatchError(f"{what}: expected {expected!r:.200}, but got {actual!r:.200}")


class Line:
    """Every play ends after a bounded number of cycles, so it needs no limit in seconds."""

    def __init__(self, top: str, program: Path, plusargs: Sequence[str] = ()) -> None:
        self.bit = CLOCK_HZ[top] // DEFAULT_BAUD
        self.changes: list[tuple[int, int]] = []  # Of the last play: the cycle, and the outputs.
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [program, *plusargs], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()

    def levels(self, data: bytes, stretch: float = 1.0) -> Levels:
        """8N1 with no gaps, from a host whose bits are `stretch` times as long as the board's."""
        bits = [(byte << 1 | 1 << 9) >> at & 1 for byte in data for at in range(10)]
        edges = [round(n * self.bit * stretch) for n in range(len(bits) + 1)]
        return [(bit, end - start) for bit, (start, end) in zip(bits, pairwise(edges), strict=True)]

    def play(self, levels: Levels) -> list[bytes]:
        """The payloads of the frames that the board sent, up to when it fell quiet."""
        assert self._process.stdin is not None and self._process.stdout is not None
        limits = (10 * self.bit * count for count in (_QUIET_BYTES, 3 * frames.FRAME_BYTES))
        numbers = [*limits, len(levels), *(number for pair in levels for number in pair)]
        print(*numbers, file=self._process.stdin, flush=True)
        words = self._process.stdout.readline().split()
        expect(bool(words) and all(map(str.isdigit, words)), True, "the simulator runs")
        heard = list(zip(map(int, words[::2]), map(int, words[1::2]), strict=True))
        self.changes = self.changes[-1:] + heard
        sent = self._bytes_sent()
        payloads = [frames.decode(frame) or b"" for frame in sent.split(frames.END) if frame]
        expect(sent, b"".join(map(frames.encode, payloads)), "the bytes on the line")
        return payloads

    def send(self, *payloads: bytes) -> list[bytes]:
        return self.play(self.levels(b"".join(map(frames.encode, payloads))))

    def history(self, pin: int) -> list[bool]:
        """The levels that it took in the last play, in turn."""
        levels = [bool(outputs & pin) for _, outputs in self.changes]
        return levels[:1] + [level for before, level in pairwise(levels) if level != before]

    def edges_sent(self) -> list[int]:
        """The cycles of the last play in which uart_tx_o changed."""
        return [now for (_, was), (now, level) in pairwise(self.changes) if (was ^ level) & TX]

    def _bytes_sent(self) -> bytes:
        """Stricter than a UART: each edge must be on its cycle, and a stop bit whole."""
        edges = self.edges_sent()
        expect(self.changes[0][1] & self.changes[-1][1] & TX, TX, "the line rests high")
        data, first = bytearray(), 0
        while first < len(edges):
            start = edges[first]
            after = bisect_right(edges, start + 10 * self.bit - 1)
            late = [(edge - start) % self.bit for edge in edges[first:after]]
            expect(any(late), False, f"an edge between bits, in the byte at cycle {start}")
            bits = [bisect_right(edges, start + n * self.bit) % 2 == 0 for n in range(1, 10)]
            expect(bits.pop(), True, f"the stop bit of the byte at cycle {start}")
            data.append(sum(bit << at for at, bit in enumerate(bits)))
            first = after
        return bytes(data)
