"""Carrying out a site's upgrade order, on the central's lines or on lines opened for it."""

import contextlib
import logging
import math
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from fingerpost_central.field.dialogue import Dialogue
from fingerpost_central.field.line import Line
from fingerpost_central.field.ports import Ports
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.upgrade import UNFINISHED, Row, State, UpgradeProgress, id_ranges
from fingerpost_central.operations.rollout import Rollout
from fingerpost_central.operations.upgrade_files import UpgradeFiles
from fingerpost_central.site.keyring import Keyring
from fingerpost_central.site.keys import change_keys, read_keys, successor
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_central.store.orders import audit

_log = logging.getLogger(__name__)

_EVERY_S = 0.5
_WRITE_EVERY_S = 2.0
_FAILED_FOR_S = 86_400


class Upgrader:
    """It outlasts any one set of lines. Call `carry` with each, and `tend` often."""

    def __init__(self, keys: Mapping[int, bytes], database: Path) -> None:
        self._keys = keys
        self._key_file = keys.path if isinstance(keys, Keyring) else None
        self._files = UpgradeFiles(database)
        self.progress = self._files.read_progress()
        self._lines: Sequence[Line] = ()
        self._rollout: Rollout | None = None
        self._stamp: tuple[int, int] | None = None
        self._tend_at = self._write_at = -math.inf

    def carry(self, lines: Sequence[Line]) -> None:
        self._lines, self._rollout, self._stamp = lines, None, None
        self._offer_keys()

    def tend(self, now: float, database: sqlite3.Connection) -> None:
        if time.monotonic() < self._tend_at:
            return
        self._tend_at, stamp = time.monotonic() + _EVERY_S, self._files.order_stamp()
        if stamp and stamp != self._stamp:
            self._stamp = stamp
            self._take_order(now, database)
        if not (rollout := self._rollout):
            if self.progress and not self.progress.finished:  # called off before a restart
                self.progress = self._files.read_progress()
            return
        before = self.progress.rows if self.progress else {}
        self.progress = progress = rollout.step(now, stop=not stamp)
        moved = [x for x in progress.rows.values() if x.state != before.get(x.board, Row(0)).state]
        self._record([row for row in moved if row.state not in UNFINISHED], now, database)
        with contextlib.suppress(OSError, InputError):  # the next call tries again
            if progress.finished:
                self._finish(rollout, progress)
            elif moved or time.monotonic() >= self._write_at:
                self._write_at = time.monotonic() + _WRITE_EVERY_S
                self._files.write_progress(progress)

    def alarms(self, site: Site, now: float) -> list[Alarm]:
        progress = self.progress
        if not progress or now - progress.time > _FAILED_FOR_S:
            return []
        cure = "Mend the cause, and upgrade again. This alarm clears then, or after a day."
        cause = f"Its upgrade to {progress.version} failed."
        return [
            Alarm("upgrade", site.describe(board), f"{cause} {row.detail}", cure, board)
            for board, row in progress.rows.items()
            if row.state == State.FAILED and board in site.entries
        ]

    def _offer_keys(self) -> None:
        """A board that was sent a new key may have either, until it is known to have kept it."""
        with contextlib.suppress(InputError):
            self._keys = read_keys(self._key_file) if self._key_file else self._keys
        for line in self._lines:
            line.offer_keys({b: self._keys.get(successor(b)) for b in line.addresses})

    def _take_order(self, now: float, database: sqlite3.Connection) -> None:
        if not (order := self._files.read_order()):
            _log.warning("%s cannot be read, so nothing is upgraded", self._files.order)
            return
        if not self.progress or self.progress.order != order.id:
            self.progress = None
            what = {"version": order.version, "boards": id_ranges(order.roles)}
            with contextlib.suppress(sqlite3.Error), database:
                audit(database, now, order.client, "upgrade", what | {"new_key": order.new_key})
        self._offer_keys()
        rows = self.progress.rows if self.progress else None
        self._rollout = Rollout(order, self._lines, self._keys, now, rows)

    def _record(self, ended: Sequence[Row], now: float, database: sqlite3.Connection) -> None:
        for row in ended:
            if row.state in (State.UPGRADED, State.FAILED):
                what = {"board": row.board, "from": row.was, "runs": row.version, "why": row.detail}
                action = "upgraded" if row.state == State.UPGRADED else "upgrade failed"
                _log.info("board %d: %s, and runs %r", row.board, action, row.version)
                with contextlib.suppress(sqlite3.Error), database:
                    audit(database, now, "", action, what)

    def _finish(self, rollout: Rollout, progress: UpgradeProgress) -> None:
        changes: dict[int, bytes | None] = {}
        self._offer_keys()  # `flash` may have changed them
        for board, courier in rollout.couriers.items():
            if not (offered := self._keys.get(successor(board))):
                continue
            state = progress.rows[board].state
            if courier.settled_key == offered or (
                state == State.UPGRADED and rollout.order.new_key
            ):
                changes |= {board: offered, successor(board): None}
            elif courier.settled_key:
                changes[successor(board)] = None
        if changes and self._key_file:
            change_keys(self._key_file, changes)
        self._files.write_progress(progress)
        if self._files.order_stamp() == self._stamp:
            self._files.withdraw_order()
        self._rollout = None
        for line in self._lines:
            line.send_couriers({})


@contextlib.contextmanager
def without_central(
    site: Site, keys: Keyring, database: Path
) -> Iterator[Callable[[], list[Alarm]]]:
    """Open the lines for an upgrade alone. Call what this yields often: it returns ports' alarms.

    No tables or plans are sent. Logs are collected, since a restart would take their time of day.
    """
    settings, now = site.settings, time.time
    entries = [entry for entry in settings.lines if entry.port]
    lines = [
        Line(
            entry.name,
            entry.baud,
            [RemoteBoard(Dialogue(b), keys[b], settings.count_period_s) for b in entry.boards],
        )
        for entry in entries
    ]
    upgrader = Upgrader(keys, database)
    upgrader.carry(lines)
    store = Store.for_site(site, database)
    with contextlib.closing(store), contextlib.closing(Ports(now)) as ports:

        def tend() -> list[Alarm]:
            for line in lines:
                if reports := line.take_reports():
                    store.commit(reports, now() + 30)
                    line.committed(reports, now())
            upgrader.tend(now(), store.database)
            return ports.alarms()

        ports.carry(zip(lines, (entry.port for entry in entries), strict=True))
        yield tend
