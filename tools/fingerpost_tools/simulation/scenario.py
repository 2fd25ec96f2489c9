"""What is simulated, and what came of it. Times are seconds from the scenario's start."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Trip(NamedTuple):
    id: str
    depart_s: float
    origin: int
    destination: int
    route: tuple[int, ...] = ()  # empty: the driver chooses
    length_m: float = 5.0
    stops: tuple[tuple[int, float], ...] = ()  # link and seconds; such a vehicle keeps its route


class Slowdown(NamedTuple):
    """A link takes `factor` times as long. With an infinite factor it is blocked."""

    link: int
    start_s: float
    end_s: float
    factor: float = float("inf")


@dataclass
class Journey:
    """One demanded vehicle."""

    id: str
    od: tuple[str, str]
    depart_s: float  # as wanted
    free_s: float = 0.0  # the trip with no delay at all
    arrive_s: float | None = None
    equipped: bool = False
    guided: bool = False  # it followed at least one beacon's route
    promise: tuple[float, float] | None = None  # when a beacon first gave a time, and that time
    links: list[int] = field(default_factory=list)
