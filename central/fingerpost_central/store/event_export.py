"""Signals' event logs as the two tables that ATSPM tools read."""

import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from typing import ClassVar

from fingerpost_central.forecast.history import local_clock
from fingerpost_central.signals.measures import detectors_of
from fingerpost_central.signals.planner import layouts_of
from fingerpost_central.site.model import Site
from fingerpost_central.store import events
from fingerpost_central.store.export import Export, Rows

_AT_ONCE_S = 6 * 3600


class EventExport(Export):
    """Times are on the site's local clock, as a controller's are."""

    COLUMNS: ClassVar = {
        "events": "TimeStamp:m DeviceId:i EventId:i Parameter:i",
        "detectors": "DeviceId:i Phase:i Parameter:i Function:s",
    }

    offset_s: float | None = None  # from Unix time to another clock than the site's

    def _read(self) -> Iterator[Rows]:
        logged = events.logged(self._database)
        if self._table == "events":
            for board, (first, last) in logged.items():
                yield from self._events(
                    board, max(first, self._period[0]), min(last, self._period[1])
                )
            return
        for board, layout in layouts_of(self._site).items():
            if board in logged or self._site.signals[board].events:
                yield [(board, *detector) for detector in detectors_of(layout.junction)]

    def _events(self, board: int, first: float, last: float) -> Iterator[Rows]:
        @cache
        def to_local_s(minute: float) -> float:
            if self.offset_s is not None:
                return self.offset_s
            return (
                local_clock(datetime.fromtimestamp(60 * minute, UTC), self._site.zone) - 60 * minute
            )

        while first < last:
            found = events.read_events(self._database, board, first, min(first + _AT_ONCE_S, last))
            yield [(time + to_local_s(time // 60), board, *rest) for time, *rest in found]
            first += _AT_ONCE_S


def export_of(
    database: sqlite3.Connection, site: Site, table: str, period: tuple[float, float]
) -> Export:
    return (EventExport if table in EventExport.COLUMNS else Export)(database, site, table, period)
