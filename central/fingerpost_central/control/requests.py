"""What operators and other systems have asked of the controller. Any thread may add to it."""

import math
import sqlite3
from collections.abc import Sequence

from fingerpost_central.model.notices import Notice, OutsideTime, closed_links, occurrences
from fingerpost_central.store import orders

_WATCHED_S = 5.0


class Requests:
    def __init__(self) -> None:
        self.notices: Sequence[Notice] = ()
        self.outside_times: Sequence[OutsideTime] = ()  # the same object until they change
        self.watched_until = -math.inf

    def read(self, database: sqlite3.Connection, now: float) -> None:
        """Take up the stored notices and outside times."""
        self.notices = tuple(orders.read_notices(database, now).values())
        if (times := orders.read_outside_times(database, now)) != list(self.outside_times):
            self.outside_times = times

    def watch_signals(self, now: float) -> None:
        """Someone is looking, so keep their stages fresh for a while."""
        self.watched_until = now + _WATCHED_S

    def in_force(self, now: float) -> list[Notice]:
        return occurrences(self.notices, now, now)

    def closed(self, time: float) -> list[int]:
        """The links that are closed then."""
        return closed_links(self.notices, time)
