"""SUMO's vehicles, trips and flows, for the queue engine. SUMO reads them for itself."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.network.sumo_time import seconds
from fingerpost_tools.simulation.choice import Route, RouteChoice
from fingerpost_tools.simulation.demand.zones import Junctions, best_ends, check_trips, whole
from fingerpost_tools.simulation.scenario import Trip
from fingerpost_tools.simulation.sumo_files.elements import read_elements

_DAY_S = 86_400.0
_DRIVEN = ("vehicle", "trip", "flow")
_LENGTHS_M = {"bus": 12.0, "coach": 14.0, "truck": 7.1, "trailer": 16.5, "delivery": 6.5}
_NOTES = {
    "part": "vehicles use lanes closed to cars, and drive only the longest stretch that is not.",
    "off": "vehicles are left out: they never use a link open to cars, or wait for a passenger.",
}


def _timed(element: Element) -> bool:
    return not element.get("depart", element.get("begin"))[:1].isalpha()


def departures(paths: Sequence[Path]) -> tuple[float, float]:
    """The first and the last."""
    times = []
    for element in read_elements(paths):
        if element.tag == "flow" and _timed(element):
            begin_s, end_s, _ = _period(element, 0.0, _DAY_S)
            times += [begin_s, end_s - 1e-3]
        elif element.tag in _DRIVEN and _timed(element):
            times.append(seconds(element, "depart"))
    if not times:
        names = ", ".join(map(str, paths)) or "the scenario"
        raise InputError(f"{names}: no vehicle, trip or flow. Name a route file that has some.")
    return min(times), max(times)


def _period(flow: Element, begin_s: float, end_s: float) -> tuple[float, float, float]:
    """A flow's begin and end, and the mean seconds between its vehicles."""
    begin_s, number = seconds(flow, "begin", begin_s), flow.number("number", math.inf)
    rate = flow.number("vehsPerHour", flow.number("perHour", 0.0)) / 3600 or flow.number(
        "probability", 0.0
    )
    if flow.get("period").startswith("exp("):
        flow.attributes["rate"] = flow.get("period")[4:-1]
        rate = flow.number("rate")
    elif "period" in flow.attributes:
        rate = 1 / max(seconds(flow, "period"), 1e-3)
    if rate and "end" not in flow.attributes and number < math.inf:
        return begin_s, begin_s + number / rate, 1 / rate
    end_s = seconds(flow, "end", end_s)
    if (
        not rate
        and number == math.inf
        and not {"vehsPerHour", "probability"} & flow.attributes.keys()
    ):
        raise flow.error("has no rate. Add number, period, vehsPerHour or probability.")
    rate = rate or (number / max(end_s - begin_s, 1e-3) if number < math.inf else 0.0)
    return begin_s, end_s, 1 / rate if rate else math.inf


