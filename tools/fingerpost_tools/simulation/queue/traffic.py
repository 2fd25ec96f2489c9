"""The queue engine's vehicles among the emulated beacons and detectors."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial

import numpy as np

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.unit import Unit
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.conflict_monitor import light_faults
from fingerpost_tools.simulation.demand.trips import make_trips
from fingerpost_tools.simulation.drivers import Driver, Fleet
from fingerpost_tools.simulation.queue.engine import QueueEngine
from fingerpost_tools.simulation.queue.roads import Car
from fingerpost_tools.simulation.queue.signals import connect, watch
from fingerpost_tools.simulation.run import Run
from fingerpost_tools.simulation.scenario import Journey, Outcome, Trip
from fingerpost_tools.simulation.sign_readers import SignReaders

_STEP_S = 10.0
_MOST_SHOWN = 3000
_LOOP_M = 2.0
_AFTER_QUEUE_MPS = 6.0


def run_queue(run: Run) -> Outcome:
    scenario, scheduler = run.scenario, run.scheduler
    trips, notes = make_trips(scenario, run.options, run.choice)
    traffic = QueueTraffic(
        scenario.network, scheduler, run.system, run.fleet, run.choice, scenario.begin_s
    )
    journeys, engine = traffic.add(trips), traffic.engine
    if stranded := len(trips) - engine.on_the_way:
        notes.append(f"{stranded} trips have no route, and count as unfinished.")
    engine.slow_down(run.blocks)
    monitors = watch(
        scenario.network, scheduler, run.system.roadside.junctions if run.system else {}
    )
    now_s = 0.0
    while now_s < run.end_s and engine.on_the_way:
        now_s = min(now_s + _STEP_S, run.end_s)
        scheduler.run_until(traffic.start + now_s)
        run.on_progress(now_s)
    engine.halt()
    by_link = np.array(engine.entries, dtype=float), np.array(engine.lost_s)
    return Outcome(
        journeys,
        run.end_s,
        engine.teleports,
        *by_link,
        notes=notes,
        light_faults=light_faults(monitors, scheduler.now),
    )


class QueueTraffic:
    def __init__(
        self,
        network: Network,
        scheduler: Scheduler,
        system: System | None,
        fleet: Fleet,
        choice: RouteChoice,
        begin_s: float = 0.0,
    ) -> None:
        """The scenario starts now."""
        self.start = scheduler.now
        self.engine = QueueEngine(
            network, scheduler, self.start, self if system else None, begin_s=begin_s
        )
        if system:
            connect(network, self.engine, scheduler, system.roadside.junctions.values())
        self._network = network
        self._system = system
        self._fleet = fleet
        self._choice = choice
        self._drivers: dict[Car, Driver] = {}
        self._readers = SignReaders(system) if system else None
        self._on_road: dict[Car, int] = {}  # each with a number of its own
        self._numbers = itertools.count()
        self._closed: frozenset[int] = frozenset()
        self._round: Callable[[int], tuple[Floats, Ints]] | None = None

    def add(self, trips: Iterable[Trip]) -> list[Journey]:
        """A trip with no route never starts, and stays unfinished."""
        links, journeys = self._network.links, []
        for trip in sorted(trips, key=lambda trip: trip.destination):  # one tree serves many
            equipped, complies, rng = self._fleet.draw(trip.id)
            route = trip.route or self._choice.choose(trip.origin, trip.destination, rng)
            od = (links.ids[trip.origin], links.ids[trip.destination])
            journeys.append(journey := Journey(trip.id, od, trip.depart_s))
            if not route:
                continue
            car = self.engine.add(trip, journey, route)
            if equipped and self._system:
                self._drivers[car] = Driver(journey, trip.destination, complies and not trip.stops)
        return journeys

    def entered(self, car: Car, link: int, speed: float, after_queue: bool) -> None:
        system = self._system
        if car not in self._on_road:
            self._on_road[car] = next(self._numbers)
        if self._readers and link in self._readers.sign_on:
            self._read_sign(car, self._readers)
        if not self._closed.isdisjoint(car.route[car.at + 1 : car.at + 2]):
            self._go_round(car)
        if not system or link not in system.beacon_on:
            return
        if after_queue:
            speed = min(speed, _AFTER_QUEUE_MPS)
        occupied_s = (car.trip.length_m + _LOOP_M) / speed
        lane = self.engine.entries[link]  # the lanes take turns
        system.sense(link, lane, True)
        system.sense(link, lane, False, occupied_s)
        if driver := self._drivers.get(car):
            system.pass_beacon(driver.unit(system), link, speed, partial(self._advise, car, driver))

    def arrived(self, car: Car) -> None:
        self._drivers.pop(car, None)
        del self._on_road[car]

    def close(self, links: Sequence[int]) -> None:
        """Put up barriers. Any driver who comes to one finds a way round, if there is one."""
        if (closed := frozenset(links)) != self._closed:
            link_s = self._network.links.free_s.copy()
            link_s[list(closed)] = np.inf
            router = Router(self._network, TravelTimes(link_s, self._network.turns.delay_s))
            self._closed, self._round = closed, lru_cache(256)(router.towards)

    def places(self) -> list[tuple[int, int, float, bool]]:
        """For each vehicle: its number, its link, how far along that, and whether it is guided."""
        now, links, found = self._system.scheduler.now if self._system else 0, self.engine.links, []
        for car, number in itertools.islice(self._on_road.items(), _MOST_SHOWN):
            link, share = links[car.route[car.at]], 0.0
            if car.entered <= now:
                ahead = next((n.queue.index(car) for n in link.lanes if car in n.queue), None)
                ahead = min(len(lane.queue) for lane in link.lanes) if ahead is None else ahead
                room = 1 - (ahead + 1) * car.space_m / max(
                    self._network.links.length_m[link.index], 1
                )
                share = max(min((now - car.entered) / max(car.ready - car.entered, 1e-9), room), 0)
            found.append((number, link.index, round(share, 3), car.journey.guided))
        return found

    def _read_sign(self, car: Car, readers: SignReaders) -> None:
        guided = car in self._drivers and self._fleet.guided
        if not (guided or car.trip.stops) and self._fleet.reads_signs(car.trip.id):
            self.engine.reroute(car, readers.advice(car.route[car.at :]))

    def _go_round(self, car: Car) -> None:
        assert self._round
        (seconds, following), route = self._round(car.route[-1]), [car.route[car.at]]
        while np.isfinite(seconds[route[0]]) and route[-1] != car.route[-1]:
            route.append(int(following[route[-1]]))
        if len(route) > 1:
            self.engine.reroute(car, route)

    def _advise(self, car: Car, driver: Driver, unit: Unit) -> None:
        route = driver.advice(unit, unit.board.scheduler.now - self.start, self._choice)
        if route and self._closed.isdisjoint(route[1:2]) and self.engine.reroute(car, route):
            driver.journey.guided = True
