"""The history of alarms, and of detected incidents, whose subject is their link's id."""

import sqlite3
from collections.abc import Collection
from typing import Any, NamedTuple

from fingerpost_central.model.alarm import Alarm

INCIDENT = "incident"


class Event(NamedTuple):
    time: float
    alarm: Alarm
    raised: bool  # or cleared


def record(database: sqlite3.Connection, events: Collection[Event]) -> None:
    """One that is open already, from before a restart, goes on."""
    if not events:
        return
    query = "SELECT kind, subject, cause, id FROM alarms WHERE cleared IS NULL"
    open_ids = {row[:3]: row[3] for row in database.execute(query)}
    for time, alarm, raised in events:
        if not raised:
            number = open_ids.pop(alarm[:3], None)
            database.execute("UPDATE alarms SET cleared = ? WHERE id = ?", (time, number))
        elif alarm[:3] not in open_ids:
            insert = "INSERT INTO alarms (kind, subject, cause, cure, board, raised)"
            added = database.execute(f"{insert} VALUES (?, ?, ?, ?, ?, ?)", (*alarm, time))
            open_ids[alarm[:3]] = added.lastrowid


def open_besides(database: sqlite3.Connection, known: Collection[Alarm]) -> list[Alarm]:
    query = "SELECT kind, subject, cause, cure, board FROM alarms WHERE cleared IS NULL"
    keys = {alarm[:3] for alarm in known}
    return [Alarm(*row) for row in database.execute(query) if row[:3] not in keys]


def read_history(database: sqlite3.Connection, most: int) -> list[dict[str, Any]]:
    """Those that are open, and then the latest."""
    query = "SELECT * FROM alarms WHERE kind != ? ORDER BY cleared NOT NULL, id DESC LIMIT ?"
    cursor = database.execute(query, (INCIDENT, most))
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor]


def acknowledge(database: sqlite3.Connection, number: int, now: float) -> bool:
    query = "UPDATE alarms SET acknowledged = ifnull(acknowledged, ?) WHERE id = ?"
    return bool(database.execute(query, (now, number)).rowcount)


def incidents(
    database: sqlite3.Connection, start: float, end: float
) -> list[tuple[str, float, float | None]]:
    query = """SELECT subject, raised, cleared FROM alarms
        WHERE kind = ? AND raised < ? AND (cleared IS NULL OR cleared >= ?) ORDER BY raised"""
    return database.execute(query, (INCIDENT, end, start)).fetchall()
