"""The control loop, without a clock or ports of its own: the same in real and virtual time."""

import contextlib
import math
import os
import sqlite3
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fingerpost_central.control.snapshot import LineUse, Snapshot
from fingerpost_central.field.line import Line
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.forecast.history import DAY_S
from fingerpost_central.forecast.live import Forecaster, step_at
from fingerpost_central.forecast.model import Model
from fingerpost_central.guidance.closing import Closing
from fingerpost_central.guidance.dispatch import Dispatcher
from fingerpost_central.guidance.signs import panels
from fingerpost_central.guidance.strategy import Situation
from fingerpost_central.model.notices import Notice, OutsideTime, closed_links, occurrences
from fingerpost_central.model.observations import (
    Batch,
    BoardStatus,
    Observations,
    Report,
)
from fingerpost_central.model.orders import BeaconUpdate, Orders
from fingerpost_central.network.model import Floats
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.signals.planner import Planner
from fingerpost_central.site.keys import FLEET
from fingerpost_central.site.model import Site
from fingerpost_central.store import orders
from fingerpost_central.store.database import Store
from fingerpost_central.store.history import add_steps, read_steps, sampled_steps
from fingerpost_central.store.upkeep import believed_time, prune
from fingerpost_central.traffic.incidents import Incident
from fingerpost_central.traffic.monitor import MEMORY_S, Monitor, Traffic
from fingerpost_protocol.panel import Panel
from fingerpost_protocol.priority import fingerprint

_STORE_AGAIN_S = 5.0
_COMMIT_EVERY_S = 0.95  # each commit waits for the disk
_AHEAD_S = 30.0  # the most that a board's clock can have gained
_LOAD_OVER_S = 600.0
_WATCH_S = 20.0  # between cycles, incidents are looked for this often
_WATCHED_S = 5.0
_LEARNT_FROM_S = 28 * DAY_S
_DETECTED_FOR_S = 600  # a detected incident's message lasts up to twice this on a board


