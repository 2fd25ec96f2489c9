"""Keeping the database bounded, and the central's last word on its health."""

import json
import sqlite3
from typing import Any

_DAY_S = 86_400
_HISTORY_DAYS = 400  # what the forecast can use
_AT_ONCE = 200_000  # rows, so that no cycle waits long
_LONGEST_GAP_S = 3700  # between two cycles


def believed_time(database: sqlite3.Connection, now: float) -> float:
    """The time to prune by. Call it each cycle.

    A leap forward may be a wrong clock, so it is believed only after a day of running.
    """
    row = database.execute("SELECT latest, believed, doubted_s FROM clock").fetchone()
    if not row:
        newest = "SELECT max(time) AS t FROM uplinks UNION SELECT max(time) FROM counts"
        (stored,) = database.execute(f"SELECT max(t) FROM ({newest})").fetchone()
        row = (now, stored or now, 0.0)
    latest, believed, doubted_s = row
    run_s = now - latest if 0 < now - latest <= _LONGEST_GAP_S else 0.0
    believed, doubted_s = believed + run_s, doubted_s + run_s
    if now - believed <= _LONGEST_GAP_S or doubted_s >= _DAY_S:
        believed, doubted_s = now, 0.0
    # The transaction is left for `prune` to end, since each commit waits for the disk.
    database.execute("REPLACE INTO clock VALUES (1, ?, ?, ?)", (now, believed, doubted_s))
    return float(believed)


def prune(database: sqlite3.Connection, now: float, keep_days: int) -> None:
    """Rows with no time of day, or one far ahead, go when those stored around them do."""
    cutoff, before = now - keep_days * _DAY_S, now - _HISTORY_DAYS * _DAY_S
    with database:
        for table in ("uplinks", "counts", "records", "events"):
            old = f"SELECT rowid FROM {table} WHERE time < ? ORDER BY time LIMIT {_AT_ONCE}"
            (last,) = database.execute(f"SELECT max(rowid) FROM ({old})", (cutoff,)).fetchone()
            if last:
                database.execute(f"DELETE FROM {table} WHERE rowid IN ({old})", (cutoff,))
                untimed = "rowid < ? AND (time IS NULL OR time > ?)"
                database.execute(f"DELETE FROM {table} WHERE {untimed}", (last, now + _DAY_S))
        # A run had ended by the time that its board's next began.
        successor = "SELECT max(id) FROM runs AS r WHERE r.board = runs.board AND r.started < ?"
        database.execute(f"DELETE FROM runs WHERE id < ({successor})", (cutoff,))
        newest = "SELECT max(clock) FROM link_times WHERE clock < ?"
        database.execute(
            f"DELETE FROM link_times WHERE clock < ({newest}) - ?",
            (now + _DAY_S, _HISTORY_DAYS * _DAY_S),
        )
        database.execute("DELETE FROM outside_times WHERE end < ?", (now,))
        for table, column in (("notices", "end"), ("audit", "time"), ("alarms", "cleared")):
            database.execute(f"DELETE FROM {table} WHERE {column} < ?", (before,))


def write_status(database: sqlite3.Connection, status: dict[str, Any]) -> None:
    with database:
        database.execute("INSERT OR REPLACE INTO status VALUES (1, ?)", (json.dumps(status),))


def read_status(database: sqlite3.Connection) -> dict[str, Any] | None:
    row = database.execute("SELECT json FROM status").fetchone()
    return dict(json.loads(row[0])) if row else None
