"""A site with emulated boards and made-up traffic, in step with the real clock."""

import threading
import time
from pathlib import Path

from fingerpost_central.service import SUMMARY_BEFORE_CYCLE, Reporter
from fingerpost_central.site.model import Site
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.queue.traffic import QueueTraffic

_DEMAND_S = 60.0
_FIRST_WORD_S = 10.0
_TICK_S = 0.1


def run_emulated(site: Site, database: Path, stop: threading.Event) -> None:
    scheduler = Scheduler(time.time())
    offset = scheduler.now - time.monotonic()
    seed = int(scheduler.now)
    system = System(scheduler, site, seed=None, database=database)
    try:
        system.central.start()
        assert system.central.controller
        reporter = Reporter(system.central.controller)
        generator = Generator(site.network, seed)
        choice = RouteChoice(site.network)
        traffic = QueueTraffic(site.network, scheduler, system, Fleet(seed=seed), choice)

        def add_demand() -> None:
            now_s = scheduler.now - traffic.start
            traffic.add(generator.trips(now_s, now_s + _DEMAND_S))

        def summarise() -> None:
            reporter.summary()
            scheduler.at(scheduler.now + cycle_s, summarise)

        add_demand()
        scheduler.every(_DEMAND_S, add_demand)
        scheduler.every(1.0, reporter.changes)
        cycle_s = site.settings.cycle_s
        scheduler.at(scheduler.now + _FIRST_WORD_S, reporter.summary)
        scheduler.at(scheduler.now + cycle_s * (1 - SUMMARY_BEFORE_CYCLE), summarise)
        while not stop.wait(_TICK_S):
            # A second at a time, so that a signal is heeded even when it has fallen behind.
            scheduler.run_until(min(time.monotonic() + offset, scheduler.now + 1))
        traffic.engine.halt()
        system.drain(60)  # emulated boards keep nothing once the process has gone
        reporter.summary()
    finally:
        system.store.close()
