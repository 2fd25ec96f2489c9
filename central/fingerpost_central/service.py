"""The controller in real time, on real ports."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from fingerpost_central.controller import Controller
from fingerpost_central.field.ports import LineThread
from fingerpost_central.observations import BoardStatus
from fingerpost_central.refitting import Refitter
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store

_log = logging.getLogger(__name__)

_COLLECT_EVERY_S = 0.1
_REPORT_EVERY_S = 1.0
_JOIN_S = 2.0
SUMMARY_BEFORE_CYCLE = 0.05  # of a cycle: just after one, no board has its table yet


class SteadyClock:
    """Unix time that follows the system's clock forwards but never back, so no timer hangs."""

    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def __call__(self) -> float:
        steady = time.monotonic()
        self._offset = max(self._offset, time.time() - steady)
        return steady + self._offset


class Reporter:
    """Logs what an operator should know: changes in the boards, and a line for each cycle."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._last: dict[int, BoardStatus] = {}
        self._silent: set[int] = set()
        self._troubles: set[str] = set()

    def changes(self) -> None:
        self._traffic_changes()
        for status in self._controller.statuses():
            board, last = status.board, self._last.get(status.board)
            if status.up and board in self._silent:
                self._silent.remove(board)
                _log.info("board %d is up", board)
            elif not status.up and status.timeouts > 2 and board not in self._silent:
                self._silent.add(board)
                _log.warning("board %d is down: check its power, its wiring and its key", board)
            if status.refusal and not (last and last.refusal):
                _log.warning("board %d refused its table: %s", board, status.refusal)
            faults = status.health.get("faults")
            if faults and not (last and last.health.get("faults") == faults):
                _log.warning("board %d reports a fault: %r", board, status.health["last_fault"])
            self._last[board] = status

    def _traffic_changes(self) -> None:
        if traffic := self._controller.traffic:
            label, faults = self._controller.site.network.label, traffic.detector_faults.items()
            troubles = {
                f"nothing is coming out of {label(found.link)!r}" for found in traffic.incidents
            }
            troubles |= {
                f"detector {n} of board {board} is {fault}" for (board, n), fault in faults
            }
            for words in sorted(troubles - self._troubles):
                _log.warning("%s", words)
            for words in sorted(self._troubles - troubles):
                _log.info("no longer so: %s", words)
            self._troubles = troubles

    def summary(self) -> None:
        statuses, totals = self._controller.statuses(), self._controller.store.totals()
        _log.info(
            "%d of %d boards up, %d with the latest table; %d uplinks stored, %d records dropped",
            sum(status.up for status in statuses),
            len(statuses),
            sum(status.table_current for status in statuses),
            totals.uplinks,
            totals.dropped,
        )


def serve(
    site: Site,
    keys: Mapping[int, bytes],
    database: Path,
    stop: threading.Event,
    clock: Callable[[], float],
) -> None:
    """Run until `stop` is set. Every line of `site` must have a port."""
    store = Store(database, site.network.links.ids, site.beacons, site.settings.region)
    threads: list[LineThread] = []
    try:
        controller = Controller(site, keys, store, clock(), model_at=Refitter(site, database))
        pairs = zip(controller.lines, site.settings.lines, strict=True)
        threads = [LineThread(line, entry.port, clock) for line, entry in pairs]
        controller.cycle(clock())
        for thread in threads:
            thread.start()
        _log.info("polling (boards: %d, lines: %d)", len(site.beacons), len(threads))
        _loop(controller, clock, stop)
    finally:
        for thread in threads:
            thread.stop()
        deadline = time.monotonic() + _JOIN_S
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(deadline - time.monotonic(), 0))
        store.close()


def _loop(controller: Controller, clock: Callable[[], float], stop: threading.Event) -> None:
    reporter = Reporter(controller)
    cycle_s = controller.site.settings.cycle_s
    cycle_at, report_at = clock() + cycle_s, clock()
    summary_at = cycle_at - cycle_s * SUMMARY_BEFORE_CYCLE
    while not stop.wait(_COLLECT_EVERY_S):
        now = clock()
        controller.collect(now)
        if now >= report_at:
            report_at = now + _REPORT_EVERY_S
            reporter.changes()
        if now >= summary_at:
            summary_at += max(cycle_s, now - summary_at)
            reporter.summary()
        if now >= cycle_at:
            cycle_at = max(cycle_at + cycle_s, now)
            controller.cycle(now)
    controller.collect(clock())
    reporter.summary()
