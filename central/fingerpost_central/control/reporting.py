"""Telling the operator: a log of what changes, and a status and a history in the database."""

import logging
import sqlite3
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fingerpost_central.control.alarms import alarms
from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.upgrade import id_ranges
from fingerpost_central.site.model import Site
from fingerpost_central.store import alarms as history
from fingerpost_central.store import spare
from fingerpost_central.store.alarms import Event
from fingerpost_central.store.upkeep import write_status

_STATUS_EVERY_S, _STATUS_S_A_BOARD, _LONGEST_BETWEEN_S = 5.0, 0.002, 15.0
_MOST_UNSTORED = 10_000  # events, while the database cannot be written
_SETTLING = 12  # reports after a start, by when an alarm that still holds has been raised again

_log = logging.getLogger(__name__)


def status_every_s(site: Site) -> float:
    """Looking for alarms costs more the more boards there are."""
    return min(max(_STATUS_EVERY_S, _STATUS_S_A_BOARD * len(site.boards)), _LONGEST_BETWEEN_S)


def status_of(snapshot: Snapshot, now: float) -> dict[str, Any]:
    statuses, upgrade = snapshot.statuses.values(), snapshot.upgrade
    versions: dict[str, list[int]] = {}
    for status in statuses:
        if isinstance(version := status.health.get("firmware"), str):
            versions.setdefault(version[:40], []).append(status.board)
    return {
        "time": now,
        **_totals(snapshot),
        "firmware": {version: id_ranges(boards) for version, boards in sorted(versions.items())},
        "upgrading": upgrade.words() if upgrade and not upgrade.finished else None,
        "alarms": [alarm._asdict() for alarm in alarms(snapshot, now)],
    }


def _totals(snapshot: Snapshot) -> dict[str, int]:
    statuses = snapshot.statuses.values()
    return {
        "boards": len(statuses),
        "boards_up": sum([status.up for status in statuses]),
        "boards_current": sum([status.table_current for status in statuses]),
        "uplinks_stored": snapshot.uplinks_stored,
    }


class Reporter:
    def __init__(
        self, database: sqlite3.Connection, log: logging.Logger = _log, path: Path | None = None
    ) -> None:
        """With the database's `path`, a status that it cannot take is left beside it."""
        self.database = database
        self.store_error = ""  # why the last status could not be stored
        self.on_events: Callable[[Sequence[Event]], None] = lambda _: None
        self._path = path
        self._log = log
        self._open: dict[Alarm, str] = {}  # with its words for the log
        self._unstored: deque[Event] = deque(maxlen=_MOST_UNSTORED)
        self._settling = _SETTLING

    def changes(self, snapshot: Snapshot, now: float) -> None:
        """Call it every `status_every_s`."""
        status, network = status_of(snapshot, now), snapshot.site.network
        found = {a: f"{a.subject}: {a.cause}" for a in (Alarm(**x) for x in status["alarms"])}
        for link, _ in snapshot.traffic.incidents:
            incident = Alarm(history.INCIDENT, network.links.ids[link], "", "")
            found[incident] = f"nothing is coming out of {network.label(link)}"
        events = [Event(now, alarm, False) for alarm in self._open if alarm not in found]
        events += [Event(now, alarm, True) for alarm in found if alarm not in self._open]
        for _, alarm, raised in events:
            if raised:
                self._log.warning("%s", _harmless(f"{found[alarm]} {alarm.cure}".strip()))
            else:
                self._log.info("no longer so: %s", _harmless(self._open[alarm]))
        self._open, self._settling = found, self._settling - 1
        self._unstored += events
        self.on_events([event for event in events if event.alarm.kind != history.INCIDENT])
        try:
            if not snapshot.store_error or self._path:
                self._store(status, now)
            self.store_error = ""
        except sqlite3.OperationalError as error:
            self.store_error = str(error)
            if self._path:
                spare.write_status(self._path, status)

    def _store(self, status: dict[str, Any], now: float) -> None:
        with self.database:
            history.record(self.database, self._unstored)
            gone = history.open_besides(self.database, self._open) if self._settling <= 0 else []
            history.record(self.database, [Event(now, alarm, False) for alarm in gone])
            write_status(self.database, status)
        self._unstored.clear()
        self.on_events(
            [Event(now, alarm, False) for alarm in gone if alarm.kind != history.INCIDENT]
        )

    def summary(self, snapshot: Snapshot) -> None:
        self._log.info(
            "%(boards_up)d of %(boards)d boards up, %(boards_current)d up to date; "
            "%(uplinks_stored)d uplinks stored since the start",
            _totals(snapshot),
        )


def _harmless(text: str) -> str:
    """Names come from users' files, and faults from boards: none may command a terminal."""
    return "".join(c if c.isprintable() else "?" for c in text)
