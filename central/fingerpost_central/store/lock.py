"""One central at a time for each database."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from fingerpost_central.model.errors import InputError


@contextlib.contextmanager
def sole_central(database: Path) -> Iterator[None]:
    """The lock is SQLite's, which works on every system and ends with the process."""
    with contextlib.ExitStack() as stack:
        try:
            lock = sqlite3.connect(database.with_suffix(".lock"), timeout=0)
            stack.enter_context(contextlib.closing(lock)).execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise InputError(f"{database}: a central is using it. Stop that first.") from None
            raise InputError(f"{database}: {error}. Check its folder's permissions.") from None
        yield
