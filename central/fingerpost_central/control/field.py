"""A site's lines, taken together: orders out, and logs in and committed."""

import math
import sqlite3
from collections.abc import Callable, Collection, Mapping

import numpy as np

from fingerpost_central.control.snapshot import LineUse
from fingerpost_central.field.line import Line
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.model.observations import BoardStatus, Observations, Report
from fingerpost_central.model.orders import Orders
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store

AHEAD_S = 30.0  # the most that a board's clock can have gained

_STORE_AGAIN_S = 5.0
_LOAD_OVER_S = 600.0
_FREE_POLLS_A_SECOND = 2  # cost too little to be worth saving, so a small site is polled often


class Field:
    def __init__(
        self, site: Site, keys: Mapping[int, bytes], random: Callable[[int], bytes], now: float
    ) -> None:
        count_s = site.settings.count_period_s
        gap_s = min(site.settings.cycle_s, len(site.boards) / _FREE_POLLS_A_SECOND)
        self.lines = [
            Line(
                line.name,
                line.baud,
                [
                    RemoteBoard(e.dialogue(site.network), keys[e.id], count_s, random, gap_s)
                    for e in line.entries
                ],
            )
            for line in site.settings.lines
        ]
        self.store_error = ""  # why the last commit failed
        self.dropped_at: dict[int, float] = {}  # when a board was last found to have lost records
        self._uncommitted: list[tuple[Line, list[Report]]] = []
        self._store_at = -math.inf
        self._loads = [0.0] * len(self.lines)
        self._busy_s = (now, [0.0] * len(self.lines))

    def send(self, orders: Orders) -> None:
        for line in self.lines:
            line.follow(orders)

    def watch(self, boards: Collection[int], until: float) -> None:
        for line in self.lines:
            if not line.addresses.isdisjoint(boards):
                line.watch(boards, until)

    def commit(self, store: Store, now: float) -> Observations | None:
        """Commit what the lines have brought, and only then let the boards forget it."""
        self._uncommitted += [(line, new) for line in self.lines if (new := line.take_reports())]
        if not self._uncommitted or now < self._store_at:
            return None
        try:
            reports = [report for _, of_line in self._uncommitted for report in of_line]
            observations = store.commit(reports, now + AHEAD_S)
        except sqlite3.OperationalError as error:
            self.store_error, self._store_at = str(error), now + _STORE_AGAIN_S
            return None
        for line, of_line in self._uncommitted:
            line.committed(of_line, now)
        self._uncommitted, self.store_error = [], ""
        self.dropped_at |= dict.fromkeys(observations.dropped, now)
        return observations

    def statuses(self) -> dict[int, BoardStatus]:
        statuses: dict[int, BoardStatus] = {}
        for line in self.lines:
            line.copy_statuses(statuses)
        return statuses

    def measure_loads(self, now: float) -> None:
        (then, before_s), busy_s = self._busy_s, [line.usage.busy_s for line in self.lines]
        if now - then >= _LOAD_OVER_S:
            self._loads = (np.subtract(busy_s, before_s) / (now - then)).clip(0, 1).tolist()
            self._busy_s = (now, busy_s)

    def uses(self) -> list[LineUse]:
        loads = zip(self.lines, self._loads, strict=True)
        return [LineUse(x.name, load, x.usage.bytes_sent, x.usage.twins) for x, load in loads]
