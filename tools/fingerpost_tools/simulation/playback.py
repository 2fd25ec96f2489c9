"""Emulated traffic played against the real clock, for the console to show and to steer."""

import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import link_number
from fingerpost_firmware.vehicle.display import describe
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.unit import Unit
from fingerpost_tools.simulation.queue.traffic import QueueTraffic

_TICK_S = 0.05
_PICTURE_EVERY_S = 0.2
_WATCHED_FOR_S = 3.0
_MOST_STEP_S = 2.0  # of simulated time at once, so that a stop takes effect even when it lags
_ASKING_S = 0.5
_PATIENCE_S = 10.0


class Playback:
    """Its public methods, but for `play`, are for other threads."""

    def __init__(self, system: System, traffic: QueueTraffic, speed: float) -> None:
        self.speed = speed
        self.paused = False
        self.story = ""
        self._system = system
        self._traffic = traffic
        self._vehicles: list[tuple[int, int, float, bool]] = []
        self._watched = self._pictured = -math.inf
        self._questions: queue.SimpleQueue[tuple[int, int, Future[dict[str, Any]]]]
        self._questions = queue.SimpleQueue()

    def picture(self) -> dict[str, Any]:
        self._watched = time.monotonic()
        pace = {"speed": self.speed if self.speed < math.inf else None, "paused": self.paused}
        attached = [board.picture() for board in self._system.attached]
        return {"vehicles": self._vehicles, "story": self.story, "attached": attached, **pace}

    def ask(self, beacon: int, destination: int) -> dict[str, Any]:
        answer: Future[dict[str, Any]] = Future()
        self._questions.put((beacon, destination, answer))
        try:
            return answer.result(_PATIENCE_S)
        except TimeoutError:
            raise InputError("The emulator is busy. Try again, or lower its speed.") from None

    def play(self, until: float, stop: threading.Event, after_step: Callable[[], None]) -> None:
        """To the scheduler's time `until`. At an infinite speed it never waits."""
        scheduler, controller = self._system.scheduler, self._system.central.controller
        assert controller
        owed_s, last = 0.0, time.monotonic()
        while scheduler.now < until and not stop.is_set():
            now = time.monotonic()
            owed_s = (
                0.0 if self.paused else min(owed_s + (now - last) * self.speed, 10 * self.speed)
            )
            step_s, last = min(owed_s, _MOST_STEP_S) if self.speed < math.inf else _MOST_STEP_S, now
            scheduler.run_until(min(scheduler.now + step_s, until))
            owed_s -= step_s
            self._traffic.close(controller.requests.closed(scheduler.now))
            while not self._questions.empty():
                self._answer(*self._questions.get())
            if now - self._pictured >= _PICTURE_EVERY_S:
                self._pictured = now
                controller.publish()
                if now - self._watched < _WATCHED_FOR_S:
                    self._vehicles = self._traffic.places()
            after_step()
            if owed_s <= 0:
                stop.wait(_TICK_S)

    def _answer(self, beacon: int, destination: int, answer: "Future[dict[str, Any]]") -> None:
        system, network = self._system, self._system.site.network
        unit: Unit = system.equip(destination)
        unit.trip.name = network.links.names[destination] or network.links.ids[destination]
        system.pass_beacon(unit, system.site.beacons[beacon], 10.0, lambda _: None)
        system.scheduler.run_while(lambda: not unit.trip.answer, _ASKING_S, 0.02)
        reply = unit.trip.answer
        answer.set_result(
            {
                "links": [network.links.ids[n - link_number(0)] for n in reply.links()]
                if reply
                else [],
                "display": describe(unit.trip, unit.trip.heard_ms),
            }
        )
