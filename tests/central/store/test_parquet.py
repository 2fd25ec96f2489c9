"""What we write as Parquet, as two other programs read it."""

import errno
import io
import sqlite3
from datetime import UTC, datetime

import duckdb
import pyarrow
import pyarrow.parquet
import pytest

from fingerpost_central.store.parquet import write_batches

KINDS = {"time": "t", "local": "l", "vehicle": "i", "seconds": "f", "link": "s"}
ROW = (1.2346, 86_400, 2**40, 3, "Bær 通り")


def test_every_kind_of_column_keeps_its_type_its_values_and_its_gaps(tmp_path):
    with (path := tmp_path / "t.parquet").open("wb") as file:
        write_batches(file, KINDS, [[ROW], [(0, 0, None, None, None)]])
    table = pyarrow.parquet.read_table(path)
    types = ["timestamp[ms, tz=UTC]", "timestamp[ms]", "int64", "double", "string"]
    assert (table.column_names, list(map(str, table.schema.types))) == (list(KINDS), types)
    first = (datetime(1970, 1, 1, 0, 0, 1, 235_000, UTC), datetime(1970, 1, 2), *ROW[2:])
    second = (datetime(1970, 1, 1, tzinfo=UTC), datetime(1970, 1, 1), None, None, None)
    assert [tuple(row.values()) for row in table.to_pylist()] == [first, second]
    assert duckdb.read_parquet(str(path)).fetchall() == [first, second]


def test_a_table_with_no_rows_has_its_columns():
    write_batches(file := io.BytesIO(), KINDS, [])
    table = pyarrow.parquet.read_table(file)
    assert (table.column_names, table.num_rows) == (list(KINDS), 0)


def test_a_long_table_is_written_while_it_is_read():
    file, written = io.BytesIO(), []

    def batches():
        for first in range(0, 250_000, 50_000):
            written.append(file.tell())
            yield [(number,) for number in range(first, first + 50_000)]

    write_batches(file, {"n": "i"}, batches())
    assert written[-1] > file.tell() / 2
    assert pyarrow.parquet.read_table(file)["n"].to_pylist() == list(range(250_000))


@pytest.mark.parametrize("error", [sqlite3.DatabaseError, KeyboardInterrupt])
def test_a_failure_to_read_keeps_its_type_and_leaves_no_table_that_seems_whole(error):
    def batches():
        yield [ROW]
        raise error

    with pytest.raises(error):
        write_batches(file := io.BytesIO(), KINDS, batches())
    with pytest.raises(pyarrow.ArrowInvalid):
        pyarrow.parquet.read_table(file)


def test_a_full_disk_is_an_ordinary_error():
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        write_batches(Full(), KINDS, [[ROW]])
