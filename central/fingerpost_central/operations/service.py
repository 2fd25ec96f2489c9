"""The controller in real time, on real ports."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.server import Listener, serving
from fingerpost_central.control.controller import Controller
from fingerpost_central.control.refitting import Refitter
from fingerpost_central.control.reporting import STATUS_EVERY_S, Reporter
from fingerpost_central.field.ports import LineThread
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store

_log = logging.getLogger(__name__)

COLLECT_EVERY_S = 0.1
_PUBLISH_EVERY_S, _PUBLISH_S_A_BOARD = 0.5, 0.0005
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


def publish_every_s(site: Site) -> float:
    """A snapshot costs more the more boards it has."""
    return max(_PUBLISH_EVERY_S, _PUBLISH_S_A_BOARD * len(site.boards))


def serve(
    site: Site,
    keys: Mapping[int, bytes],
    database: Path,
    stop: threading.Event,
    clock: Callable[[], float],
    listener: Listener,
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
        _log.info("polling (boards: %d, lines: %d)", len(site.boards), len(threads))
        with serving(Backend(controller, database, clock), listener):
            _loop(controller, clock, stop)
    finally:
        for thread in threads:
            thread.stop()
        deadline = time.monotonic() + _JOIN_S
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(deadline - time.monotonic(), 0))
        store.close()


def _loop(controller: Controller, clock: Callable[[], float], stop: threading.Event) -> None:
    reporter = Reporter(controller.store.database)
    cycle_s = controller.site.settings.cycle_s
    cycle_at, report_at, publish_at = clock() + cycle_s, clock(), clock()
    summary_at = cycle_at - cycle_s * SUMMARY_BEFORE_CYCLE
    while not stop.wait(COLLECT_EVERY_S):
        now = clock()
        controller.collect(now)
        if now >= publish_at:
            publish_at = now + publish_every_s(controller.site)
            controller.publish()
        if now >= report_at:
            report_at = now + STATUS_EVERY_S
            reporter.changes(controller.snapshot, now)
        if now >= summary_at:
            summary_at += max(cycle_s, now - summary_at)
            reporter.summary(controller.publish(), now)
        if now >= cycle_at:
            cycle_at = max(cycle_at + cycle_s, now)
            controller.cycle(now)
    controller.commit(clock())
    reporter.changes(controller.publish(), clock())
    reporter.summary(controller.snapshot, clock())
