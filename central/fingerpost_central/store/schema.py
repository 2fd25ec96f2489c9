"""The database's tables. A change to them is a new entry in `_MIGRATIONS`, never an edit."""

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
    """,
)


def connect(path: Path | None) -> sqlite3.Connection:
    """Open the database, creating or upgrading it. With no path it lives in memory."""
    try:
        database = sqlite3.connect(path or ":memory:", timeout=1.0)
        (application,) = database.execute("PRAGMA application_id").fetchone()
        (version,) = database.execute("PRAGMA user_version").fetchone()
        occupied = database.execute("SELECT 1 FROM sqlite_master").fetchone()
        if occupied and application != _APPLICATION_ID:
            raise InputError(f"{path}: not a Fingerpost database. Move it out of the way.")
        check_format(path, version, len(_MIGRATIONS))
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")  # a board forgets what is acknowledged
        database.execute("PRAGMA secure_delete = FAST")
        for number, script in enumerate(_MIGRATIONS[version:], version + 1):
            database.executescript(
                f"BEGIN; {script} PRAGMA application_id = {_APPLICATION_ID};"
                f"PRAGMA user_version = {number}; COMMIT;"
            )
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}. Check the file and its folder's permissions.") from None
    return database
