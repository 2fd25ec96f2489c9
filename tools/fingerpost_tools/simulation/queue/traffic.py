"""The queue engine's vehicles among the emulated beacons and detectors."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from functools import partial
from random import Random

import numpy as np

from fingerpost_central.network.model import Network
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.unit import Unit
from fingerpost_tools.simulation.choice import Route, RouteChoice
from fingerpost_tools.simulation.conflict_monitor import light_faults
from fingerpost_tools.simulation.demand.trips import make_demand
from fingerpost_tools.simulation.derived_roads import roads_of
from fingerpost_tools.simulation.drivers import Driver, Fleet
from fingerpost_tools.simulation.paths import Paths
from fingerpost_tools.simulation.queue.diversions import Diversions
from fingerpost_tools.simulation.queue.doubts import doubts
from fingerpost_tools.simulation.queue.engine import QueueEngine
from fingerpost_tools.simulation.queue.lights import OwnControl, heads_of, programs_of
from fingerpost_tools.simulation.queue.signals import connect, watch
from fingerpost_tools.simulation.queue.state import Car
from fingerpost_tools.simulation.queue.walkers import Walkers
from fingerpost_tools.simulation.roads import Roads
from fingerpost_tools.simulation.run import Run
from fingerpost_tools.simulation.scenario import Journey, Outcome, Trip
from fingerpost_tools.simulation.scores import bus_scores
from fingerpost_tools.simulation.sign_readers import SignReaders
from fingerpost_tools.simulation.timetable import by_signal
from fingerpost_tools.simulation.vehicles import CARS, CLASSES

_STEP_S = 10.0
_MOST_SHOWN = 3000
_LOOP_M, _LOOP_AT_M = 2.0, 10.0
_LOOK_EVERY_S, _MEMORY_S = 30.0, 180.0  # of the speeds that informed drivers know
_BUSES = CLASSES["bus"] | CLASSES["tram"]
_FACTORS = (0.2, 2.0)


def run_queue(run: Run) -> Outcome:
    scenario, scheduler = run.scenario, run.scheduler
    network, size = scenario.network, len(scenario.network.links)
    trips, walks, notes = make_demand(scenario, run.options, run.choice)
    if run.options.choice_weights:
        trips = [trip._replace(informed=False) for trip in trips]
    roads = scenario.roads or roads_of(network)
    roads = dataclasses.replace(roads, programs={**roads.programs, **by_signal(scenario)})
    traffic = QueueTraffic(
        network, scheduler, run.system, run.fleet, run.choice, scenario.begin_s, roads
    )
    journeys, engine = traffic.add(trips), traffic.engine
    engine.slow_down(run.blocks)
    walkers, rng = (
        Walkers(traffic.roads.footways, engine.crossings, scheduler),
        Random(run.options.seed),
    )
    if lost := sum(not walkers.add(walk, rng) for walk in walks):
        notes.append(f"{lost:,} walks have no way along sidewalks and crossings, and are left out.")
    monitors = watch(network, scheduler, run.system.roadside.junctions if run.system else {})
    now_s = 0.0
    while now_s < run.end_s and (engine.on_the_way or traffic.to_come or walkers.on_the_way):
        now_s = min(now_s + _STEP_S, run.end_s)
        scheduler.run_until(traffic.start + now_s)
        run.on_progress(now_s)
    engine.halt()
    if stranded := traffic.stranded:
        notes.append(
            f"{len(stranded)} trips have no route, and count as unfinished. "
            f"The first is from {stranded[0].od[0]!r} to {stranded[0].od[1]!r}."
        )
    if traffic.shut_out:
        notes.append(
            f"{traffic.shut_out:,} trips set out while closures leave them no way. Here they wait "
            "for the road to open. SUMO refuses such a trip, or strands it."
        )
    for journey in journeys if len(engine.links) > size else ():
        if max(journey.links, default=0) >= size:  # only the network's links are reported
            times = zip(journey.links, journey.left_s, strict=False)
            journey.left_s = [left_s for link, left_s in times if link < size]
            journey.links = [link for link in journey.links if link < size]
    outcome = Outcome(
        journeys,
        run.end_s,
        engine.teleports,
        np.array(engine.entries[:size], dtype=float),
        np.array(engine.lost_s[:size]),
        walkers.scores()
        | bus_scores(
            {trip.id for trip in trips if trip.vehicle.kind & _BUSES}, journeys, run.end_s
        ),
        notes=[*traffic.roads.notes, *notes],
        light_faults=light_faults(monitors, scheduler.now),
    )
    outcome.notes += doubts(trips, outcome)
    return outcome


class QueueTraffic:
    def __init__(
        self,
        network: Network,
        scheduler: Scheduler,
        system: System | None,
        fleet: Fleet,
        choice: RouteChoice,
        begin_s: float = 0.0,
        roads: Roads | None = None,
    ) -> None:
        """The scenario starts now."""
        self.start = scheduler.now
        self.roads = roads = roads or roads_of(network)
        self.engine = engine = QueueEngine(roads, scheduler, self.start)
        self.stranded: list[Journey] = []  # they have no route, never start and stay unfinished
        self.to_come = 0  # trips that will look for their route as they set out
        self.shut_out = 0  # that set out while closures left them no way
        self._network = network
        self._scheduler = scheduler
        self._system = system
        self._fleet = fleet
        self._choice = choice
        self._readers = SignReaders(system) if system else None
        self._paths = Paths(roads)
        self._diversions = Diversions(roads, engine, scheduler, self._paths)
        self._moving, self._looked = np.ones(len(roads.roads)), self.start - _LOOK_EVERY_S
        boards, programs = system.roadside.junctions if system else {}, programs_of(network, roads)
        for name, heads in heads_of(engine, scheduler).items():
            if name in boards:
                connect(roads, engine, scheduler, boards[name], heads)
            elif name in programs:
                OwnControl(heads, programs[name], engine, scheduler, begin_s)
        self._watch(self._diversions.signed)
        if system and self._readers:
            self._watch((*system.beacon_on, *self._readers.sign_on))

    def add(self, trips: Iterable[Trip]) -> list[Journey]:
        roads, journeys = self.roads.roads, []
        for trip in sorted(trips, key=lambda trip: trip.destination):  # one tree serves many
            od = (roads[trip.origin].id, roads[trip.destination].id)
            journeys.append(journey := Journey(trip.id, od, trip.depart_s))
            if not trip.route and (trip.informed or trip.stops or trip.vehicle.kind != CARS):
                self.to_come += 1
                self._scheduler.at(self.start + trip.depart_s, self._set_out, trip, journey)
            else:
                self._launch(trip, journey)
        return journeys

    def close(self, links: Sequence[int]) -> None:
        """Put up barriers. Any driver who comes to one finds a way round, if there is one."""
        self._diversions.put_barriers(links)
        turns = self._network.turns
        self._watch(turns.source[np.isin(turns.target, links)].tolist() if links else ())

    def places(self) -> list[tuple[int, int, float, bool]]:
        """For each vehicle: its number, its link, how far along that, and whether it is guided."""
        now, found = self._scheduler.now, []
        lanes = (
            lane for link in self.engine.links[: len(self._network.links)] for lane in link.lanes
        )
        cars = ((lane, *each) for lane in lanes if lane.cars for each in enumerate(lane.cars, 1))
        for lane, place, car in itertools.islice(cars, _MOST_SHOWN):
            to_go_m = max(place * car.space_m, (car.ready - now) * lane.limit / lane.link.slowness)
            share = max(1 - to_go_m / max(lane.link.length_m, 1), 0)
            found.append((car.number, lane.link.index, round(share, 3), car.journey.guided))
        return found

    def _watch(self, links: Iterable[int]) -> None:
        for link in links:
            self.engine.links[link].on_entry = self._entered

    def _set_out(self, trip: Trip, journey: Journey) -> None:
        """By the way that is fastest now, and that is open if any is."""
        self.to_come -= 1
        if (since_s := self._scheduler.now - self._looked) >= _LOOK_EVERY_S:
            self._look(since_s)
        kind, points = (
            trip.vehicle.kind,
            (trip.origin, *(s.link for s in trip.stops), trip.destination),
        )
        route = self._paths.route(kind, points, self._diversions.closed_to(kind))
        if not route and (route := self._paths.route(kind, points)):
            self.shut_out += 1
        self._launch(trip, journey, route)

    def _look(self, since_s: float) -> None:
        """A link's speed goes by the share of its vehicles that move, averaged over a while."""
        now, moving = self._scheduler.now, np.ones(len(self._moving))
        for link in self.engine.links:
            if ready := [car.ready for lane in link.lanes for car in lane.cars]:
                moving[link.index] = sum(time > now for time in ready) / len(ready)
        self._moving += (moving - self._moving) * min(1.5 * since_s / _MEMORY_S, 1)
        self._looked = now
        free_s = self._paths.free_s.copy()
        for link in {self.engine.links[limit.road] for limit in self.roads.limits}:
            free_s[link.index] = link.length_m / max(lane.limit for lane in link.lanes)
        self._paths.expect(free_s / self._moving.clip(0.01))

    def _launch(self, trip: Trip, journey: Journey, route: Route | None = None) -> None:
        equipped, complies, rng = self._fleet.draw(trip.id)
        if route is None:
            route = trip.route or self._choice.choose(trip.origin, trip.destination, rng)
        if not route:
            self.stranded.append(journey)
            return
        car = self.engine.add(trip, journey, route, _speed_factor(trip, rng))
        if equipped and self._system and trip.destination < len(self._network.links):
            car.driver = Driver(journey, trip.destination, complies and self._is_free(car))

    def _is_free(self, car: Car) -> bool:
        """A vehicle keeps its own route if it has stops, or uses roads that cars may not."""
        route = car.route
        return not (
            car.trip.stops or max(route) >= len(self._network.links) or route[-1] in route[:-1]
        )

    def _entered(self, car: Car, link: int, speed: float) -> None:
        system = self._system
        if self.engine.halted:
            return
        if car.route[car.at] == link:
            if self._readers and link in self._readers.sign_on:
                self._read_sign(car, self._readers)
            self._diversions.entered(car, link)
        if not system or link not in system.beacon_on:
            return
        speed = min((speed**2 + 2 * car.accel * _LOOP_AT_M) ** 0.5, max(speed, car.speed, 3.0))
        lane = self.engine.entries[link]  # the lanes take turns
        system.sense(link, lane, True)
        system.sense(link, lane, False, (car.length_m + _LOOP_M) / speed)
        if driver := car.driver:
            system.pass_beacon(driver.unit(system), link, speed, partial(self._advise, car, driver))

    def _read_sign(self, car: Car, readers: SignReaders) -> None:
        guided = car.driver and self._fleet.guided
        if not guided and self._is_free(car) and self._fleet.reads_signs(car.trip.id):
            self._follow(car, readers.advice(car.route[car.at :]))

    def _advise(self, car: Car, driver: Driver, unit: Unit) -> None:
        route = driver.advice(unit, self._scheduler.now - self.start, self._choice)
        if route and not any(map(self._diversions.barred, route[1:2])) and self._follow(car, route):
            driver.journey.guided = True

    def _follow(self, car: Car, route: Route) -> bool:
        """A lorry, say, cannot take a road that is for cars only."""
        turns = itertools.pairwise(route) if car.kind != CARS else ()
        if not all(self.roads.joins(*turn, car.kind) for turn in turns):
            return False
        return self._diversions.closed_to(car.kind).isdisjoint(route[1:]) and self.engine.reroute(
            car, route
        )


def _speed_factor(trip: Trip, rng: Random) -> float:
    vehicle = trip.vehicle
    if not vehicle.spread:
        return max(vehicle.factor, 0.01)
    return min(
        max(rng.gauss(vehicle.factor, vehicle.spread), _FACTORS[0]),
        max(_FACTORS[1], vehicle.factor),
    )