class Controller:
    """Call `collect` often and `cycle` every `cycle_s`, and carry the bytes of each of `lines`.

    Each cycle ends with a new `snapshot`. Call `publish` for a fresher one in between.
    """

    snapshot: Snapshot

    def __init__(
        self,
        site: Site,
        keys: Mapping[int, bytes],
        store: Store,
        now: float,
        random: Callable[[int], bytes] = os.urandom,
        model_at: Callable[[float], Model | None] = lambda _: None,
    ) -> None:
        settings = site.settings
        self.site = site
        self.store = store
        self.traffic: Traffic | None = None
        self._started = self._estimated = now
        self.notices: Sequence[Notice] = ()
        self.outside_times: Sequence[OutsideTime] = ()
        self._updates: Mapping[int, BeaconUpdate] = {}
        self._panels: Mapping[int, list[str]] = {}
        self._store_error = ""
        self._dropped_at: dict[int, float] = {}
        self.lines: list[Line] = []
        self._line_of: dict[int, Line] = {}
        for entry in settings.lines:
            boards = [
                RemoteBoard(e.dialogue(site.network), keys[e.id], settings.count_period_s, random)
                for e in entry.entries
            ]
            self.lines.append(Line(entry.name, entry.baud, boards))
            self._line_of |= dict.fromkeys(entry.boards, self.lines[-1])
        self._uncommitted: list[Report] = []
        self._line_loads = [0.0] * len(self.lines)
        self._busy_s = (now, [0.0] * len(self.lines))
        self.monitor = Monitor(site.network, site.beacons)
        self.planner = Planner(site)
        self._observe(store.since(now - MEMORY_S, now + _AHEAD_S))
        self._model_at = model_at
        clock = step_at(now, site.zone)
        last_day = read_steps(store.database, clock - DAY_S, clock + 1)
        self.forecaster = Forecaster(site.network.links.ids, site.zone, last_day)
        self.dispatcher = Dispatcher(site, self._past_times)
        self._closing = Closing(self.dispatcher.guide.routes, site.beacons)
        self._fleet = fingerprint(keys[FLEET], ()) >> 16 if FLEET in keys else None
        self._applied: list[Notice] = []
        self._applied_times: Sequence[OutsideTime] = self.outside_times
        self._watch_at = math.inf
        self._store_at = self._commit_at = self._watched_until = -math.inf
        self.read_orders(store.database, now)

    def read_orders(self, database: sqlite3.Connection, now: float) -> None:
        """Take up the stored notices and outside times. Any thread may call this."""
        self.notices = tuple(orders.read_notices(database, now).values())
        if (times := orders.read_outside_times(database, now)) != list(self.outside_times):
            self.outside_times = times

    def watch_signals(self, now: float) -> None:
        """Someone is looking, so keep their stages fresh for a while. Any thread may call this."""
        self._watched_until = now + _WATCHED_S

    def collect(self, now: float) -> None:
        """Take in the logs, and act at once on a closure or an incident that is new."""
        if self._watched_until > now:
            for line in {self._line_of[board] for board in self.site.signals}:
                line.watch(self.site.signals, self._watched_until)
            self._watched_until = -math.inf
        if now >= self._commit_at:
            self.commit(now)
        if traffic := self.traffic:
            known = {incident.link for incident in traffic.incidents}
            fed = self.outside_times is not self._applied_times
            if fed or (now >= self._watch_at and self._watch(now) != traffic.incidents):
                traffic = self._estimate(now)
            detected = {incident.link for incident in traffic.incidents} - known
            if fed or detected or self._in_force(now) != self._applied:
                self._guide(traffic, now)

    def cycle(self, now: float) -> None:
        statuses = self._latest_statuses()
        self.monitor.use_greens(self.planner.greens(statuses))
        traffic = self._estimate(now)
        self._send(Orders(now, plans=self.planner.update(now, traffic, statuses)))
        step = self.forecaster.update(traffic.estimate, self._model_at(now), now)
        self._guide(traffic, now)
        self._measure_lines(now)
        if not self._store_error:
            with contextlib.suppress(sqlite3.OperationalError):  # `collect` reports it
                add_steps(self.store.database, [step] if step else [])
                believed = believed_time(self.store.database, now)
                prune(self.store.database, believed, self.site.settings.keep_days)
        self.publish()

    def publish(self) -> Snapshot:
        """Only after the first cycle, and only from the thread that runs the cycles."""
        assert self.traffic
        assert self.forecaster.outlook
        loads = zip(self.lines, self._line_loads, strict=True)
        self.snapshot = Snapshot(
            site=self.site,
            started=self._started,
            traffic=self.traffic,
            estimated=self._estimated,
            forecast=self.forecaster.outlook,
            statuses=self._latest_statuses(),
            lines=[LineUse(x.name, load, x.bytes_sent, x.twins) for x, load in loads],
            updates=self._updates,
            layouts=self.planner.layouts,
            timings=dict(self.planner.timings),
            panels=self._panels,
            dropped_at=dict(self._dropped_at),
            uplinks_stored=self.store.uplinks_stored,
            store_error=self._store_error,
            closures=self._closing.by_board,
            closing=self._closing.periods,
            fleet=self._fleet,
        )
        return self.snapshot

    def closed(self, time: float) -> list[int]:
        """The links that are closed then."""
        return closed_links(self.notices, time)

    def statuses(self) -> list[BoardStatus]:
        return list(self._latest_statuses().values())

    def commit(self, now: float) -> None:
        """Commit what the lines have brought, and only then let the boards forget it."""
        for line in self.lines:
            self._uncommitted += line.take_reports()
        if not self._uncommitted or now < self._store_at:
            return
        try:
            observations = self.store.commit(self._uncommitted, now + _AHEAD_S)
        except sqlite3.OperationalError as error:
            self._store_error, self._store_at = str(error), now + _STORE_AGAIN_S
            return
        reports, self._uncommitted, self._store_error = self._uncommitted, [], ""
        self._commit_at = now + _COMMIT_EVERY_S
        self._dropped_at |= dict.fromkeys(observations.dropped, now)
        for report in reports:
            if isinstance(report, Batch):
                self._line_of[report.board].committed(report, now)
        self._observe(observations)

    def _latest_statuses(self) -> dict[int, BoardStatus]:
        statuses: dict[int, BoardStatus] = {}
        for line in self.lines:
            line.copy_statuses(statuses)
        return statuses

    def _observe(self, observations: Observations) -> None:
        self.monitor.observe(observations)
        self.planner.observe(observations.counts)

    def _watch(self, now: float) -> list[Incident]:
        return self.monitor.watch(now, *self._evidence(now))

    def _estimate(self, now: float) -> Traffic:
        self.traffic, self._estimated = self.monitor.assess(now, *self._evidence(now)), now
        return self.traffic

    def _evidence(self, now: float) -> tuple[dict[int, float], Floats | None]:
        """How far each board's log has come, and the time to expect on each link."""
        known_until = {board: s.logged_until for board, s in self._latest_statuses().items()}
        profile_s = self.forecaster.profile_s(self._model_at(now), now)
        self._applied_times = self.outside_times
        if fed := [time for time in self._applied_times if time.end > now]:
            size = len(self.site.network.links)
            profile_s = np.full(size, np.nan) if profile_s is None else profile_s
            profile_s[[time.link for time in fed]] = [time.seconds for time in fed]
        self._watch_at = now + _WATCH_S + 1  # so that it never comes just before a cycle
        return known_until, profile_s

    def _in_force(self, now: float) -> list[Notice]:
        return occurrences(self.notices, now, now)

    def _guide(self, traffic: Traffic, now: float) -> None:
        self._applied = self._in_force(now)
        end = (now // _DETECTED_FOR_S + 2) * _DETECTED_FOR_S
        roads = (self.site.network.with_copies(found.link) for found in traffic.incidents)
        detected = [Notice("incident", tuple(links), now, end) for links in roads]
        latest = traffic.estimate.times
        forecast = self.forecaster.ahead(latest, self.site.network.links.free_s)
        situation = Situation(now, latest, forecast, traffic)
        notices, settings = self._applied + detected, self.site.settings
        self._updates = self.dispatcher.updates(situation, notices)
        assert self.dispatcher.situation
        self._panels = dict(panels(self.site, self.dispatcher.situation.forecast, notices))
        until_s = int(now) + min(settings.table_lifetime_s, 5 * settings.cycle_s)
        shown = {board: Panel(0, until_s, lines) for board, lines in self._panels.items()}
        closures = self._closing.by_board if self._closing.update(self.notices, now) else None
        self._send(Orders(now, notices, self._updates, panels=shown, closures=closures))

    def _send(self, news: Orders) -> None:
        for line in self.lines:
            line.follow(news)

    def _measure_lines(self, now: float) -> None:
        (then, before_s), busy_s = self._busy_s, [line.busy_s for line in self.lines]
        if now - then >= _LOAD_OVER_S:
            self._line_loads = (np.subtract(busy_s, before_s) / (now - then)).clip(0, 1).tolist()
            self._busy_s = (now, busy_s)

    def _past_times(self, count: int) -> list[TravelTimes]:
        free = TravelTimes.free_flow(self.site.network)
        steps = []
        with contextlib.suppress(sqlite3.OperationalError):
            until = self._estimated + DAY_S
            steps = sampled_steps(self.store.database, _LEARNT_FROM_S, count, until)
        return [TravelTimes(np.fmax(seconds, free.link_s), free.turn_s) for seconds in steps]
