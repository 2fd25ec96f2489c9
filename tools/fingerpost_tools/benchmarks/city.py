"""One control cycle of a whole city, stage by stage.

The boards are the emulated firmware on emulated lines, and only the central's own calls are timed.
They follow the schedule of `fingerpost run`. Memory is full, traffic is changing and the forecast
is due. In the worst case, a road then closes and every link's time is drawn afresh, so that every
beacon is routed and every table changes.
"""

import contextlib
import dataclasses
import logging
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fingerpost_central.control.controller import Controller
from fingerpost_central.control.reporting import Reporter
from fingerpost_central.control.schedule import CYCLE_AT_S, Schedule
from fingerpost_central.field.updates import same_routes
from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import DAY_S, History
from fingerpost_central.forecast.live import STEP_S
from fingerpost_central.forecast.model import Model, load_model
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.observations import Observations, Passage
from fingerpost_central.network.model import Floats, Network, Signal, link_number
from fingerpost_central.operations.attending import attend
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.operations.published import Published
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.site.placement import place_beacons
from fingerpost_central.traffic.monitor import MEMORY_S
from fingerpost_firmware.beacon import passes
from fingerpost_protocol import ir
from fingerpost_tools.benchmarks.forecast import copied_model
from fingerpost_tools.benchmarks.memory import peak_mb
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.scenario import START

_DESTINATIONS = 600
_BEACONS_A_SIGNAL = 4
_UPLINKS_A_MINUTE = 6  # at each beacon: a third of 1,080 vehicles an hour
_HOPS = 6
_CYCLE_S = 60
_LOADING_S, _SETTLING_S = 180, 240  # for the first tables, and then with traffic
_WORST_SPREAD = 0.2
_STAGES = ["take_in", "estimate", "forecast", "route", "plan_signals", "encode"]
_STAGES += ["pack_and_sign", "publish"]


