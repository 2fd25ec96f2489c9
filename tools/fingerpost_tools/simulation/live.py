"""A site with emulated boards and made-up traffic, in step with the real clock."""

import math
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.server import Listener, serving
from fingerpost_central.control.refitting import Refitter
from fingerpost_central.control.reporting import Reporter, status_every_s
from fingerpost_central.operations.own_code import with_guards
from fingerpost_central.operations.published import Published
from fingerpost_central.operations.service import SUMMARY_BEFORE_CYCLE
from fingerpost_central.operations.watchdog import Watchdog
from fingerpost_central.site.model import Site
from fingerpost_central.store.damage import find_damage, repair
from fingerpost_tools.emulator.attached import Attached
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.playback import Playback
from fingerpost_tools.simulation.queue.traffic import QueueTraffic

_DEMAND_S = 60.0
_FIRST_WORD_S = 10.0


def run_emulated(
    site: Site,
    database: Path,
    stop: threading.Event,
    listener: Listener,
    real: Sequence[Attached] = (),
) -> None:
    scheduler = Scheduler(time.time())
    seed = int(scheduler.now)
    site, guards = with_guards(site)
    if database.exists() and find_damage(database):
        repair(database)
    system = System(scheduler, site, seed=None, database=database)
    for board in real:
        system.attach(board)
    refitter = Refitter(site, database)
    try:
        system.central.start(refitter)
        controller = system.central.controller
        assert controller
        shown = Published(
            controller, lambda: [*refitter.alarms, *(a for g in guards for a in g.alarms())]
        )
        reporter = Reporter(system.store.database)
        generator = Generator(site.network, seed)
        choice = RouteChoice(site.network)
        traffic = QueueTraffic(site.network, scheduler, system, Fleet(seed=seed), choice)

        def add_demand() -> None:
            now_s = scheduler.now - traffic.start
            traffic.add(generator.trips(now_s, now_s + _DEMAND_S))

        def summarise() -> None:
            reporter.summary(shown.renewed(), scheduler.now)
            scheduler.at(scheduler.now + cycle_s, summarise)

        add_demand()
        scheduler.every(_DEMAND_S, add_demand)
        scheduler.every(
            status_every_s(controller.site),
            lambda: reporter.changes(shown.renewed(), scheduler.now),
        )
        cycle_s = site.settings.cycle_s
        scheduler.at(
            scheduler.now + _FIRST_WORD_S,
            lambda: reporter.summary(shown.renewed(), scheduler.now),
        )
        scheduler.at(scheduler.now + cycle_s * (1 - SUMMARY_BEFORE_CYCLE), summarise)
        playback = Playback(system, traffic, 1.0)
        with serving(Backend(shown, database, lambda: scheduler.now, playback), listener):
            playback.play(math.inf, stop, Watchdog().feed)
        traffic.engine.halt()
        system.drain(60)  # emulated boards keep nothing once the process has gone
        reporter.summary(shown.renewed(), scheduler.now)
    finally:
        system.store.close()
