"""What is simulated, and what came of it. Times are seconds from the scenario's start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.site.model import Settings
from fingerpost_tools.simulation.roads import Program, Roads
from fingerpost_tools.simulation.vehicles import Vehicle

START = 1_767_600_000.0  # the Unix time of every run's start: a Monday morning


class Stop(NamedTuple):
    link: int
    at_m: float | None = None  # along it. With None, the vehicle has only to pass that way.
    seconds: float = 0.0
    until_s: float = -math.inf
    parked: bool = False  # off the lane, where it holds nobody up


class Trip(NamedTuple):
    id: str
    depart_s: float
    origin: int
    destination: int
    route: tuple[int, ...] = ()  # empty: the driver chooses
    vehicle: Vehicle = Vehicle()
    stops: tuple[Stop, ...] = ()  # a vehicle with any is not guided
    informed: bool = False  # with no route, it takes the one that is fastest when it sets out
    depart_speed: float = math.inf  # at most
    start_m: float | None = None  # along its first link, if not at the start
    end_m: float | None = None  # along its last, if not at the end
    depart_lane: int | None = None  # the first from this place on that is open to it


class Slowdown(NamedTuple):
    """A link takes `factor` times as long. With an infinite factor it is blocked."""

    link: int
    start_s: float
    end_s: float
    factor: float = math.inf


@dataclass(frozen=True)
class SumoFiles:
    net: Path | None  # None where the network is in another format
    routes: tuple[Path, ...] = ()
    additional: tuple[Path, ...] = ()
    config: Path | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    network: Network
    duration_s: float  # of the demand
    begin_s: float = 0.0  # the time on the scenario's own clock at its start
    demand: Path | None = None  # an OD table; with neither this nor SUMO routes, it is generated
    sumo: SumoFiles = SumoFiles(None)
    roads: Roads | None = None  # where its files tell more than the network does
    site: Settings | None = None  # with its own boards, in place of the usual ones
    zones: tuple[Path, ...] = ()  # a SUMO file that defines the zones of `demand`
    # In place of the network's own, by each signal's place in it; and the file that they are from.
    programs: Mapping[int, tuple[Program, ...]] = field(default_factory=dict)
    timings: str = ""
    choices: Choices = NO_CHOICES  # how its files are read

    @property
    def last_departure_s(self) -> float:
        """Route files often run a little past their scenario's end. Later vehicles are not run."""
        return self.duration_s + 60


@dataclass
class Journey:
    """One demanded vehicle."""

    id: str
    od: tuple[str, str]
    depart_s: float  # as wanted
    arrive_s: float | None = None
    free_s: float = 0.0  # the way that it has driven, with no delay at all
    guided: bool = False  # it took up at least one route that it was given
    promise: tuple[float, float] | None = None  # when a beacon first gave a time, and that time
    # The links that it has entered, and when it left each. SUMO gives them only `by_link`.
    links: list[int] = field(default_factory=list)
    left_s: list[float] = field(default_factory=list)


@dataclass
class Outcome:
    journeys: list[Journey]
    end_s: float
    teleports: int
    link_vehicles: Floats
    link_lost_s: Floats
    extras: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    light_faults: Mapping[str, int] = field(default_factory=dict)  # by fault and signal
