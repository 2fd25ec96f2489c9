"""Keeping the database bounded, and the central's last word on its health."""

import json
import sqlite3
from typing import Any

_DAY_S = 86_400
_HISTORY_DAYS = 400  # what the forecast can use
_AT_ONCE = 200_000  # rows, so that no cycle waits long


def prune(database: sqlite3.Connection, now: float, keep_days: int) -> None:
    """Rows with no time of day go when those stored around them do."""
    cutoff = now - keep_days * _DAY_S
    with database:
        for table in ("uplinks", "counts", "records"):
            old = f"SELECT rowid FROM {table} WHERE time < ? ORDER BY time LIMIT {_AT_ONCE}"
            (last,) = database.execute(f"SELECT max(rowid) FROM ({old})", (cutoff,)).fetchone()
            if last:
                database.execute(f"DELETE FROM {table} WHERE rowid IN ({old})", (cutoff,))
                database.execute(f"DELETE FROM {table} WHERE time IS NULL AND rowid < ?", (last,))
        oldest = "(SELECT max(clock) FROM link_times) - ?"
        database.execute(
            f"DELETE FROM link_times WHERE clock < {oldest}", (_HISTORY_DAYS * _DAY_S,)
        )
        database.execute("DELETE FROM outside_times WHERE end < ?", (now,))
        for table, column in (("notices", "end"), ("audit", "time")):
            before = now - _HISTORY_DAYS * _DAY_S
            database.execute(f"DELETE FROM {table} WHERE {column} < ?", (before,))


def write_status(database: sqlite3.Connection, status: dict[str, Any]) -> None:
    with database:
        database.execute("INSERT OR REPLACE INTO status VALUES (1, ?)", (json.dumps(status),))


def read_status(database: sqlite3.Connection) -> dict[str, Any] | None:
    row = database.execute("SELECT json FROM status").fetchone()
    return dict(json.loads(row[0])) if row else None
