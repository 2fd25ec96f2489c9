"""Signals' event logs. A row has one reply's events, as they were on the line."""

import sqlite3
from typing import NamedTuple

from fingerpost_central.model.observations import EventBatch
from fingerpost_protocol import events

_LIFE_S = events.LIFE_DS / 10 + 120  # the most by which an event is older than its row


class Event(NamedTuple):
    time: float
    code: int
    parameter: int


def add_events(database: sqlite3.Connection, run: int, time: float, batch: EventBatch) -> None:
    """Those that are new. After a restart, the central asks for all that a board still has."""
    query = f"SELECT first + length(data) / {events.SIZE} FROM events WHERE run = ?"
    (end,) = database.execute(f"{query} ORDER BY first DESC LIMIT 1", (run,)).fetchone() or (0,)
    first = max(batch.first, end)
    if data := batch.data[(first - batch.first) * events.SIZE :]:
        row = (run, first, time, batch.board, batch.uptime_ds, data)
        database.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", row)


def read_events(database: sqlite3.Connection, board: int, start: float, end: float) -> list[Event]:
    """In order of time, and then as they were logged."""
    query = """SELECT time, uptime_ds, data FROM events
        WHERE board = ? AND time BETWEEN ? AND ? ORDER BY time, first"""
    rows = database.execute(query, (board, start - 60, end + _LIFE_S))
    found = [
        Event(round(10 * time - age_ds) / 10, code, parameter)
        for time, uptime_ds, data in rows
        for age_ds, code, parameter in events.read(data, uptime_ds)
    ]
    return sorted((e for e in found if start <= e.time < end), key=lambda event: event.time)


def logged(database: sqlite3.Connection) -> dict[int, tuple[float, float]]:
    """For each board that has events, times before its first and after its last."""
    rows = database.execute("SELECT board, min(time), max(time) FROM events GROUP BY board")
    return {board: (first - _LIFE_S, last + 60) for board, first, last in rows}
