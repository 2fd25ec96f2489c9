"""Committing log records exactly once, and reading recent ones back.

Each run has a cursor: the number of the next record expected. It moves in the same transaction
that stores the records, so a repeat is recognised whenever and however the central stopped.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fingerpost_central.model.observations import Batch, Contact, Count, Observations, Passage
from fingerpost_central.store.schema import connect
from fingerpost_protocol import ir, records, table
from fingerpost_protocol.names import STATUS_NAMES

_Row = tuple[Any, ...]

_PASSAGES = """
    SELECT time, beacon, vehicle, iif(previous_region = :region, previous_beacon, 0), elapsed_s,
        destination_number, ifnull(origin_beacon, 0)
    FROM uplinks WHERE {} ORDER BY rowid
"""
_COUNTS = "SELECT time, board, channel, period_s, vehicles, occupancy FROM counts WHERE {}"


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
        uplinks: list[_Row] = []
        counts: list[_Row] = []
        dropped = []
        with self.database as database:
            for report in reports:
                if isinstance(report, Contact):
                    database.execute(
                        "INSERT INTO runs (board, token, started) VALUES (?, ?, ?) "
                        "ON CONFLICT (board, token) DO UPDATE SET started = excluded.started",
                        report,
                    )
                elif self._unpack(report, uplinks, counts):
                    dropped.append(report.board)
            database.executemany(f"INSERT INTO uplinks VALUES ({'?,' * 16}?)", uplinks)
            database.executemany(f"INSERT INTO counts VALUES ({'?,' * 8}?)", counts)
            observations = self._select(
                f"rowid > (SELECT max(rowid) FROM uplinks) - {len(uplinks)} AND +time NOT NULL",
                f"rowid > (SELECT max(rowid) FROM counts) - {len(counts)} AND +time NOT NULL",
            )
        self.uplinks_stored += len(uplinks)
        observations.dropped = dropped
        return observations

    def since(self, time: float, until: float = 1e12) -> Observations:
        within = f"time BETWEEN {time:f} AND {until:f}"
        return self._select(within, within)

    def totals(self) -> Totals:
        return Totals(
            *self.database.execute(
                "SELECT (SELECT count(*) FROM uplinks), (SELECT count(*) FROM counts),"
                " (SELECT ifnull(sum(dropped), 0) FROM runs)"
            ).fetchone()
        )

    def _select(self, of_uplinks: str, of_counts: str) -> Observations:
        passages = self.database.execute(_PASSAGES.format(of_uplinks), {"region": self._region})
        counts = self.database.execute(_COUNTS.format(of_counts))
        return Observations(list(map(Passage._make, passages)), list(map(Count._make, counts)))

    def _unpack(self, batch: Batch, uplinks: list[_Row], counts: list[_Row]) -> bool:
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
            kind, uptime_ds = records.read_head(batch.data, at)
            time = None if started is None else round(started + uptime_ds / 10, 1)
            head = (run, number, time, batch.board, link)
            if kind == records.UPLINK:
                uplinks.append(head + self._uplink_columns(batch.data, at))
            elif kind == records.COUNTS:
                period_ds, readings = records.read_counts(batch.data, at)
                counts += [(*head, c, period_ds / 10, n, o / 1000) for c, n, o in readings]
        return bool(batch.first > cursor)

    def _uplink_columns(self, data: bytes, at: int) -> _Row:
        uplink, status, tree, seconds, age_s = records.read_uplink(data, at)
        known = 0 < uplink.link <= len(self._link_ids)
        timed = uplink.previous and uplink.elapsed_ds != ir.NOT_KNOWN
        return (
            uplink.vehicle,
            uplink.vehicle_type,
            self._link_ids[uplink.link - 1] if known else None,
            uplink.link,
            uplink.origin or None,
            uplink.previous or None,
            uplink.previous_region if uplink.previous else None,
            uplink.elapsed_ds / 10 if timed else None,
            STATUS_NAMES[status] if status < len(STATUS_NAMES) else str(status),
            None if tree == table.NO_TREE else tree,
            None if seconds == ir.NOT_KNOWN else seconds,
            None if age_s == ir.NOT_KNOWN else age_s,
        )
