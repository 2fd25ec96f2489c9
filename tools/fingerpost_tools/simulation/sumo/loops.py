"""Induction loops: placing them in SUMO, and passing on what they saw, each at its exact time."""

import itertools
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterator
from typing import Any

from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.sumo.inputs import node

Listener = Callable[[str, bool], None]  # told the vehicle, and whether it has come or gone


class Loops:
    def __init__(self, sumo: Any, scheduler: Scheduler, begin_s: float) -> None:
        self._sumo = sumo
        # Every loop is asked at every step, and libsumo's wrapper is a third of that time.
        bare = getattr(sumo._libsumo, "inductionloop_getLastStepVehicleNumber", None)
        self._vehicles_on = bare or sumo.inductionloop.getLastStepVehicleNumber
        self._scheduler = scheduler
        self._clock_shift = scheduler.now - begin_s
        self._places: dict[tuple[str, float, float], str] = {}
        self._listeners: dict[str, list[Listener]] = {}
        self._on_loop: dict[str, set[str]] = {}

    def add(self, lane: str, at_m: float, listener: Listener, length_m: float = 0.0) -> None:
        loop = self._places.setdefault((lane, at_m, length_m), f"fingerpost{len(self._places)}")
        self._listeners.setdefault(loop, []).append(listener)
        self._on_loop[loop] = set()

    def elements(self) -> Iterator[ET.Element]:
        for (lane, at_m, length_m), loop in self._places.items():
            place = {"lane": lane, "pos": at_m, "length": length_m, "friendlyPos": True}
            yield node("inductionLoop", id=loop, period=300, file="NUL", **place)

    def read(self) -> None:
        """Schedule what the loops saw in SUMO's last step."""
        api, at, shift = self._sumo.inductionloop, self._scheduler.at, self._clock_shift
        loops = self._listeners
        for loop in itertools.compress(loops, map(self._vehicles_on, loops)):
            was_on, now_on = self._on_loop[loop], set()
            for vehicle, _, entered_s, left_s, _ in api.getVehicleData(loop):
                for listener in loops[loop]:
                    if vehicle not in was_on:
                        at(entered_s + shift, listener, vehicle, True)
                    if left_s >= 0:
                        at(left_s + shift, listener, vehicle, False)
                if left_s < 0:
                    now_on.add(vehicle)
            self._on_loop[loop] = now_on
