"""A site with emulated boards and made-up traffic, in step with the real clock."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.server import Listener, serving
from fingerpost_central.control.refitting import Refitter
from fingerpost_central.control.reporting import Reporter
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.operations.attending import attend
from fingerpost_central.operations.published import Published
from fingerpost_central.operations.site_watch import SiteWatch
from fingerpost_central.operations.watchdog import Watchdog
from fingerpost_central.store.damage import find_damage, repair
from fingerpost_tools.emulator.attached import Attached
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import LAST_POLLS_S, System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.playback import Playback
from fingerpost_tools.simulation.queue.traffic import QueueTraffic

_DEMAND_S = 60.0
_FIRST_WORD_S = 10.0


def run_emulated(
    watch: SiteWatch,
    database: Path,
    stop: threading.Event,
    listener: Listener,
    real: Sequence[Attached] = (),
) -> None:
    """When the site file changes, the boards and the traffic start afresh under one console."""
    if database.exists() and find_damage(database):
        repair(database)
    refitter, watchdog, renewed = Refitter(watch.site, database), Watchdog(), threading.Event()

    def troubles() -> list[Alarm]:
        return [*refitter.alarms, *watch.alarms, *(a for g in watch.guards for a in g.alarms())]

    def after_step() -> None:
        watchdog.feed()
        if stop.is_set() or watch.renewed():
            renewed.set()

    with contextlib.ExitStack() as stack:
        backend, reporter, now, pace = None, None, time.time(), (1.0, False)
        while not stop.is_set():
            renewed.clear()
            refitter.site, scheduler = watch.site, Scheduler(now)
            system = System(scheduler, watch.site, seed=None, database=database)
            with contextlib.closing(system.store):
                for board in real:
                    if board.id in watch.site.entries:
                        system.attach(board)
                schedule = system.central.start(refitter)
                shown = Published(schedule.controller, troubles)
                reporter = reporter or Reporter(system.store.database)
                reporter.database = system.store.database
                attend(schedule, shown, reporter, now)
                scheduler.at(now + _FIRST_WORD_S, _summarise, shown, reporter)
                traffic, clock = _traffic(system), _clock_of(scheduler)
                playback = Playback(system, traffic, 1.0)
                playback.speed, playback.paused = pace
                if backend:
                    backend.clock, backend.simulation = clock, playback
                    backend.switch(shown, database, system.store.database)
                else:
                    backend = Backend(shown, database, clock, playback, watch.files)
                    stack.enter_context(serving(backend, listener))
                playback.play(math.inf, renewed, after_step)
                traffic.engine.halt()
                system.drain(LAST_POLLS_S)  # emulated boards keep nothing once they have gone
                _summarise(shown, reporter)
                now, pace = scheduler.now, (playback.speed, playback.paused)


def _summarise(shown: Published, reporter: Reporter) -> None:
    reporter.summary(shown.renewed())


def _clock_of(scheduler: Scheduler) -> Callable[[], float]:
    return lambda: scheduler.now


def _traffic(system: System) -> QueueTraffic:
    network, scheduler = system.site.network, system.scheduler
    seed = int(scheduler.now)
    generator = Generator(network, seed)
    traffic = QueueTraffic(network, scheduler, system, Fleet(seed=seed), RouteChoice(network))

    def add_demand() -> None:
        now_s = scheduler.now - traffic.start
        traffic.add(generator.trips(now_s, now_s + _DEMAND_S))

    add_demand()
    scheduler.every(_DEMAND_S, add_demand)
    return traffic
