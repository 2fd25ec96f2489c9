"""The demo's story: traffic flows, a road slows down, uplinks reveal it, and vehicles go round."""

import statistics
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fingerpost_central.network.model import Network
from fingerpost_central.operations.planning import plan_site, with_signs
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.playback import Playback
from fingerpost_tools.simulation.queue.traffic import QueueTraffic
from fingerpost_tools.simulation.scenario import START, Journey, Slowdown, Trip

if TYPE_CHECKING:
    from fingerpost_central.console.backend import Backend

EQUIPPED = 0.5

_EXTRA_S = 150.0
_SLOW_FROM = 0.25  # of the demo's length
_SLOW_BY_S = 150.0
_CANDIDATES = 30
_BUSIEST_IN_S = 1800.0
_MOST_SIGNALS = 300  # beyond this they keep their own programs, or the demo would crawl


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
    traffic: QueueTraffic  # once commissioned

    def __init__(
        self,
        network: Network,
        minutes: float,
        seed: int,
        beacons: int | None,
        database: Path | None = None,
    ) -> None:
        site = plan_site(network, beacons, signals=len(network.signals) <= _MOST_SIGNALS)
        self.network = network = site.network
        self.length_s = minutes * 60
        self.scheduler = Scheduler(START)
        self.noticed_s: float | None = None
        self.journeys: list[Journey] = []
        self._database = database
        self._beacon_links = set(site.beacons.values())
        self._fleet = Fleet(EQUIPPED, seed=seed)
        self._choice = RouteChoice(network)
        self._trips = Generator(network, seed).trips(0, self.length_s)
        by_destination = sorted(self._trips, key=lambda trip: trip.destination)
        self._usual = {t.id: self._choice.shortest(t.origin, t.destination) for t in by_destination}
        self.slowdown = self._pick_slowdown()
        self.system = System(
            self.scheduler, with_signs(site, self._sign()), seed=seed, database=database
        )

    @property
    def now_s(self) -> float:
        return self.scheduler.now - self.traffic.start

    def busiest_beacon(self) -> int:
        """In the first half hour, so that a demo of any length wants the same board."""
        trips = Generator(self.network, self._fleet.seed).trips(0, _BUSIEST_IN_S)
        trips = sorted(trips, key=lambda trip: trip.destination)
        routes = (self._choice.shortest(trip.origin, trip.destination) for trip in trips)
        passes = Counter(link for route in routes for link in route[:-1])
        beacons = self.system.site.beacons
        return max(beacons, key=lambda board: passes[beacons[board]])

    def commission(self) -> float:
        """Load every beacon's table over the lines, then let traffic in. Returns the time taken."""
        self.system.commission()
        self.traffic = QueueTraffic(
            self.network, self.scheduler, self.system, self._fleet, self._choice
        )
        self.journeys = self.traffic.add(self._trips)
        self.traffic.engine.slow_down([self.slowdown] if self.slowdown else [])
        return self.scheduler.now - START

    def backend(self, playback: Playback) -> "Backend":
        from fingerpost_central.console.backend import Backend
        from fingerpost_central.operations.published import Published

        assert self.system.central.controller
        assert self._database
        shown = Published(self.system.central.controller, list)
        return Backend(shown, self._database, lambda: self.scheduler.now, playback)

    def tell(self) -> str:
        """How far the story has come. Call it as the traffic runs."""
        slowdown = self.slowdown
        if not slowdown or self.now_s < slowdown.start_s:
            return "Half of the vehicles ask each beacon for their way, and the central times them."
        if self.noticed_s is None and self.reckoned_extra_s() > _EXTRA_S / 3:
            self.noticed_s = self.now_s
        road = self.network.label(slowdown.link)
        if self.noticed_s is None:
            return f"{road[0].upper()}{road[1:]} slows to a crawl. The central does not know yet."
        return f"Uplinks have revealed the delay on {road}. Guided vehicles now go round."

    def _sign(self) -> list[tuple[int, int]]:
        """Its link and destination: a little before and after the slow road, on its usual way."""
        link, ways = self.slowdown.link if self.slowdown else -1, Counter[tuple[int, int]]()
        for route in self._usual.values():
            if link in route[2:-2]:
                ways[route[route.index(link) - 2], route[route.index(link) + 2]] += 1
        return [way for way, _ in ways.most_common(1)]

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
        return Slowdown(link, min(_SLOW_FROM * self.length_s, _SLOW_BY_S), self.length_s, factor)

    def _watched(self, link: int) -> bool:
        """Whether it is a road of some length, with a beacon and another straight after."""
        first, beacons = self.network.first_turn, self._beacon_links
        following = self.network.turns.target[first[link] : first[link + 1]].tolist()
        long = self.network.links.free_s[link] > 3
        return long and link in beacons and any(other in beacons for other in following)


def _went_round(journeys: list[Journey], link: int) -> tuple[int, int, float | None]:
    times = [j.arrive_s - j.depart_s for j in journeys if j.arrive_s is not None]
    mean_s = statistics.fmean(times) if times else None
    return len(journeys), sum(link not in journey.links for journey in journeys), mean_s
