"""What the console and the log are shown: the controller's snapshot, with the process's alarms."""

import contextlib
import dataclasses
import sqlite3
from collections.abc import Callable, Sequence

from fingerpost_central.control.controller import Controller
from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.upgrade import UpgradeProgress


class Published:
    def __init__(
        self,
        controller: Controller,
        troubles: Callable[[], Sequence[Alarm]],
        store_error: Callable[[], str] = str,
        upgrade: Callable[[], UpgradeProgress | None] = lambda: None,
    ) -> None:
        self.controller = controller
        self._troubles = troubles
        self._store_error = store_error
        self._upgrade = upgrade
        self._version: object = None

    @property
    def snapshot(self) -> Snapshot:
        latest = self.controller.snapshot
        error = self._store_error() or latest.store_error
        return dataclasses.replace(
            latest, troubles=self._troubles(), store_error=error, upgrade=self._upgrade()
        )

    def renewed(self) -> Snapshot:
        self.controller.publish()
        return self.snapshot

    def follow_other_programs(self, now: float) -> None:
        """Take up notices that a command has stored. Only from the thread that runs the cycles."""
        database = self.controller.store.database
        with contextlib.suppress(sqlite3.OperationalError):
            if (version := database.execute("PRAGMA data_version").fetchone()) != self._version:
                self.read_orders(database, now)
                self._version = version

    def watch_signals(self, now: float) -> None:
        self.controller.requests.watch_signals(now)

    def read_orders(self, database: sqlite3.Connection, now: float) -> None:
        self.controller.requests.read(database, now)
