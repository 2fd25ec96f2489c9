"""The queue engine's state: links, their lanes and turns, and the cars on them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from fingerpost_central.network.model import Network
from fingerpost_protocol import ir
from fingerpost_tools.simulation.queue.lights import Lights, fixed_time
from fingerpost_tools.simulation.scenario import Journey, Trip


@dataclass(frozen=True)
class Behaviour:
    start_headway_s: float = 2.0  # in a queue that is moving off: 1,800 vehicles an hour
    safe_headway_s: float = 1.5  # between vehicles that did not stop
    start_up_s: float = 2.0
    gap_m: float = 2.5  # between standing vehicles
    yield_gap_s: float = 4.0  # after a vehicle with priority
    patience_s: float = 300.0  # at the head of a lane, before a vehicle is pushed on (a teleport)


class Car:
    __slots__ = ("at", "entered", "journey", "ready", "route", "space_m", "trip", "waiting_since")

    def __init__(self, trip: Trip, journey: Journey, route: Sequence[int], gap_m: float) -> None:
        self.trip = trip
        self.journey = journey
        self.route = list(route)
        self.at = 0  # its link's place in `route`
        self.space_m = trip.length_m + gap_m
        self.entered = self.ready = 0.0
        self.waiting_since: float | None = None


class Loops:
    """A lane's detectors for its signal."""

    def warning_s(self, speed: float) -> float:
        """How long before the end of the link a vehicle is `nearing`."""
        raise NotImplementedError

    def nearing(self) -> None: ...

    def joined(self) -> None: ...

    def left(self) -> None: ...


class Lane:
    __slots__ = ("departed", "link", "loops", "queue", "wake")

    def __init__(self, link: "Link") -> None:
        self.link = link
        self.queue: deque[Car] = deque()
        self.loops: Loops | None = None
        self.departed = -math.inf
        self.wake = math.inf


class Turn:
    __slots__ = ("delay_s", "lanes", "lights", "passed", "priority", "target", "yields")

    def __init__(self, target: "Link", delay_s: float, lanes: list[Lane], yields: bool) -> None:
        self.target = target
        self.delay_s = delay_s
        self.lanes = lanes
        self.yields = yields
        self.lights: Lights | None = None
        self.priority: list[Turn] = []  # the turns that it gives way to, when it must
        self.passed = -math.inf  # when a vehicle last took it with priority


class Link:
    def __init__(self, index: int, length_m: float, free_s: float, lanes: int, flow: float) -> None:
        self.index = index
        self.free_s = free_s
        self.speed = length_m / free_s if 0 < free_s < math.inf and length_m else 14.0
        self.headway = flow  # as a multiple of the usual
        self.room_m = length_m * lanes
        self.lanes = [Lane(self) for _ in range(lanes)]
        self.turns: dict[int, Turn] = {}
        self.blocking: list[Lane] = []  # lanes whose first vehicle waits for room here
        self.starting: deque[Car] = deque()
        self.started = -math.inf
        self.factor = 1.0
        self.blocked_until = -math.inf


def build_links(network: Network, behaviour: Behaviour, signal_shift_s: float) -> list[Link]:
    source = network.links
    usual_vph = 3600 / Behaviour.start_headway_s
    flow = (usual_vph * source.lanes / source.capacity_vph.clip(1)).clip(0.01, 8)
    flow[source.capacity_vph == 0] = 1  # zero means not stated
    columns = (source.length_m, source.free_s, source.lanes, flow)
    links = [
        Link(*row) for row in zip(range(len(source)), *(c.tolist() for c in columns), strict=True)
    ]

    table = network.turns
    turns = []
    of_turns = (table.source, table.target, table.delay_s, table.lanes, table.yields)
    for start, end, delay_s, mask, yields in zip(*(c.tolist() for c in of_turns), strict=True):
        lanes = [lane for at, lane in enumerate(links[start].lanes) if mask >> at & 1]
        turns.append(Turn(links[end], delay_s, lanes or links[start].lanes, yields))
        links[start].turns[end] = turns[-1]
        # A link shorter than a vehicle must not throttle the flow by its storage alone.
        target = links[end]
        moving = 1 + (delay_s + target.free_s) / (behaviour.safe_headway_s * target.headway)
        target.room_m = max(target.room_m, moving * len(target.lanes) * (5 + behaviour.gap_m))
    for link in links:
        link.room_m = math.inf if source.connector[link.index] else max(link.room_m, 1.0)
    for turn, greens in fixed_time(network.signals, signal_shift_s).items():
        turns[turn].lights = greens
    _give_way(network, turns)
    return links


def _give_way(network: Network, turns: list[Turn]) -> None:
    """A yielding turn waits for those it merges with and, unless it hugs the kerb, for crossers."""
    table = network.turns
    kerb = ir.LEFT if network.left_hand else ir.RIGHT
    source, target, manoeuvre = (
        table.source.tolist(),
        table.target.tolist(),
        table.manoeuvre.tolist(),
    )
    by_junction: dict[int, list[int]] = {}
    for turn, junction in enumerate(network.links.end[table.source].tolist()):
        by_junction.setdefault(junction, []).append(turn)
    for here in by_junction.values():
        for turn in here:
            if turns[turn].yields or turns[turn].lights:
                turns[turn].priority = [
                    turns[other]
                    for other in here
                    if source[other] != source[turn]
                    and (
                        target[other] == target[turn]
                        or kerb not in (manoeuvre[turn], manoeuvre[other])
                    )
                ]
