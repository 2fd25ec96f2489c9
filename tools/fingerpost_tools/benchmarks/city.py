"""One control cycle of a whole city, stage by stage.

The boards are the emulated firmware on emulated lines, and only the central's own calls are timed.
The cycle is the dearest kind: memory is full, the forecast is due, and every table is sent.
"""

import contextlib
import dataclasses
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fingerpost_central.control.controller import Controller
from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import DAY_S, History
from fingerpost_central.forecast.live import STEP_S
from fingerpost_central.forecast.model import Model
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.observations import Observations, Passage
from fingerpost_central.network.model import Network, Signal, link_number
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.placement import place_beacons
from fingerpost_central.traffic.monitor import MEMORY_S
from fingerpost_firmware.beacon import passes
from fingerpost_protocol import ir
from fingerpost_tools.benchmarks.forecast import copied_model
from fingerpost_tools.benchmarks.memory import peak_mb
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.scenario import START

_DESTINATIONS = 600
_BEACONS_A_SIGNAL = 4
_UPLINKS_A_MINUTE = 6  # at each beacon: 1,200 vehicles an hour, 30% equipped
_HOPS = 6
_CYCLE_S = 60
_BAUD = 38_400  # so that every table gets through in the cycle, however much it has changed


class _Stopwatch:
    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()

    def watch(self, stage: str, owner: object, *methods: str) -> None:
        for name in methods:
            setattr(owner, name, self._timed(stage, getattr(owner, name)))

    def _timed(self, stage: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            began = time.perf_counter()
            found = work(*arguments)
            self.seconds[stage] += time.perf_counter() - began  # type: ignore[assignment]
            return found

        return timed


def measure_city(network: Network, beacons: int, say: Callable[[str], None]) -> dict[str, Any]:
    site = plan_site(_signalled(network, beacons), beacons, signals=True)
    lines = tuple(line.model_copy(update={"baud": _BAUD}) for line in site.settings.lines)
    site = site.with_settings(destinations=_DESTINATIONS, lines=lines)
    scheduler, watch = Scheduler(START), _Stopwatch()
    with tempfile.TemporaryDirectory() as folder:
        system = System(scheduler, site, database=Path(folder, "city.db"))
        for junction in system.roadside.junctions.values():
            junction.board.asleep = True  # they still answer the line
        say(f"Loading {len(site.beacons):,} beacons and {len(site.signals):,} signals.")
        with contextlib.closing(system.store):
            model, began = _model(site.network), time.perf_counter()
            system.central.start(lambda _: model)
            start_s, controller = time.perf_counter() - began, system.central.controller
            assert controller
            traffic = _Traffic(system, controller)
            scheduler.run_until(START + STEP_S - _CYCLE_S - 0.5)
            traffic.drive(START + STEP_S + _CYCLE_S)
            _watch(watch, controller)
            say("Running a cycle.")
            scheduler.run_until(START + STEP_S - 0.5)
            watch.seconds.clear()
            before = system.store.uplinks_stored
            scheduler.run_until(START + STEP_S + _CYCLE_S - 0.5)
            figures = _stages(watch.seconds) | {
                "uplinks_a_cycle": system.store.uplinks_stored - before,
                "tables_delivered": sum(
                    s.table_current for s in controller.statuses() if not s.signal
                ),
            }
            rate = traffic.burst(watch)
    sizes = {"beacons": len(site.beacons), "signals": len(site.signals)}
    more = {"uplinks_a_second": rate, "start_seconds": round(start_s, 1), "peak_mb": peak_mb()}
    return sizes | figures | more


def _watch(watch: _Stopwatch, controller: Controller) -> None:
    watch.watch("all", controller, "cycle", "collect")
    watch.watch("take_in", controller, "commit")
    watch.watch("estimate", controller.monitor, "assess")
    watch.watch("forecast", controller.forecaster, "update", "profile_s")
    watch.watch("route", controller.dispatcher.guide.strategy, "advise")
    watch.watch("plan_signals", controller.planner, "plans", "greens")
    for line in controller.lines:
        watch.watch("receive", line, "receive")
        watch.watch("pack_and_sign", line, "transmit")


def _stages(seconds: Counter[str]) -> dict[str, float]:
    stages = {
        name: seconds[name] for name in ("take_in", "estimate", "forecast", "route", "plan_signals")
    }
    stages["encode"] = seconds["all"] - sum(stages.values())
    stages["take_in"] += seconds["receive"]
    stages["pack_and_sign"] = seconds["pack_and_sign"]
    stages = {"cycle": sum(stages.values()), **stages}
    return {f"{name}_seconds": round(value, 2) for name, value in stages.items()}


class _Traffic:
    """Vehicles that wander from beacon to beacon, at speeds that vary."""

    def __init__(self, system: System, controller: Controller) -> None:
        self._system, self._controller = system, controller
        self._stretches = stretches = controller.monitor.stretches
        self._boards = np.array(list(system.site.beacons))
        self._usual_s = 5 + stretches.by_link @ np.nan_to_num(
            system.site.network.links.free_s, posinf=0
        )
        self._rng, self._vehicles = np.random.default_rng(0), 0

    def drive(self, until: float) -> None:
        """Send uplinks from now on, and fill the central's memory as if it had run all along."""
        scheduler, boards = self._system.scheduler, self._system.roadside.boards
        now, region, past = scheduler.now, self._system.site.settings.region, []
        for start in np.arange(now - MEMORY_S, until, _CYCLE_S):
            for row in zip(*(column.tolist() for column in self._trips(start)), strict=True):
                time_s, board, vehicle, previous, elapsed_s, goal = row
                if time_s < now:
                    past.append(Passage._make((*row, 0)))
                elif time_s < until:
                    uplink = ir.Uplink(
                        vehicle, goal, 0, 0, 0, previous, region, round(10 * elapsed_s)
                    )
                    scheduler.at(time_s, boards[board].ir.deliver, uplink.encode(), time_s)
                    scheduler.at(time_s, boards[board].sense, 0, True)
                    scheduler.at(time_s, boards[board].sense, 0, False, 0.4)
        self._controller.monitor.observe(Observations(past))

    def burst(self, watch: _Stopwatch) -> int:
        """Uplinks a second of the central's time, from full frames to committed rows."""
        system, scheduler = self._system, self._system.scheduler
        self._controller.cycle = lambda _: None  # type: ignore[method-assign, assignment]
        system.drain(120)
        for number in range(passes.BURST):
            for board in system.site.beacons:
                frame = ir.Uplink(self._vehicles + number + 1, 1).encode()
                when = scheduler.now + 0.01 * number
                scheduler.at(when, system.roadside.boards[board].ir.deliver, frame, when)
        watch.seconds.clear()
        before = system.store.uplinks_stored
        scheduler.run_until(scheduler.now + 1)
        system.drain(120)
        seconds = sum(watch.seconds[stage] for stage in ("take_in", "receive", "pack_and_sign"))
        return round((system.store.uplinks_stored - before) / seconds)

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
