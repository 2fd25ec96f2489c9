"""The roads lane by lane, as the queue engine drives them, and what changes on them in a run.

A `Network` has what guidance needs: the links and turns that are open to cars. This adds the lanes,
who gives way to whom, and the roads that are only for others. The network's links come first, so
that a link has one number in both.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fingerpost_central.network.model import Signal
from fingerpost_central.network.rings import Timing
from fingerpost_tools.simulation.footways import Footway
from fingerpost_tools.simulation.vehicles import EVERYONE

SLOWEST_MPS = 0.001  # stands for a limit of 0


class RoadLane(NamedTuple):
    speed: float
    classes: int = EVERYONE


class Road(NamedTuple):
    id: str
    length_m: float
    lanes: tuple[RoadLane, ...]  # from the kerb
    headway: float = 1.0  # as a multiple of the usual, where a capacity is stated
    endless: bool = False  # it holds any number of vehicles
    roundabout: bool = False


class Connection(NamedTuple):
    """From a lane, across a junction, to another."""

    source: int
    lane: int
    target: int
    to_lane: int
    length_m: float
    speed: float
    rule: str  # where no signal says otherwise: M has priority, m gives way, s stops, w all stop
    classes: int = EVERYONE
    signal: str = ""
    heads: tuple[int, ...] = ()
    yields_to: tuple[int, ...] = ()  # connections, whenever it has to give way
    inside_m: float = 0.0  # how far it may go into the junction, to wait there for its gap
    keep_clear: bool = False  # nobody enters it without room to leave it
    back: bool = False  # a U-turn
    crossings: tuple[int, ...] = ()  # footways, whose walkers it gives way to
    begins_block: bool = False  # a railway signal stands before it


class Rings(NamedTuple):
    """A dual-ring controller's settings. Phases go by their numbers."""

    timings: Sequence[Timing]
    passage_s: Mapping[str, float]  # how long after a vehicle a green is held
    min_recall: Collection[str]
    max_recall: Collection[str]
    cycle_s: float
    force_off_s: Mapping[str, float]  # when each coordinated phase ends, after the offset


class Program(NamedTuple):
    signal: Signal  # with no phases, it is switched off
    from_s: float = 0.0  # after the scenario's start
    gap_s: float | None = None  # between vehicles, that ends a green. None if it is fixed in time.
    rings: Rings | None = None


class Limit(NamedTuple):
    """A speed sign's new limit for a lane, or None for the lane's own."""

    time_s: float
    road: int
    lane: int
    speed: float | None


class Closure(NamedTuple):
    """Drivers learn of it on the roads `signed`, and a share of them then look for a way round."""

    road: int
    lanes: tuple[int, ...]
    start_s: float
    end_s: float
    classes: int  # that it still admits
    barred: bool = True  # if not, those who find no other way drive through
    signed: tuple[int, ...] = ()
    share: float = 1.0


@dataclass(frozen=True)
class Roads:
    roads: Sequence[Road]
    connections: Sequence[Connection]
    programs: Mapping[str, tuple[Program, ...]] = field(default_factory=dict)  # by signal
    footways: Sequence[Footway] = ()
    limits: Sequence[Limit] = ()
    closures: Sequence[Closure] = ()
    step_s: float = 1.0  # how often a driver acts
    patience_s: float = 300.0  # at the head of a lane, before a vehicle is pushed on (a teleport)
    notes: tuple[str, ...] = ()  # on what its files have and it has not

    @cached_property
    def index(self) -> dict[str, int]:
        return {road.id: number for number, road in enumerate(self.roads)}

    def joins(self, source: int, target: int, kind: int) -> bool:
        """Whether that class of vehicle may drive from one road to the other."""
        return bool(self._classes.get((source, target), 0) & kind)

    def free_s(self, road: int) -> float:
        _, length_m, lanes, *_ = self.roads[road]
        speed = max(lane.speed for lane in lanes)
        return length_m / speed if speed > SLOWEST_MPS else math.inf

    @cached_property
    def _classes(self) -> dict[tuple[int, int], int]:
        found: dict[tuple[int, int], int] = {}
        for way in self.connections:
            found[way.source, way.target] = found.get((way.source, way.target), 0) | way.classes
        return found
