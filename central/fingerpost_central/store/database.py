"""Committing log records exactly once, and reading recent ones back.

Each run has a cursor: the number of the next record expected. It moves in the same transaction
that stores the records, so a repeat is recognised whenever and however the central stopped.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.model.observations import (
    Batch,
    Contact,
    Count,
    EventBatch,
    Observations,
    Passage,
    Record,
    Report,
)
from fingerpost_central.site.model import Site
from fingerpost_central.store.events import add_events
from fingerpost_central.store.rows import COLUMNS, Rows
from fingerpost_central.store.schema import connect
from fingerpost_protocol import records

_OBSERVED = {
    "uplinks": """time, beacon, vehicle, iif(previous_region = :region, previous_beacon, 0),
        elapsed_s, destination_number, ifnull(origin_beacon, 0)""",
    "counts": "time, board, channel, period_s, vehicles, occupancy",
    "records": "time, board, kind, data",
}

_ROWS_AT_ONCE = (32, 4, 1)  # in one statement, which halves the time for each


@dataclass(slots=True)
class _Run:
    token: bytes
    id: int
    started: float | None
    cursor: int
    dropped: int


class Totals(NamedTuple):
    uplinks: int
    counts: int
    dropped: int


class Store:
    def __init__(
        self,
        path: Path | str | None,
        link_ids: Sequence[str],
        beacons: Mapping[int, int],
        region: int,
    ) -> None:
        self.database = connect(path)
        self._link_ids = link_ids
        self._link_of = {board: link_ids[link] for board, link in beacons.items()}
        self._region = region
        # What a beacon saw before it was moved says nothing of where it now stands.
        self.database.create_function("link_of", 1, self._link_of.get, deterministic=True)
        self._latest: dict[int, _Run] = {}  # each board's run, as it was last committed
        self.uplinks_stored = 0  # since it was opened

    @classmethod
    def for_site(cls, site: Site, path: Path | str | None) -> "Store":
        return cls(path, site.network.links.ids, site.beacons, site.settings.region)

    def close(self) -> None:
        self.database.close()

    def commit(self, reports: Iterable[Report], latest: float = 1e12) -> Observations:
        """Store what is new, all or nothing, and return it. Raises sqlite3.Error.

        A record that claims a time after `latest` is stored with none.
        """
        rows, runs = Rows(self._link_ids, self._region), dict[tuple[int, bytes], _Run]()
        with self.database as database:
            for report in reports:
                key = (report.board, report.run)
                if key not in runs:
                    run = self._latest.pop(report.board, None)  # gone if the commit fails
                    runs[key] = run if run and run.token == report.run else self._run(key)
                if isinstance(report, Contact):
                    runs[key].started = report.started
                elif isinstance(report, EventBatch):
                    time = round(10 * (runs[key].started or 0) + report.uptime_ds) / 10
                    if time <= latest:
                        add_events(database, runs[key].id, time, report)
                else:
                    self._unpack(report, runs[key], rows, latest)
            database.executemany(
                "UPDATE runs SET started = ?, next_record = ?, dropped = ? WHERE id = ?",
                [(run.started, run.cursor, run.dropped, run.id) for run in runs.values()],
            )
            for table, values in rows.tables.items():
                if values:
                    self._insert(table, values)
        self._latest.update({board: run for (board, _), run in runs.items()})
        self.uplinks_stored += len(rows.tables["uplinks"])
        return rows.observations

    def since(self, time: float, until: float = 1e12) -> Observations:
        def select(table: str, order: str = "") -> Iterable[tuple[object, ...]]:
            query = f"SELECT {_OBSERVED[table]} FROM {table} WHERE time BETWEEN :time AND :until"
            query += f" AND link IS link_of({'beacon' if table == 'uplinks' else 'board'})"
            values = {"region": self._region, "time": time, "until": until}
            return self.database.execute(f"{query} {order}", values)

        return Observations(
            list(map(Passage._make, select("uplinks", "ORDER BY rowid"))),
            list(map(Count._make, select("counts"))),
            list(map(Record._make, select("records"))),
        )

    def totals(self) -> Totals:
        return Totals(
            *self.database.execute(
                "SELECT (SELECT count(*) FROM uplinks), (SELECT count(*) FROM counts),"
                " (SELECT ifnull(sum(dropped), 0) FROM runs)"
            ).fetchone()
        )

    def _insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        done = 0
        for count in _ROWS_AT_ONCE:
            while len(rows) - done >= count:
                values = [*chain.from_iterable(rows[done : done + count])]
                self.database.execute(_insertion(table, count), values)
                done += count

    def _run(self, key: tuple[int, bytes]) -> _Run:
        """One that began and ended out of touch has no start, and its records no time of day."""
        find = "SELECT id, started, next_record, dropped FROM runs WHERE board = ? AND token = ?"
        if not (row := self.database.execute(find, key).fetchone()):
            self.database.execute("INSERT INTO runs (board, token) VALUES (?, ?)", key)
            row = self.database.execute(find, key).fetchone()
        return _Run(key[1], *row)

    def _unpack(self, batch: Batch, run: _Run, rows: Rows, latest: float) -> None:
        board, _, first, data = batch
        if first > run.cursor:
            run.dropped, run.cursor = run.dropped + first - run.cursor, first
            rows.observations.dropped.append(board)
        link, started = self._link_of.get(board), run.started
        for at in range((run.cursor - first) * records.SIZE, len(data), records.SIZE):
            kind, uptime_ds = records.read_head(data, at)
            time = None if started is None else round(10 * started + uptime_ds) / 10
            if time and time > latest:
                time = None
            rows.add((run.id, run.cursor, time, board, link), kind, data[at : at + records.SIZE])
            run.cursor += 1


@cache
def _insertion(table: str, rows: int) -> str:
    row = f"(?{', ?' * COLUMNS[table].count(',')})"
    return f"INSERT INTO {table} ({COLUMNS[table]}) VALUES {', '.join([row] * rows)}"
