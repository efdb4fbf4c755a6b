"""Parquet as a run of objects, one for each row. It needs the extra `tables`."""

from collections.abc import Iterator
from typing import Any

from unison_kv.errors import InputError
from unison_kv.files.notes import Notes
from unison_kv.files.records import Record
from unison_kv.files.sources import NEEDS_EXTRA, Source, on_disk
from unison_kv.files.values import Values

MAGIC = b"PAR1"

_BATCH_ROWS = 512
_BUFFER = 2**20


def read_rows(source: Source, notes: Notes) -> Iterator[Record]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(f"is Parquet, {NEEDS_EXTRA}", source.name) from None
    values, row = Values(notes), 0
    with on_disk(source) as path, path.open("rb") as stream:
        try:
            file = pyarrow.parquet.ParquetFile(stream, buffer_size=_BUFFER, pre_buffer=False)
            for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
                for cells in zip(*map(_plain, batch.columns), strict=True):
                    row += 1
                    data = dict(zip(batch.schema.names, cells, strict=True))
                    yield Record.of_row(data, source.name, values, row)
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
            raise InputError(f"is Parquet, but cannot be read: {error}", source.name) from None


def _plain(column: Any) -> list[Any]:
    """The cells as JSON would give them."""
    import pyarrow
    from pyarrow import types

    kind = column.type
    if types.is_timestamp(kind):
        # As text, since Python's datetime has no nanoseconds. Zoned times are stored in UTC.
        texts = column.cast(pyarrow.timestamp(kind.unit)).cast(pyarrow.string()).to_pylist()
        return [text and text + "Z" * bool(kind.tz) for text in texts]
    if types.is_duration(kind):
        counts = column.cast(pyarrow.int64()).to_pylist()
        return [None if count is None else f"{count}{kind.unit}" for count in counts]
    cells: list[Any] = column.to_pylist()
    if types.is_floating(kind):
        # pandas writes NaN for an empty cell.
        return [cell if cell == cell else None for cell in cells]
    if types.is_map(kind):
        return [cell and dict(cell) for cell in cells]
    if types.is_binary(kind) or types.is_large_binary(kind):
        return [cell and cell.decode(errors="replace") for cell in cells]
    return cells
