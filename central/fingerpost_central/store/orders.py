"""What has been changed from outside: notices, outside times, and the audit log of both."""

import json
import sqlite3
from collections.abc import Sequence

from fingerpost_central.model.notices import Notice, OutsideTime, Repeat

_FIELDS = ", ".join(Notice._fields)
_MARKS = ", ".join("?" * len(Notice._fields))


def read_notices(database: sqlite3.Connection, now: float) -> dict[int, Notice]:
    """Those that have not ended by then, by id."""
    found, query = {}, f"SELECT id, {_FIELDS} FROM notices WHERE end > ?"
    for number, kind, links, *rest, repeat in database.execute(query, (now,)):
        if repeat:
            days, *more = json.loads(repeat)
            repeat = Repeat(tuple(days), *more)
        found[number] = Notice._make((kind, tuple(json.loads(links)), *rest, repeat))
    return found


def add_notice(database: sqlite3.Connection, notice: Notice, source: str | None = None) -> int:
    """`source` names it in the feed that it came from."""
    insert = f"INSERT INTO notices ({_FIELDS}, source) VALUES ({_MARKS}, ?)"
    return int(database.execute(insert, (*_row(notice), source)).lastrowid or 0)


def change_notice(database: sqlite3.Connection, number: int, notice: Notice) -> None:
    update = f"UPDATE notices SET ({_FIELDS}) = ({_MARKS}) WHERE id = ?"
    database.execute(update, (*_row(notice), number))


def read_sources(database: sqlite3.Connection) -> dict[str, tuple[int, bool]]:
    """For each notice from a feed, its id and whether an operator has ended it."""
    query = "SELECT source, id, ended FROM notices WHERE source NOT NULL"
    return {source: (number, bool(ended)) for source, number, ended in database.execute(query)}


def forget_source(database: sqlite3.Connection, number: int) -> None:
    database.execute("UPDATE notices SET source = NULL WHERE id = ?", (number,))


def _row(notice: Notice) -> tuple[object, ...]:
    repeat = notice.repeat and json.dumps(notice.repeat)
    return notice.kind, json.dumps(notice.links), *notice[2:-1], repeat


def end_notice(database: sqlite3.Connection, number: int, now: float) -> bool:
    query = "UPDATE notices SET end = :now, ended = 1 WHERE id = :id AND end > :now"
    return bool(database.execute(query, {"now": now, "id": number}).rowcount)


def last_notice(database: sqlite3.Connection) -> int:
    return int(database.execute("SELECT ifnull(max(id), 0) FROM notices").fetchone()[0])


def follow_clock(database: sqlite3.Connection, was: float, now: float, last: int) -> None:
    """Keep in force what was in force when the clock went from `was` to `now`.

    Notices after number `last` were posted by the clock that has been left, so they move with it.
    """
    times = {"was": was, "now": now, "step": now - was, "last": last}
    in_force = "start <= :was AND end > :was AND repeat IS NULL"
    with database:
        earlier = f"UPDATE notices SET start = min(start, :now) WHERE id <= :last AND {in_force}"
        moved = "UPDATE notices SET start = start + :step, end = end + :step WHERE id > :last"
        # One that an operator has ended stays so; one that a fast clock had ended comes back.
        ended = "UPDATE notices SET end = min(end, :now) WHERE ended"
        for statement in (ended, earlier, f"{moved} AND {in_force}"):
            database.execute(statement, times)
        if now < was:
            database.execute("UPDATE outside_times SET end = end + :step", times)
        audit(database, now, "", "clock", {"from": was, "to": now})


def read_outside_times(database: sqlite3.Connection, now: float) -> list[OutsideTime]:
    query = "SELECT link, seconds, end FROM outside_times WHERE end > ?"
    return list(map(OutsideTime._make, database.execute(query, (now,))))


def set_outside_times(database: sqlite3.Connection, times: Sequence[OutsideTime]) -> None:
    database.executemany("INSERT OR REPLACE INTO outside_times VALUES (?, ?, ?)", times)


def audit(database: sqlite3.Connection, now: float, client: str, action: str, what: object) -> None:
    row = (now, client, action, json.dumps(what, ensure_ascii=False))
    database.execute("INSERT INTO audit VALUES (?, ?, ?, ?)", row)


def read_audit(database: sqlite3.Connection, most: int) -> list[dict[str, object]]:
    """The latest first."""
    rows = database.execute("SELECT * FROM audit ORDER BY rowid DESC LIMIT ?", (most,))
    return [
        {"time": time, "client": client, "action": action, "what": json.loads(what)}
        for time, client, action, what in rows
    ]
