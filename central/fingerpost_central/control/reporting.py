"""Telling the operator: a log of what changes, and a status in the database."""

import logging
import sqlite3
from pathlib import Path
from typing import Any

from fingerpost_central.control.alarms import alarms
from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.site.model import Site
from fingerpost_central.store import spare
from fingerpost_central.store.upkeep import write_status

_STATUS_EVERY_S, _STATUS_S_A_BOARD, _LONGEST_BETWEEN_S = 5.0, 0.002, 15.0

_log = logging.getLogger(__name__)


def status_every_s(site: Site) -> float:
    """Looking for alarms costs more the more boards there are."""
    return min(max(_STATUS_EVERY_S, _STATUS_S_A_BOARD * len(site.boards)), _LONGEST_BETWEEN_S)


def status_of(snapshot: Snapshot, now: float) -> dict[str, Any]:
    statuses = snapshot.statuses.values()
    return {
        "time": now,
        "boards": len(statuses),
        "boards_up": sum(status.up for status in statuses),
        "boards_current": sum(status.table_current for status in statuses),
        "uplinks_stored": snapshot.uplinks_stored,
        "alarms": [alarm._asdict() for alarm in alarms(snapshot, now)],
    }


class Reporter:
    def __init__(
        self, database: sqlite3.Connection, log: logging.Logger = _log, path: Path | None = None
    ) -> None:
        """With the database's `path`, a status that it cannot take is left beside it."""
        self.database = database
        self._path = path
        self._log = log
        self._troubles: dict[str, str] = {}
        self.store_error = ""  # why the last status could not be stored

    def changes(self, snapshot: Snapshot, now: float) -> None:
        """Call it every `status_every_s`."""
        status = status_of(snapshot, now)
        found = [Alarm(**alarm) for alarm in status["alarms"]]
        troubles = {f"{alarm.subject}: {alarm.cause}": f" {alarm.cure}" for alarm in found}
        for incident in snapshot.traffic.incidents:
            troubles[f"nothing is coming out of {snapshot.site.network.label(incident.link)}"] = ""
        for words in sorted(troubles.keys() - self._troubles):
            self._log.warning("%s", _harmless(words + troubles[words]))
        for words in sorted(self._troubles.keys() - troubles):
            self._log.info("no longer so: %s", _harmless(words))
        self._troubles = troubles
        self.store_error = ""
        try:
            if not snapshot.store_error or self._path:
                write_status(self.database, status)
        except sqlite3.OperationalError as error:
            self.store_error = str(error)
            if self._path:
                spare.write_status(self._path, status)

    def summary(self, snapshot: Snapshot, now: float) -> None:
        self._log.info(
            "%(boards_up)d of %(boards)d boards up, %(boards_current)d up to date; "
            "%(uplinks_stored)d uplinks stored since the start",
            status_of(snapshot, now),
        )


def _harmless(text: str) -> str:
    """Names come from users' files, and faults from boards: none may command a terminal."""
    return "".join(c if c.isprintable() else "?" for c in text)
