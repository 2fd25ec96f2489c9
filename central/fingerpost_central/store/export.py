"""The database's contents as tables for other programs, a batch of rows at a time."""

import csv
import io
import math
import sqlite3
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import IO, Any, ClassVar

from fingerpost_central.files.table_writing import inert
from fingerpost_central.forecast.history import local_clock
from fingerpost_central.site.model import Site
from fingerpost_central.store.history import read_steps

TABLES = ("uplinks", "counts", "times", "od", "records", "events", "detectors")
LATEST = 4e9  # Unix time
FEWEST_TRIPS = 5  # a smaller count could point to one person

_BATCH = 50_000
# Each column's name and kind: an integer, a float, a string, a Unix time, or a time on the local
# clock that a CSV gives to the second (l) or the millisecond (m).
_COLUMNS = {
    "uplinks": "time:t beacon:i link:s vehicle:i vehicle_type:i destination:s origin_beacon:i "
    "previous_beacon:i elapsed_s:f answer:s promised_s:i table_age_s:i",
    "counts": "time:t board:i link:s channel:i period_s:f vehicles:i occupancy:f",
    "times": "local_time:l link:s seconds:f",
    "od": "from_link:s to_link:s trips:i",
    "records": "time:t board:i link:s kind:i data:s",  # of any other kind, in hex
}
_OD = f"""
    SELECT link, destination, count(DISTINCT vehicle) AS trips FROM uplinks
    WHERE time >= :from AND time < :until AND previous_beacon IS NULL AND destination NOT NULL
    GROUP BY link, destination HAVING trips >= {FEWEST_TRIPS}
"""

Rows = list[Sequence[Any]]


class Export:
    COLUMNS: ClassVar = _COLUMNS

    def __init__(
        self,
        database: sqlite3.Connection,
        site: Site,
        table: str,
        period: tuple[float, float],
    ) -> None:
        """`period` is from and until, in Unix time."""
        self.rows = 0
        self._database, self._site, self._table = database, site, table
        self._period = [min(max(time, 0), LATEST) for time in period]
        self._local_period = [
            local_clock(datetime.fromtimestamp(time, UTC), site.zone) for time in self._period
        ]
        self._names, self._kinds = zip(
            *(c.split(":") for c in self.COLUMNS[table].split()), strict=True
        )

    def write_csv(self, file: IO[bytes]) -> None:
        """Times are ISO 8601. Text that a spreadsheet would run gets an apostrophe before it."""
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(self._names)
        for batch in self._batches():
            writer.writerows([inert(cell) for cell in self._cells(row)] for row in batch)
        text.detach()

    def write_parquet(self, file: IO[bytes]) -> None:
        from fingerpost_central.store.parquet import write_batches

        write_batches(file, dict(zip(self._names, self._kinds, strict=True)), self._batches())

    def _cells(self, row: Sequence[Any]) -> Sequence[Any]:
        if self._kinds[0] not in "tlm":
            return row
        moment = datetime.fromtimestamp(row[0], UTC)
        if self._kinds[0] == "m":
            return [f"{moment:%Y-%m-%d %H:%M:%S.%f}"[:-3], *row[1:]]
        if self._kinds[0] == "l":
            return [f"{moment:%Y-%m-%d %H:%M:%S}", *row[1:]]
        return [moment.isoformat(timespec="milliseconds"), *row[1:]]

    def _batches(self) -> Iterator[Rows]:
        for batch in filter(None, self._read()):
            self.rows += len(batch)
            yield batch

    def _read(self) -> Iterator[Rows]:
        return self._times() if self._table == "times" else self._records()

    def _records(self) -> Iterator[Rows]:
        # A count is stored by its period's end, and every table of counts goes by the start.
        start = "round(time - period_s, 1)" if self._table == "counts" else "time"
        columns = ["hex(data)" if name == "data" else name for name in self._names[1:]]
        query = (
            f"SELECT {start}, {', '.join(columns)} FROM {self._table} "
            f"WHERE time >= :from AND {start} >= :from AND {start} < :until ORDER BY time"
        )
        period = dict(zip(("from", "until"), self._period, strict=True))
        cursor = self._database.execute(_OD if self._table == "od" else query, period)
        while batch := cursor.fetchmany(_BATCH):
            yield batch

    def _times(self) -> Iterator[Rows]:
        query = "SELECT clock FROM link_times WHERE clock >= ? AND clock < ? ORDER BY clock"
        batch: Rows = []
        for (clock,) in self._database.execute(query, self._local_period).fetchall():
            for _, seconds in read_steps(self._database, clock, clock + 1):
                pairs = zip(self._site.network.links.ids, seconds.tolist(), strict=True)
                batch += [(clock, link, round(s, 2)) for link, s in pairs if math.isfinite(s)]
            if len(batch) >= _BATCH:
                yield batch
                batch = []
        yield batch
