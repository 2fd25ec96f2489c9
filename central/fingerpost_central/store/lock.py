"""One central at a time for each database."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from fingerpost_central.files.atomic import is_disk_trouble
from fingerpost_central.model.errors import InputError


class InUse(InputError):
    pass


@contextlib.contextmanager
def sole_central(database: Path) -> Iterator[None]:
    """The lock is SQLite's, which works on every system and ends with the process.

    A disk that cannot take the lock's empty file cannot take records either, so then none is held.
    """
    path = database.with_suffix(".lock")
    with contextlib.ExitStack() as stack:
        try:
            path.write_bytes(b"")
            lock = stack.enter_context(contextlib.closing(sqlite3.connect(path, timeout=0)))
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except OSError as error:
            if not is_disk_trouble(error):
                raise InputError(f"{path}: {error.strerror}. Check its permissions.") from None
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                cause = "a central is using it, or an upgrade is. Stop that first."
                raise InUse(f"{database}: {cause}") from None
        yield
