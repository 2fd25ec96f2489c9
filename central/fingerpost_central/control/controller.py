"""The control loop's steps, without a clock or ports of their own. `Schedule` says when."""

import contextlib
import os
import sqlite3
from collections.abc import Callable, Mapping

import numpy as np

from fingerpost_central.control.field import AHEAD_S, Field
from fingerpost_central.control.guiding import Guiding
from fingerpost_central.control.requests import Requests
from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.forecast.history import DAY_S
from fingerpost_central.forecast.live import Forecaster, step_at
from fingerpost_central.forecast.model import Model
from fingerpost_central.guidance.strategy import Situation
from fingerpost_central.model.observations import BoardStatus, Observations
from fingerpost_central.model.orders import Orders
from fingerpost_central.network.model import Floats
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.signals.planner import Planner
from fingerpost_central.site.keys import FLEET
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_central.store.history import add_steps, read_steps, sampled_steps
from fingerpost_central.store.upkeep import believed_time, prune
from fingerpost_central.traffic.monitor import MEMORY_S, Monitor, Traffic
from fingerpost_protocol.priority import fingerprint

_LEARNT_FROM_S = 28 * DAY_S


class Controller:
    """Someone must carry the bytes of each of its field's lines.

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
        self.site = site
        self.store = store
        self.field = Field(site, keys, random, now)
        self.requests = Requests()
        self.traffic: Traffic | None = None
        self._started = self._estimated = now
        self._fed = self.requests.outside_times  # that the traffic was estimated with
        self._fleet = fingerprint(keys[FLEET], ()) >> 16 if FLEET in keys else None
        self._model_at = model_at
        self.monitor = Monitor(site.network, site.beacons)
        self.planner = Planner(site)
        self._observe(store.since(now - MEMORY_S, now + AHEAD_S))
        clock = step_at(now, site.zone)
        last_day = read_steps(store.database, clock - DAY_S, clock + 1)
        self.forecaster = Forecaster(site.network.links.ids, site.zone, last_day)
        self.guiding = Guiding(site, self._past_times)
        self.requests.read(store.database, now)

    def commit(self, now: float) -> None:
        """Take in the logs."""
        if observations := self.field.commit(self.store, now):
            self._observe(observations)

    def obey(self, now: float) -> None:
        """Act on a closure, or any other request, that is new."""
        requests, traffic = self.requests, self.traffic
        if requests.watched_until > now:
            self.field.watch(self.site.signals, requests.watched_until)
        if requests.outside_times is not self._fed:
            self._guide(self._estimate(now, self.field.statuses()), now)
        elif traffic and requests.in_force(now) != self.guiding.applied:
            self._guide(traffic, now)

    def watch(self, now: float) -> None:
        """If counts have come since the last look, look for incidents, and act on a new one."""
        if not (self.traffic and self.monitor.has_news()):
            return
        known, statuses = self.traffic.incidents, self.field.statuses()
        if self.monitor.watch(now, _logged_until(statuses)) != known:
            traffic = self._estimate(now, statuses)
            if {found.link for found in traffic.incidents} - {found.link for found in known}:
                self._guide(traffic, now)

    def cycle(self, now: float) -> None:
        statuses, database = self.field.statuses(), self.store.database
        self.monitor.use_greens(self.planner.greens(statuses))
        traffic = self._estimate(now, statuses)
        self.field.send(Orders(now, plans=self.planner.update(now, traffic, statuses)))
        step = self.forecaster.update(traffic.estimate, self._model_at(now), now)
        self._guide(traffic, now)
        self.field.measure_loads(now)
        if not self.field.store_error:
            with contextlib.suppress(sqlite3.OperationalError):  # `commit` reports it
                add_steps(database, [step] if step else [])
                prune(database, believed_time(database, now), self.site.settings.keep_days)
        self.publish()

    def publish(self) -> Snapshot:
        """Only after the first cycle, and only from the thread that runs the cycles."""
        assert self.traffic
        assert self.forecaster.outlook
        self.snapshot = Snapshot(
            site=self.site,
            started=self._started,
            traffic=self.traffic,
            estimated=self._estimated,
            forecast=self.forecaster.outlook,
            statuses=self.field.statuses(),
            lines=self.field.uses(),
            updates=self.guiding.updates,
            layouts=self.planner.layouts,
            timings=dict(self.planner.timings),
            panels=self.guiding.panels,
            dropped_at=dict(self.field.dropped_at),
            uplinks_stored=self.store.uplinks_stored,
            store_error=self.field.store_error,
            closures=self.guiding.closing.by_board,
            closing=self.guiding.closing.periods,
            fleet=self._fleet,
        )
        return self.snapshot

    def statuses(self) -> list[BoardStatus]:
        return list(self.field.statuses().values())

    def _observe(self, observations: Observations) -> None:
        self.monitor.observe(observations)
        self.planner.observe(observations.counts)

    def _estimate(self, now: float, statuses: Mapping[int, BoardStatus]) -> Traffic:
        self.traffic = self.monitor.assess(now, _logged_until(statuses), self._expected_s(now))
        self._estimated = now
        return self.traffic

    def _expected_s(self, now: float) -> Floats | None:
        """The time to expect on each link."""
        profile_s = self.forecaster.profile_s(self._model_at(now), now)
        self._fed = self.requests.outside_times
        if fed := [time for time in self._fed if time.end > now]:
            size = len(self.site.network.links)
            profile_s = np.full(size, np.nan) if profile_s is None else profile_s
            profile_s[[time.link for time in fed]] = [time.seconds for time in fed]
        return profile_s

    def _guide(self, traffic: Traffic, now: float) -> None:
        latest = traffic.estimate.times
        forecast = self.forecaster.ahead(latest, self.site.network.links.free_s)
        situation = Situation(now, latest, forecast, traffic)
        self.field.send(self.guiding.orders(situation, self.requests.notices))

    def _past_times(self, count: int) -> list[TravelTimes]:
        free = TravelTimes.free_flow(self.site.network)
        steps = []
        with contextlib.suppress(sqlite3.OperationalError):
            until = self._estimated + DAY_S
            steps = sampled_steps(self.store.database, _LEARNT_FROM_S, count, until)
        return [TravelTimes(np.fmax(seconds, free.link_s), free.turn_s) for seconds in steps]


def _logged_until(statuses: Mapping[int, BoardStatus]) -> dict[int, float]:
    return {board: status.logged_until for board, status in statuses.items()}
