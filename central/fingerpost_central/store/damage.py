"""Finding damage in a database, and saving what can still be read."""

import contextlib
import shutil
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fingerpost_central.files.atomic import put_in_place
from fingerpost_central.store import spare
from fingerpost_central.store.schema import is_damage, open_database

_AT_ONCE = 5000  # rows
_LAST_ROWID = 2**63 - 1
_PAGE_BYTES = 4096
_AS_FIRST_MADE = 2  # the version whose tables have the same pages in every database


def find_damage(path: Path) -> str:
    """SQLite's words for the first damage, if there is any. It reads the whole file."""
    try:
        with contextlib.closing(sqlite3.connect(path)) as database:
            (words,) = database.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise
        return str(error)
    return "" if words == "ok" else str(words).splitlines()[-1]


def damaged_copies(path: Path) -> list[Path]:
    """Those that `repair` has set aside."""
    start = f"{path.stem}.damaged-"
    return sorted(p for p in path.parent.glob("*.db") if p.name.startswith(start))


def repair(path: Path) -> None:
    """Replace the database with the rows that can be read, and keep the old file beside it.

    Nothing else may have it open. It can be killed at any point: `finish_repair` does the rest.
    """
    draft = path.with_suffix(".saving")
    try:
        _remove(draft)
        with (
            contextlib.closing(open_database(draft)) as saved,
            _readable(path) as damaged,
        ):
            saved.execute("PRAGMA journal_mode = OFF")  # a draft needs none, and no room for one
            copy_rows(damaged, saved)
            spare.restore_notices(path, saved)
        put_in_place(draft, path.with_suffix(".saved"))
    finally:
        _remove(draft)
    finish_repair(path)


def finish_repair(path: Path) -> None:
    if not (saved := path.with_suffix(".saved")).exists():
        return
    aside = path.with_suffix(f".damaged-{time.strftime('%Y%m%d-%H%M%S')}.db")
    for ending in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{ending}").replace(f"{aside}{ending}")
    put_in_place(saved, path)


def copy_rows(source: sqlite3.Connection, target: sqlite3.Connection, *tables: str) -> None:
    """Every row that can be read, of `tables` or of all."""
    names = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    source.text_factory = lambda data: data.decode(errors="replace")
    for table in tables or [name for (name,) in target.execute(names).fetchall()]:
        columns = [name for name in _columns(target, table) if name in _columns(source, table)]
        names, marks = ", ".join(columns), ", ".join("?" * len(columns))
        if columns:
            with target:
                insert = f"INSERT OR IGNORE INTO {table} ({names}) VALUES ({marks})"
                target.executemany(insert, _rows(source, table, names))


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    return [row[1] for row in database.execute(f"PRAGMA table_info({table})")]


def _rows(source: sqlite3.Connection, table: str, columns: str) -> Iterator[tuple[Any, ...]]:
    def read(first: int, most: int) -> list[tuple[Any, ...]] | None:
        query = f"SELECT rowid, {columns} FROM {table} WHERE rowid >= ? ORDER BY rowid LIMIT ?"
        try:
            return source.execute(query, (first, most)).fetchall()
        except sqlite3.DatabaseError as error:
            if is_damage(error) or error.sqlite_errorname == "SQLITE_IOERR_READ":
                return None
            raise

    first, most, leap = 0, _AT_ONCE, 1
    while first < _LAST_ROWID and (rows := read(first, most)) != []:
        if rows:
            yield from (row[1:] for row in rows)
            first, most, leap = max(rows[-1][0], first) + 1, min(2 * most, _AT_ONCE), 1
        elif most > 1:
            most //= 2
        else:  # leap over the damage, and then close in on its end
            while first + leap < _LAST_ROWID and read(first + leap, 1) is None:
                first, leap = first + leap, 2 * leap
            while (leap := leap // 2) and first + leap < _LAST_ROWID:
                first += leap * (read(first + leap, 1) is None)
            first, leap = first + 1, 1


@contextlib.contextmanager
def _readable(path: Path) -> Iterator[sqlite3.Connection]:
    """If its first page has gone, and with it the list of tables, a copy with a new one."""
    with contextlib.closing(_open_leniently(path)) as database:
        if _lists_its_tables(database):
            yield database
            return
    copy = path.with_suffix(".patched")
    try:
        _remove(copy)
        open_database(copy, _AS_FIRST_MADE).close()
        first_page = bytearray(copy.read_bytes()[:_PAGE_BYTES])
        first_page[28:32] = bytes(4)  # the number of pages: unknown
        with path.open("rb") as old, copy.open("wb") as new:
            old.seek(new.write(first_page))
            shutil.copyfileobj(old, new)
        with contextlib.closing(_open_leniently(copy)) as database:
            yield database
    finally:
        _remove(copy)


def _lists_its_tables(database: sqlite3.Connection) -> bool:
    try:
        return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = 'runs'").fetchone())
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise
        return False


def _open_leniently(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path)
    database.execute("PRAGMA writable_schema = ON")  # without which a file cut short is refused
    return database


def _remove(path: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        Path(f"{path}{ending}").unlink(missing_ok=True)
