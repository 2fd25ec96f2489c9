"""Files beside the database, for when it fails: its notices, the status, and some disk space."""

import contextlib
import json
import os
import shutil
import sqlite3
from pathlib import Path
from typing import Any

from fingerpost_central.files.atomic import write_whole

_FORMAT = 1
_MOST = "LIMIT 1000"  # notices: all that have not ended, whatever the clock says
_RESERVE_BYTES, _SLICE_BYTES = 4 << 20, 256 << 10
_STATUS_BYTES, _STATUS_ALARMS = 32 << 10, 40


def copy_notices(path: Path, database: sqlite3.Connection) -> None:
    """A copy that cannot be renewed is removed, since it might close a road that is open."""
    cursor = database.execute(f"SELECT * FROM notices WHERE NOT ended ORDER BY end DESC {_MOST}")
    names = [column[0] for column in cursor.description]
    document = {"format": _FORMAT, "notices": [dict(zip(names, r, strict=True)) for r in cursor]}
    copy = path.with_suffix(".notices.json")
    try:
        write_whole(copy, json.dumps(document).encode(), private=True)
    except OSError:
        with contextlib.suppress(OSError):
            copy.unlink()


def restore_notices(path: Path, database: sqlite3.Connection) -> None:
    """Add those that `database` lacks."""
    unreadable = contextlib.suppress(OSError, ValueError, LookupError, TypeError)
    with unreadable, contextlib.suppress(sqlite3.ProgrammingError), database:
        document = json.loads(path.with_suffix(".notices.json").read_bytes())
        names = ", ".join(f":{row[1]}" for row in database.execute("PRAGMA table_info(notices)"))
        if document["format"] == _FORMAT:
            insert = f"INSERT OR IGNORE INTO notices VALUES ({names})"
            database.executemany(insert, document["notices"])


def write_status(path: Path, status: dict[str, Any] | None) -> None:
    """In place and at one length, so that a full disk takes it. None only claims the room."""
    brief = status and status | {"alarms": status["alarms"][:_STATUS_ALARMS]}
    data = json.dumps({"format": _FORMAT, "status": brief}).encode().ljust(_STATUS_BYTES)
    with contextlib.suppress(OSError):
        (file := path.with_suffix(".status.json")).touch(0o600)
        with file.open("r+b") as opened:
            opened.truncate(opened.write(data))


def read_status(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        document = json.loads(path.with_suffix(".status.json").read_bytes())
        return dict(document["status"]) if document["format"] == _FORMAT else None
    return None


def keep_room(path: Path) -> None:
    """Hold back some of the disk, while there is plenty."""
    reserve = path.with_suffix(".reserve")
    with contextlib.suppress(OSError):
        whole = reserve.exists() and reserve.stat().st_size == _RESERVE_BYTES
        if not whole and shutil.disk_usage(path.parent).free > 2 * _RESERVE_BYTES:
            reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros might take no room


def make_room(path: Path) -> None:
    """On a full disk, give back enough to store an operator's change."""
    reserve = path.with_suffix(".reserve")
    with contextlib.suppress(OSError):
        if shutil.disk_usage(path.parent).free < _SLICE_BYTES // 2:
            os.truncate(reserve, max(reserve.stat().st_size - _SLICE_BYTES, 0))
