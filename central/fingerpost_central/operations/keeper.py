"""Keeping a database fit for use, and standing in for it while it is not.

The stand-in is in memory and takes no writes, so boards keep their records. It has the notices, so
closures hold. Whatever can take minutes, such as a check or a repair, is done in a thread.
"""

import contextlib
import logging
import math
import os
import sqlite3
import threading
import time
from collections.abc import Callable
from pathlib import Path

from fingerpost_central.files.atomic import is_disk_trouble
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.errors import InputError
from fingerpost_central.site.model import Site
from fingerpost_central.store import damage, spare
from fingerpost_central.store.database import Store
from fingerpost_central.store.schema import is_damage, open_database

_log = logging.getLogger(__name__)

_CHECK_EVERY_S = 86_400.0
_TRY_EVERY_S = 2.0


class Keeper:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.error = ""  # why the database cannot be used
        self.location: Path | str = path  # of what `open` opened last
        self.alarms: list[Alarm] = []
        self._damaged = False
        self._file: os.stat_result | None = None
        self._thread = threading.Thread()
        self._check_at = self._try_at = -math.inf
        self._stand_ins = 0

    def open(self, site: Site) -> Store:
        """The database, or else a stand-in. Raises InputError for what only a person can mend."""

        def store() -> Store:
            return Store.for_site(site, self.location)

        if not self.error:
            try:
                self._prepare()
                self.location, self._file = self.path, self.path.stat()
                return store()
            except (sqlite3.Error, OSError) as error:
                if isinstance(error, OSError) and not is_disk_trouble(error):
                    cure = "Check its own and its folder's permissions."
                    raise InputError(f"{self.path}: {error.strerror}. {cure}") from None
                self.failed(error)
        self._stand_ins += 1
        self.location = f"file:stand-in-{id(self)}-{self._stand_ins}?mode=memory&cache=shared"
        stand_in = store()
        with contextlib.suppress(sqlite3.Error), contextlib.closing(self._reader()) as source:
            damage.copy_rows(source, stand_in.database, "notices", "outside_times")
        spare.restore_notices(self.path, stand_in.database)
        stand_in.database.execute("PRAGMA query_only = ON")
        return stand_in

    def failed(self, error: BaseException) -> None:
        """Give up the database until it opens again."""
        self._damaged |= is_damage(error)
        self.error = str(error)

    def should_reopen(self) -> bool:
        """Whether what was opened is no longer the best there is. Call it often."""
        standing_in, now = self.location != self.path, time.monotonic()
        if standing_in != bool(self.error) or not (standing_in or self._is_in_place()):
            return True
        if not self._thread.is_alive() and now >= self._try_at:
            self._thread = threading.Thread(
                target=self._work,
                args=(self._recover if standing_in else self._check,),
                daemon=True,
            )
            self._thread.start()
        return False

    def _prepare(self) -> None:
        damage.finish_repair(self.path)
        spare.make_room(self.path)
        with contextlib.closing(open_database(self.path)) as database:
            spare.copy_notices(self.path, database)
        spare.write_status(self.path, None)

    def _reader(self) -> sqlite3.Connection:
        return sqlite3.connect(f"{self.path.absolute().as_uri()}?mode=ro", 0, uri=True)

    def _is_in_place(self) -> bool:
        """Records must not be acknowledged into a file that has been deleted."""
        try:
            return bool(self._file and os.path.samestat(self.path.stat(), self._file))
        except OSError:
            return False

    def _work(self, job: Callable[[], None]) -> None:
        began = time.monotonic()
        with contextlib.suppress(OSError):
            self.alarms = [_set_aside(copy) for copy in damage.damaged_copies(self.path)]
        job()
        took_s = time.monotonic() - began
        self._try_at = time.monotonic() + max(_TRY_EVERY_S, 3 * took_s * bool(self.error))

    def _check(self) -> None:
        spare.keep_room(self.path)
        if time.monotonic() >= self._check_at:
            with contextlib.suppress(sqlite3.Error):  # it is busy: later, then
                if words := damage.find_damage(self.path):
                    self._damaged, self.error = True, f"it is damaged ({words})"
                self._check_at = time.monotonic() + _CHECK_EVERY_S

    def _recover(self) -> None:
        try:
            if self._damaged:
                _log.warning("%s is damaged; saving what can be read", self.path)
                damage.repair(self.path)
                self._damaged = False
            damage.finish_repair(self.path)
            open_database(self.path).close()
            self.error = ""
        except (sqlite3.Error, OSError, InputError) as error:
            self.failed(error)


def _set_aside(copy: Path) -> Alarm:
    return Alarm(
        "damaged",
        "the database",
        f"It was damaged. What could be read was saved, and the old file is now {copy.name}.",
        "Check the disk, and that the closures are right. Remove that file to clear this alarm.",
    )
