"""The demo's story: traffic flows, a road slows down, uplinks reveal it, and vehicles go round."""

import statistics
from collections import Counter
from dataclasses import dataclass

import numpy as np

from fingerpost_central.network.model import Network
from fingerpost_central.planning import plan_site
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.queue.traffic import QueueTraffic
from fingerpost_tools.simulation.scenario import START, Journey, Slowdown, Trip

EQUIPPED = 0.5

_EXTRA_S = 150.0
_SLOW_FROM = 0.25  # of the demo's length
_CANDIDATES = 30


@dataclass(frozen=True)
class Detour:
    """Trips whose free-flow route uses the slow road, and that began after it was noticed."""

    guided: int
    guided_round: int
    guided_s: float | None
    others: int
    others_round: int
    others_s: float | None


class Demo:
    def __init__(self, network: Network, minutes: float, seed: int, beacons: int | None) -> None:
        self.network = network
        self.length_s = minutes * 60
        self.scheduler = Scheduler(START)
        self.system = System(self.scheduler, plan_site(network, beacons), seed=seed)
        self.noticed_s: float | None = None
        self.journeys: list[Journey] = []
        self._fleet = Fleet(EQUIPPED, seed=seed)
        self._choice = RouteChoice(network)
        self._trips = Generator(network, seed).trips(0, self.length_s)
        self._usual = {t.id: self._choice.shortest(t.origin, t.destination) for t in self._trips}
        self.slowdown = self._pick_slowdown()
        self._start = START

    def commission(self) -> float:
        """Load every beacon's table over the lines, then let traffic in. Returns the time taken."""
        self.system.commission()
        traffic = QueueTraffic(self.network, self.scheduler, self.system, self._fleet, self._choice)
        self.journeys = traffic.add(self._trips)
        traffic.engine.slow_down([self.slowdown] if self.slowdown else [])
        self._start = traffic.start
        self.scheduler.at(self._start + self.length_s, traffic.engine.halt)
        return self._start - START

    def run_to(self, time_s: float) -> None:
        self.scheduler.run_until(self._start + min(time_s, self.length_s))
        slowdown = self.slowdown
        unnoticed = slowdown and self.noticed_s is None and time_s > slowdown.start_s
        if unnoticed and self.reckoned_extra_s() > _EXTRA_S / 3:
            self.noticed_s = time_s

    def reckoned_extra_s(self) -> float:
        """The delay that the central sees on the slow road."""
        controller = self.system.central.controller
        if not (controller and controller.traffic and self.slowdown):
            return 0.0
        link = self.slowdown.link
        return float(
            controller.traffic.estimate.link_s[link] - controller.traffic.estimate.usual_s[link]
        )

    def detour(self) -> Detour | None:
        if not self.slowdown or self.noticed_s is None:
            return None
        link, after_s = self.slowdown.link, self.noticed_s
        affected = [
            journey
            for journey in self.journeys
            if link in self._usual[journey.id][1:-1]
            and journey.depart_s > after_s
            and (journey.arrive_s is not None or link in journey.links)
        ]
        guided = _went_round([journey for journey in affected if journey.guided], link)
        return Detour(*guided, *_went_round([j for j in affected if not j.guided], link))

    def _pick_slowdown(self) -> Slowdown | None:
        """The much-used road with a beacon that the most drivers could gain by avoiding."""
        free = TravelTimes.free_flow(self.network)
        users: dict[int, list[Trip]] = {}
        for trip in self._trips:
            for link in self._usual[trip.id][1:-1]:
                users.setdefault(link, []).append(trip)
        watched = Counter(
            {link: len(trips) for link, trips in users.items() if self._watched(link)}
        )
        gains = {}
        for link, count in watched.most_common(_CANDIDATES):
            closed = np.where(np.arange(len(free.link_s)) == link, np.inf, free.link_s)
            without, sample = (
                Router(self.network, TravelTimes(closed, free.turn_s)),
                users[link][:8],
            )
            around_s = [without.tree(t.origin).seconds[t.destination] for t in sample]
            usual_s = [free.link_s[list(self._usual[t.id])].sum() for t in sample]
            gains[link] = count * np.mean(np.subtract(around_s, usual_s) < _EXTRA_S * 0.6)
        if not gains:
            return None
        link = max(gains, key=gains.__getitem__)
        factor = 1 + _EXTRA_S / free.link_s[link]
        return Slowdown(link, _SLOW_FROM * self.length_s, self.length_s, factor)

    def _watched(self, link: int) -> bool:
        """Whether it is a road of some length, with a beacon and another straight after."""
        first, beacons = self.network.first_turn, self.system.beacon_on
        following = self.network.turns.target[first[link] : first[link + 1]].tolist()
        long = self.network.links.free_s[link] > 3
        return long and link in beacons and any(other in beacons for other in following)


def _went_round(journeys: list[Journey], link: int) -> tuple[int, int, float | None]:
    times = [j.arrive_s - j.depart_s for j in journeys if j.arrive_s is not None]
    mean_s = statistics.fmean(times) if times else None
    return len(journeys), sum(link not in journey.links for journey in journeys), mean_s
