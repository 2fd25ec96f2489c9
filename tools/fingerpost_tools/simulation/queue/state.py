"""The queue engine's state: links, their lanes, the ways between them, and the cars on them."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from fingerpost_tools.simulation.drivers import Driver
from fingerpost_tools.simulation.footways import Footway
from fingerpost_tools.simulation.roads import Connection, Road, Roads
from fingerpost_tools.simulation.scenario import Journey, Stop, Trip
from fingerpost_tools.simulation.vehicles import CARS, EVERYONE, only_walked

GREEN, GIVING_WAY = "GgMmswoO", "gmswo"

_NOISE_S = 0.7  # what a driver who dawdles to the full adds to each headway


class Car:
    __slots__ = (
        "accel",
        "at",
        "began",
        "dawdle",
        "decel",
        "driver",
        "due",
        "factor",
        "held",
        "journey",
        "kind",
        "lag_s",
        "lane",
        "length_m",
        "number",
        "ready",
        "route",
        "seen",
        "space_m",
        "speed",
        "step_s",
        "stops",
        "top",
        "trip",
        "way",
    )

    def __init__(
        self, trip: Trip, journey: Journey, route: Sequence[int], factor: float, step_s: float
    ) -> None:
        """`factor` is this driver's own multiple of the speed limit."""
        vehicle = trip.vehicle
        self.trip, self.journey, self.number = trip, journey, 0
        self.route, self.step_s = list(route), step_s
        self.at = 0  # its link's place in `route`
        self.stops: Sequence[Stop] = trip.stops  # still to come
        self.kind, self.length_m, self.decel = vehicle.kind, vehicle.length_m, vehicle.decel
        self.space_m = vehicle.length_m + vehicle.gap_m
        self.factor, self.top = factor, min(vehicle.max_speed, vehicle.desired_speed * factor)
        self.accel = vehicle.accel * (1 - min(vehicle.dawdle, 1) / 2)
        self.dawdle = (vehicle.accel - self.accel) * step_s  # lost from its speed, on average
        self.lag_s = vehicle.reaction_s + _NOISE_S * vehicle.dawdle * step_s
        self.driver: Driver | None = None  # if it is equipped
        self.lane: Lane | None = None
        self.way: Way | None = None  # out of its lane. None on its last link.
        self.began = 0.0  # when it would have left its last link, had it then no time to lose
        self.ready = 0.0  # when it would reach the end of its lane, if nothing there stopped it
        self.due = 0.0  # the same, once it is first, with its headway behind the one before
        self.speed = 0.0  # then
        self.held: float | None = None  # since when it has waited there
        self.seen = False  # by its lane's loops


class Loops:
    """A lane's detectors for its signal."""

    def warning_s(self, speed: float) -> float:
        """How long before the end of the link a vehicle is `nearing`."""
        raise NotImplementedError

    def nearing(self) -> None: ...

    def joined(self) -> None: ...

    def left(self) -> None: ...


class Lane:
    """Nobody overtakes within it."""

    __slots__ = (
        "blocking",
        "cars",
        "classes",
        "departed",
        "entered",
        "freed",
        "inside",
        "last_m",
        "last_speed",
        "limit",
        "link",
        "loops",
        "open_to",
        "place",
        "room_m",
        "starting",
        "waits_for",
        "wake",
        "ways",
    )

    def __init__(self, link: "Link", place: int, limit: float, classes: int, room_m: float) -> None:
        self.link, self.place, self.limit, self.room_m = link, place, limit, room_m
        self.classes, self.open_to = classes, EVERYONE  # always, and for now
        self.cars: deque[Car] = deque()  # from when they enter the junction before it
        self.starting: deque[Car] = deque()  # that wait to set out
        self.ways: dict[int, list[Way]] = {}  # by the link that they lead to
        # When room will reach its start, and how much.
        self.freed: deque[tuple[float, float]] = deque()
        self.blocking: list[Lane] = []  # lanes whose first vehicle waits for room here
        self.loops: Loops | None = None
        self.inside: Lane | None = None  # where its vehicles last waited in the junction
        self.entered = self.departed = -math.inf
        self.last_m = self.last_speed = 0.0  # of the vehicle that left last
        self.wake = math.inf
        # Whose vehicle its first gives way to: itself, if that one has gone by, or at a stop sign.
        self.waits_for: Lane | None = None


