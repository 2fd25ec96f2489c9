"""Equal-time assignment, continued to equilibrium, beside a network's published flows."""

from pathlib import Path

import numpy as np

from fingerpost_central.files import textfile
from fingerpost_central.guidance.assignment import Assignment, Demand, congestion
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_tools.simulation.demand.od import read_demand

_CLOSE_ENOUGH = 1e-6
_MOST_STEPS = 1500


def measure_assignment(network: Network, trips: Path, flows: Path) -> dict[str, float]:
    """As published, turns cost nothing. Errors are total absolute error over total flow."""
    published, pairs = _volumes(flows, network), read_demand(trips, network).flows
    ways = [
        (origin, destination, pair)
        for pair, flow in enumerate(pairs)
        for origin in flow.origin.links
        for destination in flow.destination.links
    ]
    origin, destination, pair = np.array(ways).T
    demand = Demand(origin, destination, pair, np.array([flow.trips for flow in pairs]))

    def delays(vph: Floats) -> TravelTimes:
        return TravelTimes(
            network.links.free_s * congestion(network, vph), 0 * network.turns.delay_s
        )

    def error() -> float:
        return round(float(np.abs(assignment.vph - published).sum() / published.sum()), 5)

    assignment = Assignment(network, TreeEngine(network, len(set(origin))), demand, delays)
    assignment.load()
    incremental, steps, gap = error(), 0, 1.0
    while gap > _CLOSE_ENOUGH and steps < _MOST_STEPS:
        gap, steps = assignment.improve(), steps + 1
    return {
        "incremental_error": incremental,
        "steps": steps,
        "gap": round(gap, 7),
        "error": error(),
    }


def _volumes(path: Path, network: Network) -> Floats:
    """A TNTP flow file has a row for each link, in the network's order: from, to, volume, cost."""
    text = textfile.decode(textfile.read_bytes(path), path)
    rows = [row for line in text.splitlines() if (row := line.split()) and row[0].isdecimal()]
    try:
        volumes = np.array([row[2] for row in rows], dtype=float)
    except (ValueError, IndexError):
        volumes = np.zeros(0)
    if len(volumes) != len(network.links):
        raise InputError(f"{path}: not a volume for each link. Name the network's _flow.tntp.")
    return volumes