class _Stopwatch:
    """A stage that is called from within another does not count for that one too."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._counted = 0.0

    def watch(self, stage: str, owner: object, *methods: str) -> None:
        for name in methods:
            setattr(owner, name, self._timed(stage, getattr(owner, name)))

    def _timed(self, stage: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            counted, began = self._counted, time.perf_counter()
            found = work(*arguments)
            took = time.perf_counter() - began
            self.seconds[stage] += took - (self._counted - counted)
            self._counted = counted + took
            return found

        return timed


def measure_city(
    network: Network, beacons: int, say: Callable[[str], None], baud: int = 9600
) -> dict[str, Any]:
    site = plan_site(_signalled(network, beacons), beacons, signals=True)
    lines = tuple(line.model_copy(update={"baud": baud}) for line in site.settings.lines)
    site = site.with_settings(destinations=_DESTINATIONS, lines=lines)
    due = START + 2 * STEP_S + CYCLE_AT_S  # a forecast, and the cycle that is timed
    scheduler, watch = Scheduler(due - _LOADING_S - _SETTLING_S), _Stopwatch()
    with tempfile.TemporaryDirectory() as folder:
        system = System(scheduler, site, database=Path(folder, "city.db"))
        for junction in system.roadside.junctions.values():
            junction.board.asleep = True  # they still answer the line
        say(f"Loading {len(site.beacons):,} beacons and {len(site.signals):,} signals.")
        with contextlib.closing(system.store):
            _model(site.network).save(path := Path(folder, "model.npz"))
            model, began = load_model(path), time.perf_counter()
            schedule = system.central.start(lambda _: model)
            start_s, controller = time.perf_counter() - began, schedule.controller
            traffic = _Traffic(system, controller)
            scheduler.run_until(due - _SETTLING_S - 0.5)
            traffic.drive(due + 2 * _CYCLE_S)
            scheduler.run_until(due - _CYCLE_S)
            _watch(watch, schedule, scheduler.now)
            scheduler.run_until(due - 0.5)
            say("Running a cycle.")
            usual = _cycle(system, controller, watch)
            _upset(controller)
            worst = _cycle(system, controller, watch)
            rate = traffic.burst(watch)
    unforecast_s = worst["cycle_seconds"] - worst["forecast_seconds"]
    return {
        "beacons": len(site.beacons),
        "signals": len(site.signals),
        "baud": baud,
        **usual,
        "worst_cycle_seconds": round(unforecast_s + usual["forecast_seconds"], 2),
        "worst_tables_changed": worst["tables_changed"],
        "worst_tables_delivered": worst["tables_delivered"],
        "uplinks_a_second": rate,
        "start_seconds": round(start_s, 1),
        "peak_mb": peak_mb(),
    }


def _watch(watch: _Stopwatch, schedule: Schedule, now: float) -> None:
    """Attend to the operator as a running central does, and time all of its work."""
    controller = schedule.controller
    reporter = Reporter(controller.store.database, logging.Logger("unheard", logging.ERROR))
    attend(schedule, Published(controller, list), reporter, now)
    watch.watch("encode", schedule, "run")  # and whatever else it does
    watch.watch("take_in", controller, "commit")
    watch.watch("estimate", controller.monitor, "assess", "watch")
    watch.watch("forecast", controller.forecaster, "update", "profile_s")
    watch.watch("route", controller.guiding.dispatcher.guide.strategy, "advise")
    watch.watch("plan_signals", controller.planner, "update", "greens")
    watch.watch("publish", controller, "publish")
    watch.watch("publish", reporter, "changes", "summary")
    for line in controller.field.lines:
        watch.watch("take_in", line, "receive")
        watch.watch("pack_and_sign", line, "transmit", "wake_at")


def _cycle(system: System, controller: Controller, watch: _Stopwatch) -> dict[str, float]:
    watch.seconds.clear()
    stored, before = system.store.uplinks_stored, controller.snapshot.updates
    end = system.scheduler.now + _CYCLE_S
    system.scheduler.run_until(system.scheduler.now + 1)
    updates = controller.snapshot.updates
    changed = sum(not same_routes(update.fast, before[b].fast) for b, update in updates.items())
    del before  # or it would count as the central's memory
    system.scheduler.run_until(end)
    stages = {"cycle": sum(watch.seconds.values())} | {n: watch.seconds[n] for n in _STAGES}
    statuses = controller.statuses()
    return {f"{name}_seconds": round(value, 2) for name, value in stages.items()} | {
        "uplinks_a_cycle": system.store.uplinks_stored - stored,
        "tables_changed": changed,
        "tables_delivered": sum(s.table_current for s in statuses if s.board in updates),
    }


def _upset(controller: Controller) -> None:
    ahead, rng = controller.forecaster.ahead, np.random.default_rng(0)

    def drawn(latest: TravelTimes, free_s: Floats) -> TravelTimes:
        times, factors = ahead(latest, free_s), rng.lognormal(0, _WORST_SPREAD, len(free_s))
        factors[0] = np.inf
        return TravelTimes(times.link_s * factors, times.turn_s, times.trend)

    controller.forecaster.ahead = drawn  # type: ignore[method-assign]


class _Traffic:
    """Vehicles that wander from beacon to beacon, at speeds that vary."""

    def __init__(self, system: System, controller: Controller) -> None:
        self._system, self._controller = system, controller
        self._stretches = stretches = controller.monitor.stretches
        self._boards = np.array(list(system.site.beacons))
        self._usual_s = 5 + stretches.along(
            np.nan_to_num(system.site.network.links.free_s, posinf=0)
        )
        self._rng, self._vehicles = np.random.default_rng(0), 0

    def drive(self, until: float) -> None:
        """Send uplinks from now on, and fill the central's memory as if it had run all along."""
        scheduler = self._system.scheduler
        now, monitor = scheduler.now, self._controller.monitor
        for start in np.arange(now - MEMORY_S, until, _CYCLE_S).tolist():
            trips = self._trips(start)
            past = zip(*(column[trips[0] < now].tolist() for column in trips), strict=True)
            monitor.observe(Observations([Passage._make((*row, 0)) for row in past]))
            coming = (trips[0] >= now) & (trips[0] < until)
            for soon in np.unique(trips[0][coming] // 10 * 10).tolist():
                chosen = coming & (trips[0] // 10 * 10 == soon)
                scheduler.at(soon, self._book, [column[chosen] for column in trips])
            if start < now:
                monitor.watch(start + _CYCLE_S, {})

    def _book(self, trips: list[np.ndarray]) -> None:
        at, boards = self._system.scheduler.at, self._system.roadside.boards
        region = self._system.site.settings.region
        for row in zip(*(column.tolist() for column in trips), strict=True):
            time_s, board, vehicle, previous, elapsed_s, goal = row
            uplink = ir.Uplink(vehicle, goal, 0, 0, 0, previous, region, round(10 * elapsed_s))
            at(time_s, _pass, boards[board], uplink.encode())

    def burst(self, watch: _Stopwatch) -> int:
        """Uplinks a second of the central's time, from full frames to committed rows."""
        system, scheduler = self._system, self._system.scheduler
        self._controller.cycle = lambda _: None  # type: ignore[method-assign, assignment]
        # All traffic has just stopped at once, which would be taken for incidents.
        self._controller.watch = lambda _: None  # type: ignore[method-assign, assignment]
        system.drain(120)
        for number in range(passes.BURST):
            frame = ir.Uplink(self._vehicles + number + 1, 1).encode()
            scheduler.at(scheduler.now + 0.01 * number, self._pass_all, frame)
        watch.seconds.clear()
        before = system.store.uplinks_stored
        scheduler.run_until(scheduler.now + 1)
        system.drain(120)
        seconds = sum(watch.seconds[stage] for stage in ("take_in", "pack_and_sign"))
        return round((system.store.uplinks_stored - before) / seconds)

    def _pass_all(self, uplink: bytes) -> None:
        for board in self._system.site.beacons:
            self._system.roadside.boards[board].ir.deliver(uplink, self._system.scheduler.now)

    def _trips(self, start: float) -> list[np.ndarray]:
        """The first six columns of `Passage`, for a minute's new vehicles."""
        rng, stretches, size = self._rng, self._stretches, len(self._boards)
        place = rng.integers(size, size=size * _UPLINKS_A_MINUTE // _HOPS)
        vehicle = self._vehicles + 1 + np.arange(len(place))
        self._vehicles += len(place)
        first = np.searchsorted(stretches.start, np.arange(size + 1))
        time_s = start + rng.uniform(0, _CYCLE_S, len(place))
        rows = [(time_s, self._boards[place], vehicle, 0 * place, 0.0 * place)]
        for _ in range(_HOPS - 1):
            going = first[place + 1] > first[place]
            place, vehicle, time_s = place[going], vehicle[going], time_s[going]
            stretch = rng.integers(first[place], first[place + 1])
            took_s = self._usual_s[stretch] * rng.lognormal(0.2, 0.3, len(place))
            before, place, time_s = place, stretches.end[stretch], time_s + took_s
            rows.append((time_s, self._boards[place], vehicle, self._boards[before], took_s))
        columns = list(map(np.concatenate, zip(*rows, strict=True)))
        goal = np.zeros(self._vehicles + 1, dtype=np.int64)
        goal[columns[2]] = link_number(0) + stretches.links[stretches.place(columns[1])]
        return [*columns, goal[columns[2]]]  # each ends at its last beacon


def _pass(board: EmulatedBoard, uplink: bytes) -> None:
    board.ir.deliver(uplink, board.scheduler.now)
    for before_s in (0.6, 0.4, 0.2):  # two others have no unit
        board.sense(0, True, -before_s)
        board.sense(0, False, 0.13 - before_s)


def _signalled(network: Network, beacons: int) -> Network:
    """With a signal for every four beacons, at the junctions that most of them lead to."""
    links, turns = network.links, network.turns
    road = ~(links.connector[turns.source] | links.connector[turns.target])
    arms = np.bincount(links.end[~links.connector], minlength=len(network.nodes.ids))
    watched = np.bincount(links.end[place_beacons(network, beacons)], minlength=len(arms))
    ranked = np.argsort(-watched, kind="stable")
    signals = []
    for node in ranked[(arms[ranked] >= 3) & (arms[ranked] <= 4)][: beacons // _BEACONS_A_SIGNAL]:
        here = np.flatnonzero(road & (links.end[turns.source] == node)).tolist()
        heads = tuple((turn, head) for head, turn in enumerate(here))
        signals += [Signal(network.nodes.ids[node], 0.0, (), heads)] if heads else []
    return dataclasses.replace(network, signals=tuple(signals))


def _model(network: Network) -> Model:
    """A forecast model of full size: one fitted to a made-up week of 12 links, and copied."""
    rng, steps = np.random.default_rng(0), 7 * DAY_S // STEP_S
    daily = 1 - 0.3 * np.sin(np.arange(steps) * np.pi * 2 * STEP_S / DAY_S)[:, None] ** 2
    drift = np.cumsum(rng.normal(0, 0.01, (steps, 12)), axis=0)
    speed = daily * np.exp(drift - drift.mean(axis=0) + rng.normal(0, 0.05, drift.shape))
    history = History(
        tuple(map(str, range(12))), int(START) - 7 * DAY_S, STEP_S, speed.astype("f4")
    )
    free_s = np.nan_to_num(network.links.free_s, posinf=1).clip(1)
    return copied_model(fit(history, Calendar(), "s", threads=1), 1 / free_s)
