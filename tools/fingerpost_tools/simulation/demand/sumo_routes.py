"""SUMO's vehicles, trips and flows, for the queue engine. SUMO reads them for itself."""

import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import InputError
from fingerpost_tools.simulation.choice import Route
from fingerpost_tools.simulation.demand import sumo_flows
from fingerpost_tools.simulation.demand.sumo_flows import FLOWS, SINGLE, Flow
from fingerpost_tools.simulation.demand.sumo_named import Named
from fingerpost_tools.simulation.demand.sumo_people import PEOPLE, People, stages
from fingerpost_tools.simulation.demand.sumo_ways import Ways
from fingerpost_tools.simulation.demand.zones import check_trips
from fingerpost_tools.simulation.derived_roads import roads_of
from fingerpost_tools.simulation.footways import Walk
from fingerpost_tools.simulation.scenario import Scenario, Stop, Trip
from fingerpost_tools.simulation.sumo_files.config import Config
from fingerpost_tools.simulation.sumo_files.elements import read_elements, tagged
from fingerpost_tools.simulation.sumo_files.left_out import left_out

_PLANS = (
    "people have parts of their plans left out by the queue engine, "
    "which runs only a first drive, or walks from edge to edge before any ride or stop."
)
_AT_RANDOM = "flows are random, so their vehicles differ by chance from those that SUMO draws."
_TRIGGERED = "vehicles or flows that wait for a load to start are left out by the queue engine."


