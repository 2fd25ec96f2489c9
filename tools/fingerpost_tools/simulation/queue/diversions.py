"""Closed roads and speed signs in the queue engine, and the ways that drivers find round them."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import and_
from random import Random

from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.paths import Paths
from fingerpost_tools.simulation.queue.engine import QueueEngine
from fingerpost_tools.simulation.queue.state import Car
from fingerpost_tools.simulation.roads import Closure, Roads
from fingerpost_tools.simulation.vehicles import EVERYONE


class Diversions:
    def __init__(
        self, roads: Roads, engine: QueueEngine, scheduler: Scheduler, paths: Paths
    ) -> None:
        """The scenario starts now."""
        self._roads, self._engine, self._paths = roads, engine, paths
        self._in_force: dict[int, Closure] = {}
        self._barriers: frozenset[int] = frozenset()
        self.signed = {link for closure in roads.closures for link in closure.signed}
        for time_s, road, place, speed in roads.limits:
            speed = roads.roads[road].lanes[place].speed if speed is None else speed
            lane = engine.links[road].every_lane[place]
            scheduler.at(scheduler.now + time_s, engine.limit, lane, speed)
        for number, closure in enumerate(roads.closures):
            if closure.end_s > max(closure.start_s, 0):
                scheduler.at(scheduler.now + closure.start_s, self._change, number, True)
                scheduler.at(scheduler.now + closure.end_s, self._change, number, False)

    def put_barriers(self, links: Iterable[int]) -> None:
        """Any driver who comes to one finds a way round, if there is one."""
        self._barriers = frozenset(links)

    def barred(self, link: int) -> bool:
        return link in self._barriers

    def closed_to(self, kind: int) -> frozenset[int]:
        """The roads on which that class of vehicle has no lane now."""
        if not self._in_force:
            return frozenset()
        links = (self._engine.links[closure.road] for closure in self._in_force.values())
        return frozenset(
            link.index
            for link in links
            if not any(lane.classes & lane.open_to & kind for lane in link.lanes)
        )

    def entered(self, car: Car, link: int) -> None:
        if not (self._barriers or self._in_force):
            return
        ahead, known = car.route[car.at + 1 :], set[int]()
        if self._barriers and ahead[:1] and ahead[0] in self._barriers:
            known |= self._barriers
        for number, closure in self._in_force.items() if link in self.signed else ():
            if link in closure.signed and not closure.classes & car.kind:
                whole = not closure.barred or closure.road in self.closed_to(car.kind)
                if whole and Random(f"{car.trip.id} {number}").random() < closure.share:
                    known.add(closure.road)
        if not known.isdisjoint(ahead):
            points = (link, *(stop.link for stop in car.stops), car.route[-1])
            closed = self.closed_to(car.kind) | known
            self._engine.reroute(car, self._paths.route(car.kind, points, closed))

    def _change(self, number: int, begins: bool) -> None:
        closure = self._roads.closures[number]
        if begins:
            self._in_force[number] = closure
        else:
            del self._in_force[number]
        here = defaultdict(list)
        for other in self._in_force.values():
            for place in other.lanes if other.barred and other.road == closure.road else ():
                here[place].append(other.classes)
        for lane in self._engine.links[closure.road].every_lane:
            lane.open_to = reduce(and_, here[lane.place], EVERYONE)
