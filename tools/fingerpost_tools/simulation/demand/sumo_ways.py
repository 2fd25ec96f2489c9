"""Where a SUMO vehicle goes: its route or its ends, and its stops."""

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from urllib.parse import unquote

import numpy as np

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network.model import Network
from fingerpost_central.network.places import Places
from fingerpost_central.network.sumo_time import seconds
from fingerpost_tools.simulation.choice import Route
from fingerpost_tools.simulation.demand.sumo_named import Named
from fingerpost_tools.simulation.demand.zones import Junctions
from fingerpost_tools.simulation.paths import Paths
from fingerpost_tools.simulation.roads import Roads
from fingerpost_tools.simulation.scenario import Stop
from fingerpost_tools.simulation.sumo_files.changes import find_lane, find_road
from fingerpost_tools.simulation.sumo_files.config import is_true
from fingerpost_tools.simulation.sumo_files.elements import tagged

_PLACES = ("busStop", "trainStop", "parkingArea", "containerStop", "chargingStation")
_FURTHEST_M = 100.0  # from a point to its road
_LONGEST_ROUTE = 1_000_000


class Ways:
    def __init__(self, network: Network, roads: Roads, named: Named) -> None:
        self._network, self._roads, self._named = network, roads, named
        self._paths = cache(lambda: Paths(roads))
        self._drivable = cache(self._find_route)
        self.ends = cache(self._find_ends)

    def route(self, route: Element, kind: int) -> Route:
        links = self._drivable(route, kind)
        rounds = int(route.number("repeat", 0.0)) + 1
        if rounds * len(links) > _LONGEST_ROUTE:
            raise route.error(
                f"passes the limit of {_LONGEST_ROUTE:,} edges. Repeat it less often."
            )
        if rounds > 1:
            self._check(route, (links[-1], links[0]), kind)
        return links * rounds

    def stops(self, owner: Element, clock_s: float) -> Iterator[Stop]:
        """Those of a vehicle or a route. `clock_s` is added to the times until which they last."""
        own = list(tagged(owner.children, "stop"))
        for count in range(int(owner.number("repeat", 0.0)) + 1) if own else ():
            for stop in own:
                yield self._stop(stop, clock_s + count * seconds(owner, "cycleTime", 0.0))

    def via(self, trip: Element) -> list[int]:
        links = [find_road(self._roads, trip, name) for name in trip.get("via").split()]
        for how in ("XY", "LonLat"):
            links += [self._near(trip, how, text)[0] for text in trip.get(f"via{how}").split()]
        for name in trip.get("viaJunctions").split():  # by whichever road suits the way there
            before = links[-1:] or self._place(trip, "from") or self._junction(trip, "to", name)
            links.append(self._paths().ends(-1, before, self._junction(trip, "to", name))[1])
        return links

    def along(self, link: int, metres: float) -> float:
        """A position below 0 counts from the end."""
        length_m = self._roads.roads[link].length_m
        return min(max(metres + length_m * (metres < 0), 0.0), length_m)

    def _find_route(self, route: Element, kind: int) -> Route:
        names, index = route.text("edges").split(), self._roads.index
        names = [name if name in index else unquote(name) for name in names]  # see `sumo_ids`
        if not names:
            raise route.error("has no edges. List them.")
        try:
            links = tuple([index[name] for name in names])
        except KeyError:  # a junction's inner edges are in routes that SUMO wrote
            links = tuple(find_road(self._roads, route, name) for name in names if name[0] != ":")
        self._check(route, links, kind)
        return links

    def _check(self, route: Element, links: Route, kind: int) -> None:
        roads = self._roads
        for source, target in itertools.pairwise(links):
            if not roads.joins(source, target, kind):
                gap = f"from edge {roads.roads[source].id!r} to edge {roads.roads[target].id!r}"
                if roads.joins(source, target, -1):
                    raise route.error(
                        f"leads {gap}, which its vehicle's vClass may not. Change one."
                    )
                raise route.error(f"has a gap: no connection leads {gap}. Add the edges between.")

    def _find_ends(self, trip: Element, kind: int, first: int, last: int) -> tuple[int, int]:
        """A trip that names no end has the `first` or `last` road that it must pass, or -1."""
        places = []
        for side, otherwise in (("from", first), ("to", last)):
            if not (links := self._place(trip, side) or [otherwise] * (otherwise >= 0)):
                raise trip.error(
                    f"has no route, and no {side}, {side}Junction or {side}Taz. Add one."
                )
            places.append(links)
        if len(places[0]) == len(places[1]) == 1:
            return places[0][0], places[1][0]
        if first >= 0:
            ends = self._paths().ends
            return ends(kind, places[0], [first])[0], ends(kind, [last], places[1])[1]
        return self._paths().ends(kind, *places)

    def _place(self, trip: Element, side: str) -> list[int]:
        if side in trip.attributes:
            return [find_road(self._roads, trip, trip.get(side).strip())]
        for how in ("XY", "LonLat"):
            if text := trip.get(side + how):
                return self._near(trip, how, text)
        name = trip.get(f"{side}Taz") or trip.get(f"{side}Junction")
        if district := self._named.get("taz", name):
            own = tagged(district.children, "tazSource" if side == "from" else "tazSink")
            names: Iterable[str] = (*district.get("edges").split(), *(e.get("id") for e in own))
            return [find_road(self._roads, district, edge) for edge in names]
        return self._junction(trip, side, name) if name else []

    def _junction(self, trip: Element, side: str, name: str) -> list[int]:
        links = self._junctions.leaving if side == "from" else self._junctions.entering
        if not links.get(name):
            raise trip.error(f"names {name!r}, which is no district, or junction for cars. Add it.")
        return links[name]

    def _near(self, trip: Element, how: str, text: str) -> list[int]:
        try:
            point = np.array([float(part) for part in text.split(",")[:2]]).reshape(2)
        except ValueError:
            raise trip.error(
                f'has the point "{text}". Write two numbers, as in "50,298".'
            ) from None
        if how == "LonLat":
            if not self._network.frame:
                raise trip.error("has degrees, but the network has no projection. Give x and y.")
            point = self._network.frame.to_xy(point[None])[0]
        links, away_m = self._places.nearest(point) if np.isfinite(point).all() else ([], math.inf)
        if not away_m <= _FURTHEST_M:
            raise trip.error(f'has the point "{text}", with no road near it. Correct it.')
        return links[:1]

    def _stop(self, stop: Element, clock_s: float) -> Stop:
        place, parked = stop, stop.get("parking") == "opportunistic" or is_true(stop.get("parking"))
        for kind in _PLACES:
            if name := stop.get(kind):
                place = self._named.find(stop, kind.replace("train", "bus"), name)
                parked |= kind == "parkingArea" and not is_true(place.get("onRoad"))
        if place.get("lane"):
            link = find_lane(self._roads, place, place.get("lane"))[0]
        elif place.get("lon"):
            link = self._near(stop, "LonLat", f"{stop.get('lon')},{stop.text('lat')}")[0]
        else:
            link = find_road(self._roads, place, place.text("edge"))
        if stop.number("speed", 0.0):
            return Stop(link)
        at_m = self.along(link, place.number("endPos", math.inf, least=-math.inf))
        until_s = seconds(stop, "until", -math.inf) + clock_s
        return Stop(link, at_m, max(seconds(stop, "duration", 0.0), 0.0), until_s, parked)

    @cached_property
    def _junctions(self) -> Junctions:
        return Junctions(self._network)

    @cached_property
    def _places(self) -> Places:
        return Places(self._network)
