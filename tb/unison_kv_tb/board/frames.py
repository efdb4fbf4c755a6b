"""The bytes on the serial line. rtl/fpga/unison_frame_apb.sv is the other end."""

import struct
import zlib
from collections.abc import Iterator, Sequence

Transfer = tuple[int, int | None]  # (address, the value to write or None to read)

FRAME_BYTES = 2048  # The bridge's buffers, which hold a payload and its CRC.
END = b"\xc0"

_ESC, _ESC_END, _ESC_ESC = b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
_CRC_BYTES = 4
_BURST_WORDS = 32
_BURST_SHIFT = 10
_WRITE = 1 << 15


def encode(payload: bytes) -> bytes:
    """A SLIP frame. The opening delimiter ends whatever came before it."""
    checked = payload + zlib.crc32(payload).to_bytes(_CRC_BYTES, "little")
    return END + checked.replace(_ESC, _ESC_ESC).replace(END, _ESC_END) + END


def decode(frame: bytes) -> bytes | None:
    """The payload between two delimiters, or None if it is damaged."""
    checked = frame.replace(_ESC_END, END).replace(_ESC_ESC, _ESC)
    payload, crc = checked[:-_CRC_BYTES], checked[-_CRC_BYTES:]
    return payload if payload and zlib.crc32(payload) == int.from_bytes(crc, "little") else None


def pack(transfers: Sequence[Transfer]) -> bytes:
    """The bursts of a request. Like transfers to consecutive addresses share a header."""
    bursts: list[list[Transfer]] = []
    for address, value in transfers:
        last = bursts[-1][-1] if bursts and len(bursts[-1]) < _BURST_WORDS else None
        if last is not None and last[0] + 4 == address and (last[1] is None) == (value is None):
            bursts[-1].append((address, value))
        else:
            bursts.append([(address, value)])
    packed = bytearray()
    for burst in bursts:
        values = [value for _, value in burst if value is not None]
        header = _WRITE * bool(values) | (len(burst) - 1) << _BURST_SHIFT | burst[0][0] // 4
        packed += struct.pack(f"<H{len(values)}I", header, *values)
    return bytes(packed)


def batches(transfers: Sequence[Transfer]) -> Iterator[Sequence[Transfer]]:
    """Runs of transfers whose request and reply each fit in a frame, even without bursts."""
    room = FRAME_BYTES - _CRC_BYTES - 4  # Less the sequence number and the reply's count.
    start = request = reply = 0
    for index, (_, value) in enumerate(transfers):
        sent, returned = (2, 4) if value is None else (6, 0)
        if request + sent > room or reply + returned > room:
            yield transfers[start:index]
            start, request, reply = index, 0, 0
        request += sent
        reply += returned
    yield transfers[start:]
