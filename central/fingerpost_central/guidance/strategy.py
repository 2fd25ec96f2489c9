"""What a guidance strategy is given each cycle, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.trees import Seconds, Trees
from fingerpost_central.network.model import Floats, Ints
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.traffic.monitor import Traffic


class Tuning(NamedTuple):
    candidate_trees: int = 8
    hysteresis_s: float = 20.0


@dataclass(frozen=True, eq=False)
class Situation:
    """Closed links have infinite times."""

    now: float
    latest: TravelTimes
    forecast: TravelTimes  # for five minutes ahead, with the trend after that
    traffic: Traffic | None = None  # None in a replay, which has only times


@dataclass(frozen=True, eq=False)
class Choice:
    """By beacon and entry: a tree and its time, for a share of the vehicles."""

    tree: Ints | int  # the stored trees are numbered first, and then the live ones
    seconds: Seconds
    weight: Floats | float = 1.0


class Advice(NamedTuple):
    live: Sequence[Trees]  # which the strategy may change when it next advises
    choices: Sequence[Choice]
    independent: bool = False  # whether a vehicle draws its choice afresh at each beacon
    revised: Ints | None = None  # the only beacons whose advice has changed, if that is known


History = Callable[[int], Sequence[TravelTimes]]  # gives up to so many past times, oldest first


class Strategy:
    """`stored` goes in the beacons' flash. A beacon that is cut off answers from the first."""

    learns = False  # whether it is made anew each day, from the latest history

    def __init__(self, routes: Routes, tuning: Tuning, history: History) -> None:
        self.routes = routes
        self.tuning = tuning
        self.stored = self._store(history)

    def advise(self, situation: Situation) -> Advice:
        raise NotImplementedError

    def _store(self, history: History) -> list[Trees]:
        return [self.routes.shortest(TravelTimes.free_flow(self.routes.network))[0]]

    def _shared(
        self, live: Sequence[Trees], weights: Sequence[float], times: TravelTimes
    ) -> Advice:
        """Each of the `live` trees for its share of the vehicles."""
        return Advice(
            live,
            [
                Choice(number, self.routes.time(trees, times), weight)
                for number, (trees, weight) in enumerate(
                    zip(live, weights, strict=True), len(self.stored)
                )
            ],
        )