class SumoDemand:
    def __init__(self, scenario: Scenario, paths: Sequence[Path], seed: int) -> None:
        """`paths` are route files. The scenario's additional files may have vehicles too."""
        encoding = scenario.choices.encoding
        self._config = config = Config(scenario.sumo.config, encoding)
        self._begin_s, self._rng = scenario.begin_s, random.Random(seed)
        routes = read_elements(paths, encoding)
        self._elements = read_elements(scenario.sumo.additional, encoding) + routes
        spread = config.number("default.speeddev", -1.0, least=-1.0)
        self._named = Named(self._elements, self._rng, spread)
        self._roads = scenario.roads or roads_of(scenario.network)
        self._people = People(self._roads.footways, self._named)
        self.walks: list[Walk] = []  # once the trips have been read
        self._ways = Ways(scenario.network, self._roads, self._named)
        # A network from another format has only the cars' roads, so its gaps need be no mistake.
        self._lenient = config.flag("ignore-route-errors") or not scenario.roads
        self._unknown = left_out(routes)
        self._skipped: Counter[str] = Counter()
        self._errors: list[str] = []
        self._loaded = 0

    def notes(self) -> list[str]:
        notes = self._unknown + [f"{count:,} {why}" for why, count in self._skipped.items()]
        if errors := self._errors:
            notes.append(f"{len(errors):,} vehicles are left out. The first: {errors[0]}")
        return notes

    def trips(self, until_s: float, scale: float) -> list[Trip]:
        """Those that set out within `until_s` of the scenario's start."""
        trips: list[Trip] = []
        scale *= self._config.number("scale", 1.0)
        for element in tagged(self._elements, *SINGLE, *FLOWS):
            if not sumo_flows.is_timed(element):
                self._skipped[_TRIGGERED] += 1
                continue
            person = element.tag in PEOPLE
            driven, suffix = self._people.drive(element) if person else (element, "")
            so_far = len(trips) + len(self.walks)
            for name, time_s, first_s in self._departures(element, until_s, scale, so_far):
                if person:
                    walk, done = (None, 1) if driven else self._people.walk(element, time_s)
                    self.walks += [walk] if walk else []
                    self._skipped.update([_PLANS] * (done < len(stages(element))))
                if not driven:
                    continue
                kind = self._type(driven)
                try:
                    trips.append(self._trip(driven, kind, name + suffix, time_s, first_s))
                except InputError as error:
                    if not self._lenient:
                        raise
                    self._errors.append(str(error))
        if self._errors and not trips:
            raise InputError(self._errors[0])
        return trips

    def _departures(
        self, element: Element, until_s: float, scale: float, so_far: int
    ) -> Iterator[tuple[str, float, float]]:
        """Each one's name and its time, and that of the first, from the scenario's start."""
        name, begin_s = element.text("id"), self._begin_s
        scale *= self._type(element).number("scale", 1.0)
        if element.tag in FLOWS:
            end_s = self._config.seconds("end", -1.0)
            flow = Flow.read(element, begin_s, end_s if end_s >= 0 else math.inf)
            check_trips(element.path, so_far + scale * flow.expected(begin_s + until_s))
            self._skipped.update([_AT_RANDOM] * flow.at_random)
            times = (t for t in flow.times(scale, begin_s + until_s, self._rng) if t >= begin_s)
            for number, time_s in enumerate(times):
                yield f"{name}.{number}", time_s - begin_s, flow.begin_s - begin_s
        elif 0 <= (time_s := sumo_flows.departure(element, begin_s) - begin_s) < until_s:
            check_trips(element.path, so_far + scale)
            for copy in range(sumo_flows.copies(scale, self._loaded)):
                yield f"{name}.{copy}" if copy else name, time_s, time_s
            self._loaded += element.tag not in PEOPLE

    def _type(self, element: Element) -> Element:
        name = element.get("type", "DEFAULT_VEHTYPE")
        return self._named.draw(self._named.find(element, "vType", name))

    def _trip(
        self, element: Element, kind: Element, name: str, depart_s: float, first_s: float
    ) -> Trip:
        vehicle, ways = self._named.vehicle(kind), self._ways
        if element.get("speedFactor"):
            vehicle = vehicle._replace(factor=element.number("speedFactor"), spread=0.0)
        clock_s = depart_s - first_s - self._begin_s  # a flow's timetable moves with each vehicle
        stops = list(ways.stops(element, clock_s)) if element.children else []
        inner = next(tagged(element.children, "route", "routeDistribution"), None)
        route: Route = ()
        if inner or element.get("route"):
            given = self._named.draw(
                inner or self._named.find(element, "route", element.get("route"))
            )
            route = self._driven_part(element, ways.route(given, vehicle.kind))
            if given.children:  # the timetable of a route of its own starts as the vehicle does
                stops[:0] = ways.stops(given, clock_s if given is inner else depart_s)
            stops = self._on_route(element, stops, route)
            stops += [Stop(route[-1])] * bool(element.get("via"))
            ends = route[0], route[-1]
        else:
            stops = _in_order(ways.via(element), stops)
            passed = (stops[0].link, stops[-1].link) if stops else (-1, -1)
            ends = ways.ends(element, vehicle.kind, *passed)
        start_m = self._position(element, "departPos", ends[0])
        end_m = self._position(element, "arrivalPos", ends[1])
        speed = self._speed(element, ends[0])
        lane = element.get("departLane") or self._config.text("default.departlane")
        place = int(lane) if lane.isdecimal() else 0 if lane == "first" else None
        return Trip(
            name, depart_s, *ends, route, vehicle, tuple(stops), True, speed, start_m, end_m, place
        )

    def _driven_part(self, element: Element, route: Route) -> Route:
        def place(name: str, default: int, least: int) -> int:
            if element.get(name) == "random":
                return self._rng.randrange(least, len(route))
            stated = int(element.number(name, default))
            return stated if least <= stated < len(route) else default

        first = place("departEdge", 0, 0)
        return route[first : place("arrivalEdge", len(route) - 1, first) + 1]

    def _on_route(self, element: Element, stops: list[Stop], route: Route) -> list[Stop]:
        """Stops that lie before a late start or after an early end are passed over."""
        cut = element.get("departEdge") or element.get("arrivalEdge")
        kept, at = [], 0
        for stop in stops:
            try:
                at = route.index(stop.link, at)
                kept.append(stop)
            except ValueError:
                if not cut:
                    edge = self._roads.roads[stop.link].id
                    raise element.error(
                        f"stops on edge {edge!r}, which is not ahead on its route. Move the stop."
                    ) from None
        return kept

    def _position(self, element: Element, name: str, link: int) -> float | None:
        if not (text := element.get(name)):
            return None
        length_m = self._roads.roads[link].length_m
        if text[0].isalpha():
            share = self._rng.random() if text.startswith("random") else None
            share = 0.5 if text == "center" else share
            return None if share is None else share * length_m
        return self._ways.along(link, element.number(name, least=-math.inf))

    def _speed(self, element: Element, link: int) -> float:
        text = element.get("departSpeed") or self._config.text("default.departspeed") or "max"
        if text == "random":
            return self._rng.random() * max(lane.speed for lane in self._roads.roads[link].lanes)
        if text[0].isalpha():
            return math.inf
        if element.get("departSpeed"):
            return element.number("departSpeed")
        return self._config.number("default.departspeed", 0.0)


def observed_routes(scenario: Scenario, path: Path) -> list[Route]:
    """The routes that the vehicles of a file drove, if they kept to the cars' roads."""
    trips = SumoDemand(scenario, [path], 0).trips(math.inf, 1.0)
    return [t.route for t in trips if t.route and max(t.route) < len(scenario.network.links)]


def _in_order(via: list[int], stops: list[Stop]) -> list[Stop]:
    """Each stop takes the place of its road among those to be passed, or else comes after them."""
    merged, rest = [], list(stops)
    for link in via:
        merged += [] if rest and rest[0].link == link else [Stop(link)]
        while rest and rest[0].link == link:
            merged.append(rest.pop(0))
    return merged + rest
