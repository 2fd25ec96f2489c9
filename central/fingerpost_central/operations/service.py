"""The controller in real time, on real ports.

A controller can be stopped and started at any point, and nothing is lost. So that is the one
answer to all that it cannot live through: a step of the clock, a database that fails or comes back,
a new key or site file, and an error of its own. The ports and the console stay open meanwhile.
"""

import contextlib
import logging
import math
import sqlite3
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.server import Listener, serving
from fingerpost_central.control.controller import Controller
from fingerpost_central.control.refitting import Refitter
from fingerpost_central.control.reporting import Reporter
from fingerpost_central.control.schedule import Schedule
from fingerpost_central.field.ports import Ports
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.errors import InputError
from fingerpost_central.operations.attending import attend
from fingerpost_central.operations.clock import SteadyClock
from fingerpost_central.operations.keeper import Keeper
from fingerpost_central.operations.published import Published
from fingerpost_central.operations.site_watch import SiteWatch
from fingerpost_central.operations.upgrading import Upgrader
from fingerpost_central.operations.watchdog import Watchdog
from fingerpost_central.operations.webhook import Webhook
from fingerpost_central.site.keyring import Keyring
from fingerpost_central.store import orders, spare
from fingerpost_central.store.database import Store
from fingerpost_central.store.upkeep import read_status

_log = logging.getLogger(__name__)

_LISTEN_EVERY_S = 0.1  # for a stop, a changed file or an operator's request
_BEHIND_S = 2.0
_FAULT_ALARM_S = 3600.0
_LONGEST_PAUSE_S = 30.0


def serve(
    watch: SiteWatch,
    keys: Mapping[int, bytes],
    database: Path,
    stop: threading.Event,
    listener: Listener,
) -> None:
    """Run until `stop` is set. Every line of the site must have a port."""
    with contextlib.ExitStack() as stack:
        _Service(watch, keys, database, listener, stack).run(stop)


class _Service:
    def __init__(
        self,
        watch: SiteWatch,
        keys: Mapping[int, bytes],
        database: Path,
        listener: Listener,
        stack: contextlib.ExitStack,
    ) -> None:
        self._watch = watch
        self._keys = keys
        self._keyring = keys if isinstance(keys, Keyring) else None
        self._listener = listener
        self._stack = stack
        self._clock = SteadyClock()
        self._keeper = Keeper(database)
        self._refitter = Refitter(watch.site, database)
        self._webhook = Webhook(watch.site.settings.webhook, watch.site.network.name)
        self._ports = stack.enter_context(contextlib.closing(Ports(self._clock)))
        self._upgrader = Upgrader(keys, database)
        self._watchdog = Watchdog()
        self._backend: Backend | None = None
        self._reporter: Reporter | None = None
        self._last_notice: int | None = None  # of those from before this process
        self._unfollowed_s = 0.0  # steps of the clock that the notices have yet to follow
        self._fault = ("", -math.inf)

    def run(self, stop: threading.Event) -> None:
        pause_s = 0.0
        while not stop.wait(pause_s):
            began = time.monotonic()
            try:
                with contextlib.closing(self._keeper.open(self._watch.site)) as store:
                    self._control(store, stop)
                pause_s = 0.0
            except Exception as error:
                if isinstance(error, InputError) and not self._backend:
                    raise
                self._note(error)
                lasted = time.monotonic() - began > 2 * _LONGEST_PAUSE_S
                pause_s = min(0.1 if lasted else 2 * pause_s + 0.1, _LONGEST_PAUSE_S)
            finally:
                self._ports.rest()

    def _note(self, error: Exception) -> None:
        if isinstance(error, sqlite3.DatabaseError):
            self._keeper.failed(error)
        else:
            _log.error("the control loop failed, and starts again", exc_info=error)
            self._fault = (f"{error!r:.200}", time.monotonic())
            self._refitter.discard()  # in case that was the cause

    def _control(self, store: Store, stop: threading.Event) -> None:
        """Run one controller, until it has to make way for another."""
        clock, site = self._clock, self._watch.site
        self._refitter.site, self._webhook.url = site, site.settings.webhook
        if self._keyring:
            self._keyring.follow(site)
        if not self._keeper.error:
            with contextlib.suppress(sqlite3.OperationalError):  # the next status reports it
                self._follow_clock(store.database)
        controller = Controller(site, self._keys, store, clock(), model_at=self._refitter)
        schedule, lines = Schedule(controller, clock()), controller.field.lines
        self._upgrader.carry(lines)
        self._ports.carry(zip(lines, (x.port for x in site.settings.lines), strict=True))
        self._reporter = reporter = self._reporter or Reporter(
            store.database, path=self._keeper.path
        )
        reporter.database, reporter.on_events = store.database, self._webhook.send
        reporter.store_error = ""  # that was the last database's
        shown = Published(
            controller,
            self._troubles,
            lambda: self._keeper.error or reporter.store_error,
            lambda: self._upgrader.progress,
        )
        self._show(shown, store)
        attend(schedule, shown, reporter, clock())
        while not (stop.wait(_LISTEN_EVERY_S) or self._interrupted(store)):
            schedule.run(clock())
        controller.commit(clock())
        reporter.changes(shown.renewed(), clock())
        if stop.is_set():
            reporter.summary(shown.snapshot)
        elif step_s := clock.lasting_step_s():
            self._ports.rest()
            clock.step(step_s)
            self._unfollowed_s += step_s

    def _show(self, shown: Published, store: Store) -> None:
        if self._backend:
            self._backend.switch(shown, self._keeper.location, store.database)
            return
        site = self._watch.site
        _log.info("polling (boards: %d, lines: %d)", len(site.boards), len(site.settings.lines))
        self._backend = Backend(shown, self._keeper.location, self._clock, files=self._watch.files)
        self._stack.enter_context(serving(self._backend, self._listener))

    def _interrupted(self, store: Store) -> bool:
        self._upgrader.tend(self._clock(), store.database)
        self._watchdog.feed()
        self._ports.revive()
        if self._watch.renewed() or (self._keyring and self._keyring.renewed()):
            return True
        return bool(self._clock.lasting_step_s()) or self._keeper.should_reopen()

    def _follow_clock(self, database: sqlite3.Connection) -> None:
        now = self._clock()
        if self._last_notice is None:
            self._last_notice = orders.last_notice(database)
            behind_s = (read_status(database) or {"time": now})["time"] - now
            if behind_s > _BEHIND_S:
                self._clock.found_behind(behind_s)
                self._unfollowed_s = -behind_s
        if self._unfollowed_s:
            orders.follow_clock(database, now - self._unfollowed_s, now, self._last_notice)
            self._unfollowed_s = 0.0
            spare.copy_notices(self._keeper.path, database)

    def _troubles(self) -> Sequence[Alarm]:
        found = [*self._clock.alarms(), *self._keeper.alarms, *self._refitter.alarms]
        found += [*self._watch.alarms, *self._webhook.alarms]
        found += [alarm for guard in self._watch.guards for alarm in guard.alarms()]
        found += self._keyring.alarms() if self._keyring else []
        found += self._upgrader.alarms(self._watch.site, self._clock())
        error, since = self._fault
        if time.monotonic() - since < _FAULT_ALARM_S:
            cause = f"It met an error, and started again: {error}."
            cure = "See the traceback in the log. This alarm clears after an hour without one."
            found.append(Alarm("loop", "the control loop", cause, cure))
        return [*found, *self._ports.alarms(), *self._listener.alarms]
