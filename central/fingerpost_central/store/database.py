"""Committing log records exactly once, and reading recent ones back.

Each run has a cursor: the number of the next record expected. It moves in the same transaction
that stores the records, so a repeat is recognised whenever and however the central stopped.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.model.observations import (
    Batch,
    Contact,
    Count,
    Observations,
    Passage,
    Record,
)
from fingerpost_central.store.rows import Row, Source, rows_of
from fingerpost_central.store.schema import connect
from fingerpost_protocol import records

_OBSERVED = {
    "uplinks": """time, beacon, vehicle, iif(previous_region = :region, previous_beacon, 0),
        elapsed_s, destination_number, ifnull(origin_beacon, 0)""",
    "counts": "time, board, channel, period_s, vehicles, occupancy",
    "records": "time, board, kind, data",
}


class Totals(NamedTuple):
    uplinks: int
    counts: int
    dropped: int


class Store:
    def __init__(
        self, path: Path | None, link_ids: Sequence[str], beacons: Mapping[int, int], region: int
    ) -> None:
        self.database = connect(path)
        self._link_ids = link_ids
        self._link_of = {board: link_ids[link] for board, link in beacons.items()}
        self._region = region
        self.uplinks_stored = 0  # since it was opened

    def close(self) -> None:
        self.database.close()

    def commit(self, reports: Iterable[Contact | Batch]) -> Observations:
        """Store what is new, all or nothing, and return it. Raises sqlite3.Error."""
        rows: dict[str, list[Row]] = {table: [] for table in _OBSERVED}
        dropped = []
        with self.database as database:
            for report in reports:
                if isinstance(report, Contact):
                    database.execute(
                        "INSERT INTO runs (board, token, started) VALUES (?, ?, ?) "
                        "ON CONFLICT (board, token) DO UPDATE SET started = excluded.started",
                        report,
                    )
                elif self._unpack(report, rows):
                    dropped.append(report.board)
            new = {table: self._insert(table, rows[table]) for table in rows if rows[table]}
            observations = self._select(new)
        self.uplinks_stored += len(rows["uplinks"])
        observations.dropped = dropped
        return observations

    def since(self, time: float, until: float = 1e12) -> Observations:
        return self._select(dict.fromkeys(_OBSERVED, f"time BETWEEN {time:f} AND {until:f}"))

    def totals(self) -> Totals:
        return Totals(
            *self.database.execute(
                "SELECT (SELECT count(*) FROM uplinks), (SELECT count(*) FROM counts),"
                " (SELECT ifnull(sum(dropped), 0) FROM runs)"
            ).fetchone()
        )

    def _insert(self, table: str, rows: list[Row]) -> str:
        """Returns the condition that selects those of them that have a time."""
        columns, places = ", ".join(rows[0]), ", ".join("?" * len(rows[0]))
        values = (tuple(row.values()) for row in rows)
        self.database.executemany(f"INSERT INTO {table} ({columns}) VALUES ({places})", values)
        return f"rowid > (SELECT max(rowid) FROM {table}) - {len(rows)} AND +time NOT NULL"

    def _select(self, conditions: Mapping[str, str]) -> Observations:
        found: dict[str, Iterable[tuple[object, ...]]] = dict.fromkeys(_OBSERVED, ())
        for table, condition in conditions.items():
            order = "ORDER BY rowid" if table == "uplinks" else ""
            query = f"SELECT {_OBSERVED[table]} FROM {table} WHERE {condition} {order}"
            found[table] = self.database.execute(query, {"region": self._region})
        return Observations(
            list(map(Passage._make, found["uplinks"])),
            list(map(Count._make, found["counts"])),
            list(map(Record._make, found["records"])),
        )

    def _unpack(self, batch: Batch, rows: dict[str, list[Row]]) -> bool:
        """Returns whether records are missing before the batch."""
        key = (batch.board, batch.run)
        find = "SELECT id, started, next_record FROM runs WHERE board = ? AND token = ?"
        run, started, cursor = self.database.execute(find, key).fetchone() or (
            # A run that began and ended out of touch: its records have no time of day.
            self.database.execute("INSERT INTO runs (board, token) VALUES (?, ?)", key).lastrowid,
            None,
            0,
        )
        end = batch.first + len(batch.data) // records.SIZE
        self.database.execute(
            "UPDATE runs SET next_record = ?, dropped = dropped + ? WHERE id = ?",
            (max(cursor, end), max(batch.first - cursor, 0), run),
        )
        link = self._link_of.get(batch.board)
        for number in range(max(cursor, batch.first), end):
            at = (number - batch.first) * records.SIZE
            record = batch.data[at : at + records.SIZE]
            _, uptime_ds = records.read_head(record, 0)
            time = None if started is None else round(started + uptime_ds / 10, 1)
            source = Source(run, number, time, batch.board, link)
            for table, row in rows_of(source, record, self._link_ids):
                rows[table].append(row)
        return bool(batch.first > cursor)
