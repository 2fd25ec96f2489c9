"""Who travels in a town: flows along routes, and the cars, buses and walkers drawn from them."""

import random
import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterator, Mapping

from fingerpost_tools.benchmarks.towns.layout import MAIN, Arm, Town, Turn, facing
from fingerpost_tools.benchmarks.towns.network import edge_out, edges_in
from fingerpost_tools.benchmarks.towns.timing import LANE_VPH
from fingerpost_tools.benchmarks.towns.traits import Traits
from fingerpost_tools.simulation.sumo.inputs import node

_BUS_EVERY_S = 120
_PLATOON_SHARE = 0.4  # of the time, as from a signal outside the town
_WALK_M = 15  # on either side of a junction

Route = tuple[Turn, ...]


def draw_flows(town: Town, traits: Traits, rng: random.Random) -> dict[Route, float]:
    """Vehicles an hour from each gate to each other, before they are scaled to the town's load."""
    gates = [arm for j in town.values() for arm in j.arms.values() if arm.end not in town]
    side_share, turning = rng.uniform(0.3, 0.9), rng.uniform(0.15, 0.45)
    size = {gate: gate.lanes * (1 if gate.side in MAIN else side_share) for gate in gates}
    flows: dict[Route, float] = {}
    for gate in gates:
        vph = LANE_VPH / 4 * size[gate] * rng.uniform(0.8, 1.2)
        if traits.pattern == "tidal" and gate.side in ("east", "north"):
            vph *= 0.4
        pulls = {
            route: size[route[-1].target] * turning ** _bends(route) * rng.uniform(0.5, 1.5)
            for route in _routes_from(town, gate, rng)
        }
        flows |= {route: vph * pull / sum(pulls.values()) for route, pull in pulls.items()}
    return flows


def turning_flows(flows: Mapping[Route, float]) -> dict[Turn, float]:
    totals = defaultdict[Turn, float](float)
    for route, vph in flows.items():
        for turn in route:
            totals[turn] += vph
    return totals


def travellers(
    town: Town, traits: Traits, flows: Mapping[Route, float], rng: random.Random
) -> list[ET.Element]:
    """The contents of a route file."""
    trips = [("DEFAULT_VEHTYPE", *car) for car in _cars(traits, flows, rng)]
    trips += [("bus", *bus) for bus in _buses(traits, flows, rng)]
    found = list(_walkers(town, traits, rng))
    for number, (kind, depart_s, route) in enumerate(trips):
        edges = [edge for arm, _ in route for edge in edges_in(town[arm.junction], arm)]
        found.append(
            node(
                "vehicle",
                node("route", edges=" ".join([*edges, edge_out(route[-1].target)])),
                id=f"v{number}",
                type=kind,
                depart=f"{depart_s:.1f}",
                departLane="first" if kind == "bus" else "best",
                departSpeed="max",
            )
        )
    found.sort(key=lambda traveller: float(traveller.attrib["depart"]))
    return [node("vType", id="bus", vClass="bus"), *found]


def _bends(route: Route) -> int:
    return sum(turn.kind != "through" for turn in route)


def _routes_from(town: Town, gate: Arm, rng: random.Random) -> list[Route]:
    """To each other gate, by the fewest junctions and then the fewest bends."""
    best: dict[Arm, Route] = {}
    routes: list[Route] = [(turn,) for turn in town[gate.junction].turns(gate)]
    while routes:
        longer: list[Route] = []
        for route in sorted(routes, key=lambda route: _bends(route) + rng.random()):
            if best.setdefault(route[-1].target, route) is route and (
                arm := facing(town, route[-1].target)
            ):
                longer += [(*route, turn) for turn in town[arm.junction].turns(arm)]
        routes = longer
    return [route for arm, route in best.items() if arm.end not in town and arm != gate]


def _arrivals(per_hour: float, until_s: float, rng: random.Random) -> Iterator[float]:
    time_s = 0.0
    while (time_s := time_s + rng.expovariate(per_hour / 3600)) < until_s:
        yield time_s


def _cars(
    traits: Traits, flows: Mapping[Route, float], rng: random.Random
) -> Iterator[tuple[float, Route]]:
    for gate in dict.fromkeys(route[0].source for route in flows):
        routes = [route for route in flows if route[0].source == gate]
        rates = [flows[route] for route in routes]
        share = 1.0
        if traits.pattern == "platoons":  # which are no denser than the lanes can carry
            share = min(max(_PLATOON_SHARE, sum(rates) / (gate.lanes * LANE_VPH)), 1)
        period_s, start = rng.uniform(60, 100), rng.random()
        for time_s in _arrivals(sum(rates) / share, traits.demand_s, rng):
            if (time_s / period_s + start) % 1 < share:
                yield time_s, rng.choices(routes, rates)[0]


def _buses(
    traits: Traits, flows: Mapping[Route, float], rng: random.Random
) -> Iterator[tuple[float, Route]]:
    """Each way along the first main street, and never quite on time."""
    straight = [route for route in flows if route[0].source.side in MAIN and not _bends(route)]
    for route in straight[:2] if traits.buses != "none" else ():
        for due_s in range(0, traits.demand_s, _BUS_EVERY_S):
            yield due_s + rng.uniform(0, _BUS_EVERY_S / 2), route


def _walkers(town: Town, traits: Traits, rng: random.Random) -> Iterator[ET.Element]:
    """Each goes from one corner of a junction to another."""
    for junction in town.values() if traits.walkers_per_hour else ():
        corners = [edges_in(junction, arm)[-1] for arm in junction.arms.values()]
        for number, time_s in enumerate(_arrivals(traits.walkers_per_hour, traits.demand_s, rng)):
            start, end = rng.sample(corners, 2)
            walk = node("walk", from_=start, to=end, arrivalPos=-_WALK_M)
            name = f"{junction.name}p{number}"
            yield node("person", walk, id=name, depart=f"{time_s:.1f}", departPos=-_WALK_M)
