"""The database's tables. A change to them is a new entry in `_MIGRATIONS`, never an edit."""

import contextlib
import sqlite3
from pathlib import Path

from fingerpost_central.model.errors import InputError, check_format

_APPLICATION_ID = 0x46505354  # "FPST"

_MIGRATIONS = (
    """
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY,
        board INTEGER NOT NULL,
        token BLOB NOT NULL,
        started REAL,
        next_record INTEGER NOT NULL DEFAULT 0,
        dropped INTEGER NOT NULL DEFAULT 0,
        UNIQUE (board, token)
    );
    CREATE TABLE uplinks (
        run INTEGER NOT NULL REFERENCES runs,
        record INTEGER NOT NULL,
        time REAL,
        beacon INTEGER NOT NULL,
        link TEXT,
        vehicle INTEGER NOT NULL,
        vehicle_type INTEGER NOT NULL,
        destination TEXT,
        destination_number INTEGER NOT NULL,
        origin_beacon INTEGER,
        previous_beacon INTEGER,
        previous_region INTEGER,
        elapsed_s REAL,
        answer TEXT NOT NULL,
        tree INTEGER,
        promised_s INTEGER,
        table_age_s INTEGER
    );
    CREATE INDEX uplinks_by_time ON uplinks (time);
    CREATE TABLE counts (
        run INTEGER NOT NULL REFERENCES runs,
        record INTEGER NOT NULL,
        time REAL,
        board INTEGER NOT NULL,
        link TEXT,
        channel INTEGER NOT NULL,
        period_s REAL NOT NULL,
        vehicles INTEGER NOT NULL,
        occupancy REAL NOT NULL
    );
    CREATE INDEX counts_by_time ON counts (time);
    CREATE TABLE link_times (clock INTEGER PRIMARY KEY, seconds BLOB NOT NULL);
    """,
    """
    CREATE TABLE notices (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        kind TEXT NOT NULL,
        links TEXT NOT NULL,
        start REAL NOT NULL,
        end REAL NOT NULL,
        text TEXT NOT NULL,
        value INTEGER NOT NULL,
        reach_m REAL NOT NULL
    );
    CREATE TABLE outside_times (link INTEGER PRIMARY KEY, seconds REAL NOT NULL, end REAL NOT NULL);
    CREATE TABLE audit (time REAL NOT NULL, client TEXT NOT NULL, action TEXT NOT NULL, what TEXT);
    CREATE TABLE status (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
    """,
    """
    CREATE TABLE records (
        run INTEGER NOT NULL REFERENCES runs,
        record INTEGER NOT NULL,
        time REAL,
        board INTEGER NOT NULL,
        link TEXT,
        kind INTEGER NOT NULL,
        data BLOB NOT NULL
    );
    CREATE INDEX records_by_time ON records (time);
    ALTER TABLE notices ADD COLUMN ended INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE notices ADD COLUMN repeat TEXT;
    ALTER TABLE notices ADD COLUMN source TEXT;
    CREATE TABLE alarms (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        kind TEXT NOT NULL,
        subject TEXT NOT NULL,
        cause TEXT NOT NULL,
        cure TEXT NOT NULL,
        board INTEGER,
        raised REAL NOT NULL,
        cleared REAL,
        acknowledged REAL
    );
    CREATE INDEX alarms_by_end ON alarms (cleared);
    CREATE TABLE events (
        run INTEGER NOT NULL REFERENCES runs,
        first INTEGER NOT NULL,
        time REAL NOT NULL,
        board INTEGER NOT NULL,
        uptime_ds INTEGER NOT NULL,
        data BLOB NOT NULL,
        UNIQUE (run, first)
    );
    CREATE INDEX events_by_time ON events (time);
    CREATE INDEX events_by_board ON events (board, time);
    CREATE TABLE clock (
        id INTEGER PRIMARY KEY,
        latest REAL NOT NULL,
        believed REAL NOT NULL,
        doubted_s REAL NOT NULL
    );
    """,
)


def connect(path: Path | str | None) -> sqlite3.Connection:
    """Open the database, creating or upgrading it. With no path it lives in memory."""
    try:
        return open_database(path)
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"{path}: {error}. {cure_of(error)}") from None


def open_database(path: Path | str | None, version: int = len(_MIGRATIONS)) -> sqlite3.Connection:
    """As `connect`, but with the errors of SQLite and of the system. A `str` is an SQLite URI."""
    if isinstance(path, Path):
        _keep_private(path)
    database = sqlite3.connect(path or ":memory:", timeout=1.0, uri=isinstance(path, str))
    with contextlib.ExitStack() as on_failure:
        on_failure.callback(database.close)
        (application,) = database.execute("PRAGMA application_id").fetchone()
        (found,) = database.execute("PRAGMA user_version").fetchone()
        occupied = database.execute("SELECT 1 FROM sqlite_master").fetchone()
        if occupied and application != _APPLICATION_ID:
            raise InputError(f"{path}: not a Fingerpost database. Move it out of the way.")
        check_format(path, found, len(_MIGRATIONS))
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")  # a board forgets what is acknowledged
        database.execute("PRAGMA secure_delete = FAST")
        for number, script in enumerate(_MIGRATIONS[found:version], found + 1):
            database.executescript(
                f"BEGIN; {script} PRAGMA application_id = {_APPLICATION_ID};"
                f"PRAGMA user_version = {number}; COMMIT;"
            )
        on_failure.pop_all()
    return database


def is_damage(error: BaseException) -> bool:
    name = getattr(error, "sqlite_errorname", "")
    return name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))


def cure_of(error: BaseException) -> str:
    if is_damage(error):
        return "Start the central, which saves what can be read, or restore a backup."
    if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
        return "Close the program that has it locked."
    return "Check the space on its disk, and its own and its folder's permissions."


def _keep_private(path: Path) -> None:
    """It has people's trips. SQLite gives its other files the same permissions."""
    if not path.exists():
        path.touch(0o600)
    for ending in ("", "-wal", "-shm"):
        with contextlib.suppress(OSError):  # it is missing, or another's
            if (file := path.with_name(path.name + ending)).stat().st_mode & 0o007:
                file.chmod(0o600)
