"""APB transfers over a serial port, each done exactly once, however often it is sent."""

import errno
import os
import secrets
import struct
import time
from collections.abc import Sequence

from unison_kv.errors import InputError, ToolError
from unison_kv_tb.board import frames
from unison_kv_tb.board.frames import Transfer

DEFAULT_BAUD = 1_000_000
DEFAULT_TIMEOUT = 1.0  # Seconds for a reply, beyond its time on the line.
DEFAULT_ATTEMPTS = 6

_SEQUENCES = 1 << 16
_LONGEST_ON_LINE = 2 * frames.FRAME_BYTES + 2  # Every byte escaped, and two delimiters.
_BITS_PER_BYTE = 10
_READ_SECONDS = 0.05


class Link:
    def __init__(
        self,
        device: str,
        baud: int = DEFAULT_BAUD,
        timeout: float = DEFAULT_TIMEOUT,
        attempts: int = DEFAULT_ATTEMPTS,
    ) -> None:
        try:
            import serial
        except ImportError:
            raise ToolError(
                'a serial port needs pyserial; in a clone, run: pip install ".[board]"'
            ) from None
        if not 0 < baud < 2**31:
            raise InputError(f"the baud rate is {baud}, but must be from 1 to {2**31 - 1}")
        self.device = device
        self.retries = 0
        self.transfers = 0
        self._baud, self._timeout, self._attempts = baud, timeout, attempts
        self._unfinished = b""
        self._bytes_heard = 0
        self._sequence = secrets.randbelow(_SEQUENCES)
        try:
            self._port = serial.Serial(
                device,
                baud,
                timeout=_READ_SECONDS,
                write_timeout=self._patience(_LONGEST_ON_LINE),
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            raise ToolError(f"cannot open {device}: {_cause(error)}") from error
        try:
            # The bridge would take a first frame that bears an earlier program's last sequence
            # number for a retry. This one is empty, so it does not matter if it does.
            self._exchange(b"", frames.FRAME_BYTES)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._port.close()

    def transfer(self, transfers: Sequence[Transfer]) -> list[int]:
        """Do these in order, and return the words read."""
        words: list[int] = []
        for batch in frames.batches(transfers):
            reads = sum(value is None for _, value in batch)
            reply = self._exchange(frames.pack(batch), 4 * reads)
            data, completed = reply[:-2], int.from_bytes(reply[-2:], "little")
            if completed < len(batch):
                address, value = batch[completed]
                raise ToolError(
                    f"the board on {self.device} refused a "
                    f"{'read of' if value is None else 'write to'} address 0x{address:03X}; "
                    "was it reset?"
                )
            if completed != len(batch) or len(data) != 4 * reads:
                raise ToolError(f"the reply from {self.device} does not fit the request")
            words += struct.unpack(f"<{reads}I", data)
            self.transfers += completed
        return words

    def _exchange(self, bursts: bytes, reply_bytes: int) -> bytes:
        """Send one request until it is answered. Returns the reply after its sequence number."""
        self._sequence = (self._sequence + 1) % _SEQUENCES
        tag = self._sequence.to_bytes(2, "little")
        request = frames.encode(tag + bursts)
        self._bytes_heard = 0
        for attempt in range(self._attempts):
            self.retries += attempt > 0
            try:
                self._port.write(request)
                reply = self._await(tag, self._patience(len(request) + 2 * (reply_bytes + 9)))
            except OSError as error:
                raise ToolError(f"lost the serial port {self.device}: {_cause(error)}") from error
            if reply is not None:
                return reply
        problem = "sends no valid reply" if self._bytes_heard else "does not answer"
        raise ToolError(
            f"the board on {self.device} {problem} ({self._attempts} attempts at {self._baud} "
            "baud); check the cable, the baud rate and that the bitstream is loaded"
        )

    def _await(self, tag: bytes, seconds: float) -> bytes | None:
        """The reply with this tag. Damaged frames, and late copies of older replies, are passed."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            heard = self._port.read(max(1, self._port.in_waiting))
            self._bytes_heard += len(heard)
            *finished, unfinished = (self._unfinished + heard).split(frames.END)
            self._unfinished = unfinished[-_LONGEST_ON_LINE:]
            for payload in map(frames.decode, finished):
                if payload is not None and payload.startswith(tag) and len(payload) >= 4:
                    return payload[2:]
        return None

    def _patience(self, bytes_on_line: int) -> float:
        return self._timeout + bytes_on_line * _BITS_PER_BYTE / self._baud


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno:
        return "another program has it" if error.errno == errno.EAGAIN else os.strerror(error.errno)
    return str(error)
