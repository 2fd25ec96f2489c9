"""The control loop, without a clock or ports of its own: the same in real and virtual time."""

import logging
import os
import sqlite3
from collections.abc import Callable, Mapping

from fingerpost_central.field.line import Line
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.guidance.coverage import Destinations
from fingerpost_central.guidance.direct import Direct
from fingerpost_central.observations import Batch, BoardStatus, Contact
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_central.traffic.link_times import MEMORY_S, LinkTimes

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
    ) -> None:
        settings = site.settings
        self.site = site
        self.store = store
        self.times = TravelTimes.free_flow(site.network)
        self.lines: list[Line] = []
        self._line_of: dict[int, Line] = {}
        for entry in settings.lines:
            ids = [beacon.id for beacon in entry.beacons]
            boards = [RemoteBoard(i, keys[i], settings.count_period_s, random) for i in ids]
            self.lines.append(Line(entry.name, entry.baud, boards))
            self._line_of |= dict.fromkeys(ids, self.lines[-1])
        self._uncommitted: list[Contact | Batch] = []
        self._store_failing = False
        self._link_times = LinkTimes(site.network, site.beacons)
        self._link_times.observe(store.since(now - MEMORY_S).passages)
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
        self._link_times.observe(observations.passages)

    def cycle(self, now: float) -> None:
        self.times = self._link_times.estimate(now)
        lifetime_s = self.site.settings.table_lifetime_s
        for board, slow, fast in self._guidance.tables(self.times, now, lifetime_s):
            self._line_of[board].offer(board, slow, fast, now)

    def statuses(self) -> list[BoardStatus]:
        return [status for line in self.lines for status in line.statuses()]
