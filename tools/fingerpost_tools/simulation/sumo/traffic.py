"""SUMO's vehicles among the emulated beacons and detectors.

Each lane of a beacon's link gets an induction loop near its start. What the loop sees goes to the
board's detector input, and an equipped vehicle that reaches it passes under the beacon.
"""

import itertools
from functools import partial
from typing import Any

from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.unit import Unit
from fingerpost_tools.simulation.choice import Route
from fingerpost_tools.simulation.drivers import Driver
from fingerpost_tools.simulation.run import Run
from fingerpost_tools.simulation.scenario import Journey
from fingerpost_tools.simulation.sign_readers import SignReaders
from fingerpost_tools.simulation.sumo.lanes import LaneGraph
from fingerpost_tools.simulation.sumo.loops import Loops

_LOOP_AT_M = 10.0  # past the front of a vehicle that has just been inserted
_BRAKING = 4.5
_LANE_CHANGE_M, _LANE_CHANGE_S = 15.0, 2.0


class SumoTraffic:
    def __init__(self, sumo: Any, run: Run, system: System, lanes: LaneGraph, loops: Loops) -> None:
        self._sumo = sumo
        self._run = run
        self._system = system
        self._network = network = run.scenario.network
        self._start = run.scheduler.now
        self._drivers: dict[str, Driver] = {}
        self._routes: dict[str, Route] = {}  # from where it was last changed
        self._readers = SignReaders(system)
        self._reading: set[str] = set()
        for link in self._readers.sign_on:
            for lane in lanes.of_link(link):
                loops.add(
                    lane,
                    min(_LOOP_AT_M, network.links.length_m[link] / 2),
                    partial(self._read, link),
                )
        for link in system.beacon_on:
            at_m = min(_LOOP_AT_M, network.links.length_m[link] / 2)
            for place, lane in enumerate(lanes.of_link(link)):
                loops.add(lane, at_m, partial(self._sense, link, place))

    def departed(self, journey: Journey, edges: tuple[str, ...]) -> None:
        """A vehicle keeps its own route if it has stops, or uses roads that cars may not."""
        equipped, complies, _ = self._run.fleet.draw(journey.id)
        index, vehicle = self._network.link_index, self._sumo.vehicle
        fleet = self._run.fleet
        reads = (
            self._readers.sign_on
            and not (equipped and fleet.guided)
            and fleet.reads_signs(journey.id)
        )
        if (equipped or reads) and edges[-1] in index:
            route = self._routes[journey.id] = tuple([index.get(edge, -1) for edge in edges])
            bound = vehicle.getStops(journey.id, 1) or vehicle.getVia(journey.id)
            free = not (bound or -1 in route or route[-1] in route[:-1])
            if equipped:
                self._drivers[journey.id] = Driver(journey, route[-1], complies and free)
            if reads and free:
                self._reading.add(journey.id)

    def arrived(self, vehicle: str) -> None:
        self._drivers.pop(vehicle, None)
        self._routes.pop(vehicle, None)
        self._reading.discard(vehicle)

    def _read(self, link: int, vehicle: str, present: bool) -> None:
        route = self._routes[vehicle] if present and vehicle in self._reading else ()
        if link in route and (advice := self._readers.advice(route[route.index(link) :])):
            self._follow(vehicle, advice)

    def _sense(self, link: int, lane: int, vehicle: str, present: bool) -> None:
        self._system.sense(link, lane, present)
        if present and (driver := self._drivers.get(vehicle)):
            speed, advise = self._sumo.vehicle.getSpeed(vehicle), partial(self._advise, vehicle)
            self._system.pass_beacon(driver.unit(self._system), link, speed, advise)

    def _advise(self, vehicle: str, unit: Unit) -> None:
        driver = self._drivers.get(vehicle)
        route = driver and driver.advice(
            unit, self._run.scheduler.now - self._start, self._run.choice
        )
        if driver and route and self._follow(vehicle, route):
            driver.journey.guided = True

    def _follow(self, vehicle: str, route: Route) -> bool:
        """Take up `route` if the vehicle still can. If not, the next beacon gives another."""
        if self._routes[vehicle][-len(route) :] == route:
            return True
        api, ids = self._sumo.vehicle, self._network.links.ids
        ahead = api.getRoute(vehicle)[api.getRouteIndex(vehicle) :]
        here = self._network.link_index[ahead[0]]
        if here not in route or not api.getLaneID(vehicle):  # past the turn, or being teleported
            return False
        route = route[route.index(here) :]
        edges = tuple(ids[link] for link in route)
        shared = sum(1 for _ in itertools.takewhile(bool, map(str.__eq__, ahead, edges)))
        if shared < len(edges) and not self._in_time(vehicle, route[:shared], edges[shared]):
            return False
        try:
            api.setRoute(vehicle, edges)
            if not api.isRouteValid(vehicle):  # a lorry, say, on a road for cars only
                api.setRoute(vehicle, ahead)
                return False
        except self._sumo.TraCIException:
            return False
        self._routes[vehicle] = route
        return True

    def _in_time(self, vehicle: str, shared: Route, turn_to: str) -> bool:
        """Whether there is room to brake, and to change lanes, before the routes part."""
        api, links = self._sumo.vehicle, self._network.links
        lane, speed = api.getLaneID(vehicle), api.getSpeed(vehicle)
        in_junction = lane.startswith(":")
        if in_junction and len(shared) == 1:
            return False
        room_m = links.length_m[list(shared[1:])].sum()
        room_m += self._sumo.lane.getLength(lane) - api.getLanePosition(vehicle)
        lined_up = links.lanes[shared[-1]] == 1 or (
            len(shared) == 1
            and any(
                link[0].rpartition("_")[0] == turn_to for link in self._sumo.lane.getLinks(lane)
            )
        )
        needed_m = 0.0 if lined_up else _LANE_CHANGE_M + _LANE_CHANGE_S * speed
        return bool(room_m >= max(needed_m, speed**2 / (2 * _BRAKING)))
