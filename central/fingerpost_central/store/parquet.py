"""Writing Parquet a batch of rows at a time, so that a table need not fit in memory."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import IO, Any, cast

from arro3.core import Array, DataType, Field, RecordBatch, RecordBatchReader, Schema
from arro3.io import write_parquet

_PLAIN = {"i": DataType.int64(), "f": DataType.float64(), "s": DataType.string()}
_LOCAL = DataType.timestamp("ms")
_TYPES = _PLAIN | {"t": DataType.timestamp("ms", tz="UTC"), "l": _LOCAL, "m": _LOCAL}
_GROUP_ROWS = 100_000  # which the writer holds in memory

_Rows = Sequence[Sequence[Any]]


def write_batches(file: IO[bytes], kinds: Mapping[str, str], batches: Iterable[_Rows]) -> None:
    """`kinds` has each column's name and its kind, as `Export.COLUMNS` gives them."""
    schema = Schema([Field(name, _TYPES[kind]) for name, kind in kinds.items()])
    guard = _Guard(file)
    arrow = (
        RecordBatch(list(map(_array, zip(*rows, strict=True), kinds.values())), schema=schema)
        for rows in batches
    )
    reader = RecordBatchReader.from_batches(schema, guard.batches(arrow))
    sink = cast(IO[bytes], guard)
    write_parquet(reader, sink, compression="snappy", max_row_group_size=_GROUP_ROWS)
    if guard.error:
        raise guard.error


def _array(column: Sequence[Any], kind: str) -> Array:
    if kind in _PLAIN:
        return Array(column, _PLAIN[kind])
    return Array([round(1000 * seconds) for seconds in column], _PLAIN["i"]).cast(_TYPES[kind])


class _Guard(io.RawIOBase):
    """Stands between arro3 and what it reads and writes, and keeps the first error for later.

    arro3 would turn a damaged database or Ctrl-C into a bare `Exception`, and a full disk into a
    panic, so that no caller could tell the user what is wrong.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self.error: BaseException | None = None
        self._file = file

    def batches(self, batches: Iterator[RecordBatch]) -> Iterator[RecordBatch]:
        while not self.error:
            try:
                batch = next(batches)
            except StopIteration:
                return
            except BaseException as error:
                self.error = error
            else:
                yield batch

    def write(self, data: Any) -> int:
        try:
            if not self.error:  # so that a part of a table gets no footer, and is not taken for all
                self._file.write(data)
        except BaseException as error:
            self.error = error
        return len(data)
