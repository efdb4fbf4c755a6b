"""Unpacks zstd. `zstandard`'s own stream reader takes a cut frame for the end of the file."""

import io
from collections.abc import Iterator
from typing import IO, Any

MAGIC = b"\x28\xb5\x2f\xfd"

# A step's output is not limited, and can be 32,768 times its input.
_STEP = 1024


def open_packed(packed: IO[bytes]) -> IO[bytes]:
    """Raises ImportError without the extra `tables`."""
    import zstandard

    def blocks() -> Iterator[bytes]:
        unpacker = zstandard.ZstdDecompressor()
        frame = unpacker.decompressobj()
        while data := packed.read(_STEP):
            while data:
                if frame.eof:
                    frame = unpacker.decompressobj()
                try:
                    yield frame.decompress(data)
                except zstandard.ZstdError as error:
                    raise OSError(str(error)) from None
                data = frame.unused_data if frame.eof else b""
        if not frame.eof:
            raise EOFError("it ends inside a zstd frame")

    return io.BufferedReader(_Joined(blocks()))


class _Joined(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(rest))
        buffer[:size], self._rest = rest[:size], rest[size:]
        return size
