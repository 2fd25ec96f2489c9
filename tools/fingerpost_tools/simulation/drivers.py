"""Drivers of equipped vehicles, in either engine."""

import random
from dataclasses import dataclass

from fingerpost_central.network.model import link_number
from fingerpost_protocol import ir
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.unit import Unit
from fingerpost_tools.simulation.choice import Route, RouteChoice
from fingerpost_tools.simulation.scenario import Journey

_READING = 0.5  # of the drivers who would follow a unit, those who follow a sign


@dataclass(frozen=True)
class Fleet:
    equipped: float = 0.3
    compliance: float = 1.0
    seed: int = 1
    guided: bool = True  # if not, units still send uplinks, and nobody looks at them

    def draw(self, vehicle: str) -> tuple[bool, bool, random.Random]:
        """Whether a vehicle is equipped, whether its driver complies, and its own random numbers.

        They depend on its id and the seed alone, so it is the same driver under every strategy.
        """
        rng = random.Random(f"{self.seed}:{vehicle}")
        return rng.random() < self.equipped, rng.random() < self.compliance and self.guided, rng

    def reads_signs(self, vehicle: str) -> bool:
        return random.Random(f"{self.seed}:{vehicle}:sign").random() < self.compliance * _READING


class Driver:
    """Someone who knows nothing of the traffic but what the unit says."""

    def __init__(self, journey: Journey, destination: int, complies: bool) -> None:
        self.journey = journey
        self._destination = destination
        self._complies = complies
        self._unit: Unit | None = None

    def unit(self, system: System) -> Unit:
        self._unit = self._unit or system.equip(self._destination)
        return self._unit

    def advice(self, unit: Unit, now_s: float, choice: RouteChoice) -> Route:
        """The route to take after a beacon's answer, or () to carry on as before."""
        route = unit.trip.route
        if not self._complies or not route:
            return ()
        first = link_number(0)
        links = tuple([number - first for number in route.links()[unit.trip.step :]])
        if route.status == ir.PARTIAL:  # where it runs out, the driver finds the way alone
            rest = choice.shortest(links[-1], self._destination)
            links = links[:-1] + rest if rest else ()
        if links and not self.journey.promise:
            self.journey.promise = (now_s, route.seconds)
        return links
