"""The control loop, without a clock or ports of its own: the same in real and virtual time."""

import contextlib
import logging
import os
import sqlite3
from collections.abc import Callable, Mapping

from fingerpost_central.field.line import Line
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.forecast.history import DAY_S
from fingerpost_central.forecast.live import Forecaster, step_at
from fingerpost_central.forecast.model import Model
from fingerpost_central.guidance.coverage import Destinations
from fingerpost_central.guidance.direct import Direct
from fingerpost_central.observations import Batch, BoardStatus, Contact
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_central.store.history import add_steps, read_steps
from fingerpost_central.traffic.monitor import MEMORY_S, Monitor, Traffic

_log = logging.getLogger(__name__)


class Controller:
    """Call `collect` often and `cycle` every `cycle_s`, and carry the bytes of each of `lines`."""

    def __init__(
        self,
        site: Site,
        keys: Mapping[int, bytes],
        store: Store,
        now: float,
        random: Callable[[int], bytes] = os.urandom,
        model_at: Callable[[float], Model | None] = lambda _: None,
    ) -> None:
        settings = site.settings
        self.site = site
        self.store = store
        self.traffic: Traffic | None = None
        self.lines: list[Line] = []
        self._line_of: dict[int, Line] = {}
        for entry in settings.lines:
            ids = [beacon.id for beacon in entry.beacons]
            boards = [RemoteBoard(i, keys[i], settings.count_period_s, random) for i in ids]
            self.lines.append(Line(entry.name, entry.baud, boards))
            self._line_of |= dict.fromkeys(ids, self.lines[-1])
        self._uncommitted: list[Contact | Batch] = []
        self._store_failing = False
        self._monitor = Monitor(site.network, site.beacons)
        self._monitor.observe(store.since(now - MEMORY_S))
        self._model_at = model_at
        clock = step_at(now, site.zone)
        last_day = read_steps(store.database, clock - DAY_S, clock + 1)
        self.forecaster = Forecaster(site.network.links.ids, site.zone, last_day)
        destinations = Destinations(site.network, settings.destinations)
        self._guidance = Direct(site.network, site.beacons, destinations)

    def collect(self, now: float) -> None:
        """Commit what the lines have brought, and only then let the boards forget it."""
        for line in self.lines:
            self._uncommitted += line.take_reports()
        if not self._uncommitted:
            return
        try:
            observations = self.store.commit(self._uncommitted)
        except sqlite3.OperationalError as error:
            if not self._store_failing:
                _log.error("cannot store records (%s); the boards keep them meanwhile", error)
            self._store_failing = True
            return
        reports, self._uncommitted, self._store_failing = self._uncommitted, [], False
        for report in reports:
            if isinstance(report, Batch):
                self._line_of[report.board].committed(report, now)
        self._monitor.observe(observations)

    def cycle(self, now: float) -> None:
        model = self._model_at(now)
        known_until = {status.board: status.logged_until for status in self.statuses()}
        self.traffic = self._monitor.look(now, known_until, self.forecaster.profile_s(model, now))
        if step := self.forecaster.update(self.traffic.estimate, model, now):
            with contextlib.suppress(sqlite3.OperationalError):  # `collect` reports it
                add_steps(self.store.database, [step])
        lifetime_s = self.site.settings.table_lifetime_s
        for board, slow, fast in self._guidance.tables(
            self.traffic.estimate.times, now, lifetime_s
        ):
            self._line_of[board].offer(board, slow, fast, now)

    def statuses(self) -> list[BoardStatus]:
        return [status for line in self.lines for status in line.statuses()]
