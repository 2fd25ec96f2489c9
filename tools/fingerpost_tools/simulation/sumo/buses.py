"""SUMO's buses and trams at signals: the time that they lose, and their requests for priority."""

from typing import Any

from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.unit import Unit
from fingerpost_tools.simulation.scenario import Journey

_ASK_AT_M = 110.0  # where a signal's IR head stands, unless a stop comes after that
_NEAR_M = 200.0  # time lost so near a signal is put down to it


class _Bus:
    def __init__(self, unit: Unit | None) -> None:
        self.unit = unit
        self.asked = ""  # the signal, until it has been passed


class SumoBuses:
    def __init__(self, sumo: Any, priority: System | None) -> None:
        """With `priority`, every bus is enrolled with that system's signals."""
        self.buses: set[str] = set()
        self._api = sumo.vehicle
        self._step_s = sumo.simulation.getDeltaT
        self._system = priority
        self._running: dict[str, _Bus] = {}
        self._lost_s = 0.0

    def departed(self, journey: Journey) -> None:
        if self._api.getVehicleClass(journey.id) not in ("bus", "tram"):
            return
        heads = [(signal, head) for signal, head, _, _ in self._api.getNextTLS(journey.id)]
        unit = self._system.enrol(heads) if self._system else None
        self._running[journey.id] = _Bus(unit)
        self.buses.add(journey.id)

    def arrived(self, vehicle: str) -> None:
        self._running.pop(vehicle, None)

    def step(self) -> None:
        api = self._api
        for vehicle, bus in self._running.items():
            if not api.getLaneID(vehicle):  # being teleported
                continue
            signal, _, metres, _ = next(iter(api.getNextTLS(vehicle)), ("", 0, 1e9, ""))
            near = metres < _NEAR_M and not self._stops_within(vehicle, metres)
            if near:
                lost = 1 - api.getSpeed(vehicle) / api.getAllowedSpeed(vehicle)
                self._lost_s += max(lost, 0) * self._step_s()
            if self._system and bus.unit:
                if bus.asked and bus.asked != signal:
                    self._system.pass_signal(bus.unit, bus.asked)
                    bus.asked = ""
                elif not bus.asked and near and metres <= _ASK_AT_M:
                    self._system.pass_signal(bus.unit, signal)
                    bus.asked = signal

    def signal_delay_s(self) -> float:
        """For each bus."""
        return self._lost_s / len(self.buses)

    def _stops_within(self, vehicle: str, metres: float) -> bool:
        for stop in self._api.getStops(vehicle, 1):
            away_m = self._api.getDrivingDistance(
                vehicle, stop.lane.rpartition("_")[0], stop.endPos
            )
            return bool(self._api.isStopped(vehicle) or 0 <= away_m < metres)
        return False