class SumoDemand:
    def __init__(self, network: Network, choice: RouteChoice, seed: int) -> None:
        self._network = network
        self._choice = choice
        self._rng = random.Random(seed)
        self._junctions = Junctions(network)
        self._named: dict[tuple[str, str], Element] = {}
        self._skipped: Counter[str] = Counter()

    def notes(self) -> list[str]:
        return [f"{count} {_NOTES[why]}" for why, count in self._skipped.items()]

    def trips(
        self, paths: Sequence[Path], begin_s: float, end_s: float, scale: float
    ) -> list[Trip]:
        elements = list(read_elements(paths))
        for element in elements:
            kind = element.tag.removesuffix("Distribution")
            for named in (element, *element.children) if kind != element.tag else (element,):
                self._named[kind, named.get("id")] = named
        trips: list[Trip] = []
        for element in filter(lambda element: element.tag in _DRIVEN, elements):
            for name, time in self._departures(element, begin_s, end_s, len(trips), scale):
                copies = whole(scale, self._rng) if begin_s <= time < end_s else 0
                for copy in range(copies):
                    trips += self._trip(element, f"{name}.{copy}" if copy else name, time - begin_s)
            check_trips(element.path, len(trips))
        return trips

    def routes(self, path: Path) -> list[Route]:
        """The routes that the vehicles of a file drove."""
        return [trip.route for trip in self.trips([path], 0, math.inf, 1.0) if trip.route]

    def _departures(
        self, element: Element, begin_s: float, end_s: float, so_far: int, scale: float
    ) -> Iterator[tuple[str, float]]:
        name, rng = element.text("id"), self._rng
        if element.get("depart") in ("begin", "now"):
            yield name, begin_s
        elif not _timed(element):
            self._skipped["off"] += 1
        elif element.tag != "flow":
            yield name, seconds(element, "depart")
        else:
            time, last_s, gap_s = _period(element, begin_s, min(end_s, begin_s + _DAY_S))
            last_s = min(last_s, end_s)
            check_trips(element.path, so_far + max(scale, 1) * (last_s - time) / gap_s)
            at_random = "probability" in element.attributes or "rate" in element.attributes
            for number in itertools.count() if gap_s < math.inf else ():
                time += rng.expovariate(1 / gap_s) if at_random else gap_s * bool(number)
                if time >= last_s - 1e-6:
                    return
                yield f"{name}.{number}", time

    def _lookup(self, element: Element, kind: str, name: str) -> Element:
        if (kind, name) not in self._named:
            raise element.error(f"names {kind} {name!r}, which no file defines. Add it.")
        return self._pick(self._named[kind, name], kind)

    def _pick(self, element: Element, kind: str) -> Element:
        """The element, or one drawn from it if it is a distribution."""
        if "refId" in element.attributes:
            return self._lookup(element, kind, element.text("refId"))
        if not element.tag.endswith("Distribution"):
            return element
        listed = element.get(f"{kind}s").split()
        options = element.children + [self._lookup(element, kind, name) for name in listed]
        weights = [option.number("probability", 1.0) for option in options]
        if not any(weights):
            raise element.error("is empty. Give it something to choose.")
        return self._pick(self._rng.choices(options, weights)[0], kind)

    def _trip(self, element: Element, name: str, depart_s: float) -> list[Trip]:
        inner = [child for child in element.children if child.tag.startswith("route")]
        stops = [child for child in element.children if child.tag == "stop"]
        if inner or element.get("route"):
            given = (
                self._pick(inner[0], "route")
                if inner
                else self._lookup(element, "route", element.get("route"))
            )
            route, stops = self._car_stretch(given.text("edges").split()), stops + given.children
            ends = route[:1] + route[-1:]
        else:
            route, ends = self._between(element, [self._stop_link(stop) for stop in stops])
        if not ends:
            self._skipped["off"] += 1
            return []
        length_m = 5.0
        if ("vType", element.get("type")) in self._named:
            kind = self._lookup(element, "vType", element.get("type"))
            length_m = kind.number("length", _LENGTHS_M.get(kind.get("vClass"), length_m))
        waits = [
            (self._stop_link(s), seconds(s, "duration", 0.0)) for s in stops if s.tag == "stop"
        ]
        waits += [(-1, 0.0)] * bool(element.get("via"))  # it too keeps its route
        return [Trip(name, depart_s, ends[0], ends[1], route, length_m, tuple(waits))]

    def _stop_link(self, stop: Element) -> int:
        for kind in ("busStop", "parkingArea", "containerStop", "chargingStation"):
            stop = self._named.get((kind, stop.get(kind)), stop) if stop.get(kind) else stop
        edge = stop.get("edge") or stop.get("lane").rpartition("_")[0]
        return self._network.link_index.get(edge, -1)

    def _between(self, trip: Element, stops: list[int]) -> tuple[Route, tuple[int, ...]]:
        """A route if the trip must pass certain links, and its two ends."""
        origins, destinations = self._place(trip, "from"), self._place(trip, "to")
        if not (origins and destinations):
            return (), ()
        ends = best_ends(self._choice, origins, destinations)
        index = self._network.link_index
        via = [index.get(edge, -1) for edge in trip.get("via").split()] or stops
        points = [ends[0], *(link for link in via if link >= 0), ends[1]]
        legs = [self._choice.shortest(*leg) for leg in itertools.pairwise(points)] if via else []
        if not legs or not all(legs):
            return (), ends
        return (ends[0], *(link for leg in legs for link in leg[1:])), ends

    def _place(self, trip: Element, side: str) -> list[int]:
        index = self._network.link_index
        if side in trip.attributes:
            return [index[trip.get(side)]] if trip.get(side) in index else []
        name = trip.get(f"{side}Taz") or trip.get(f"{side}Junction")
        if district := self._named.get(("taz", name)):
            tag = "tazSource" if side == "from" else "tazSink"
            edges = district.get("edges").split() + [
                c.get("id") for c in district.children if c.tag == tag
            ]
            return [index[edge] for edge in edges if edge in index]
        links = self._junctions.leaving if side == "from" else self._junctions.entering
        if name not in links:
            raise trip.error(f"has no {side}, or known {side}Junction or {side}Taz. Add one.")
        return links[name]

    def _car_stretch(self, edges: list[str]) -> Route:
        links = np.array([self._network.link_index.get(edge, -1) for edge in edges], dtype=np.int64)
        joined = (self._network.turn_between(links[:-1], links[1:]) >= 0) & (links[1:] >= 0)
        stretches = np.split(links, np.flatnonzero(~joined) + 1)
        longest = max((s for s in stretches if len(s) and s[0] >= 0), key=len, default=links[:0])
        self._skipped.update(["part"] * (0 < len(longest) < len(links)))
        return tuple(longest.tolist())