class Way:
    """A connection. Its `letter` is its signal's, as in SUMO, or else its rule."""

    __slots__ = (
        "crossings",
        "foe_lanes",
        "foes",
        "heads",
        "inside",
        "keep_clear",
        "lane",
        "length_m",
        "letter",
        "limit",
        "passed",
        "since",
        "source",
        "target",
        "warning_s",
        "whole",
    )

    def __init__(self, source: Connection, lane: Lane, target: "Link") -> None:
        self.source, self.lane, self.target = source, lane, target
        self.length_m, self.limit, self.keep_clear = (
            source.length_m,
            source.speed,
            source.keep_clear,
        )
        self.letter, self.heads = source.rule, source.heads
        self.since = -math.inf  # when it last began or ceased to be green
        # Those that it gives way to, when it must, and whether it joins their lane.
        self.foes: list[tuple[Way, bool]] = []
        self.foe_lanes: list[tuple[Lane, set[Way], bool]] = []  # the same, by where they come from
        self.crossings: list[Crossing] = []
        self.passed = -math.inf  # when the last vehicle to take it is past the junction's middle
        self.warning_s = math.inf  # for how long one that will take it is in its lane, at least
        self.inside: Way | None = None  # the rest of it, from a place to wait in the junction
        self.whole: Way | None = None  # that it is the rest of


class Crossing:
    """For pedestrians. Its `letter` is as a way's."""

    def __init__(self, source: Footway, foes: list[Way]) -> None:
        self.source, self.foes = source, foes
        self.letter = self.rule = "m" if foes else "M"
        self.busy_until = -math.inf
        self.waiting: list[Callable[[], None]] = []  # told when it turns green
        self.button: Callable[[bool], None] = lambda _: None


class Link:
    def __init__(self, index: int, road: Road) -> None:
        self.index, self.length_m, self.headway = index, road.length_m, road.headway
        self.roundabout = road.roundabout
        room_m = math.inf if road.endless else road.length_m / min(road.headway, 1)
        self.every_lane = [
            Lane(self, place, lane.speed, lane.classes, room_m)
            for place, lane in enumerate(road.lanes)
        ]
        self.lanes = [n for n in self.every_lane if not only_walked(n.classes)] or self.every_lane
        self.car_lanes = [lane for lane in self.lanes if lane.classes & CARS]
        self.choices: dict[tuple[int, ...], list[tuple[Lane, Way | None]]] = {}
        self.slowness = 1.0
        self.blocked_until = -math.inf
        self.on_entry: Callable[[Car, int, float], None] | None = None  # told the link and speed


def build(roads: Roads) -> tuple[list[Link], list[Way], dict[int, Crossing]]:
    """The crossings go by their numbers among the footways."""
    links = [Link(index, road) for index, road in enumerate(roads.roads)]
    ways = [
        Way(each, links[each.source].every_lane[each.lane], links[each.target])
        for each in roads.connections
    ]
    crossings = {
        number: Crossing(footway, [ways[foe] for foe in footway.yields_to])
        for number, footway in enumerate(roads.footways)
        if footway.crossing
    }
    before_m: dict[int, float] = {}
    for way in ways:
        source = way.source
        way.lane.ways.setdefault(source.target, []).append(way)
        before_m[source.target] = min(source.length_m, before_m.get(source.target, math.inf))
        if source.inside_m and (source.yields_to or source.crossings):
            bay = Lane(way.lane.link, -1, source.speed, EVERYONE, source.inside_m)
            rest = source._replace(length_m=source.length_m - source.inside_m, rule="m", heads=())
            way.inside = Way(rest, bay, way.target)
            way.inside.whole = way
    for way in ways:
        source, lane = way.source, way.lane
        way.warning_s = (before_m.get(source.source, math.inf) + lane.link.length_m) / lane.limit
        way.crossings = [crossings[number] for number in source.crossings]
        _find_foes(way, [ways[foe] for foe in source.yields_to])
    return links, ways, crossings


def _find_foes(way: Way, foes: list[Way]) -> None:
    by_lane: dict[tuple[Lane, bool], set[Way]] = {}
    for foe in foes:
        joins = (foe.target, foe.source.to_lane) == (way.target, way.source.to_lane)
        way.foes.append((foe, joins))
        for part in filter(None, (foe, foe.inside)):
            by_lane.setdefault((part.lane, joins), set()).add(part)
    way.foe_lanes = [(lane, ways, joins) for (lane, joins), ways in by_lane.items()]
    if rest := way.inside:
        rest.foes, rest.foe_lanes, rest.crossings = way.foes, way.foe_lanes, way.crossings
