"""Reading what SUMO wrote."""

import xml.etree.ElementTree as ET
from collections import Counter
from pathlib import Path

import numpy as np

from fingerpost_central.network.model import Floats, Network
from fingerpost_tools.simulation.scenario import Journey, Scenario
from fingerpost_tools.simulation.scores import walk_scores

_EMISSIONS_MG = {
    "fuel_kg": "fuel_abs",
    "co2_kg": "CO2_abs",
    "co_kg": "CO_abs",
    "hc_kg": "HC_abs",
    "nox_kg": "NOx_abs",
    "pmx_kg": "PMx_abs",
}


def read_trips(path: Path, journeys: dict[str, Journey], emissions: bool) -> dict[str, float]:
    """Fill in the journeys from the trip output. Returns walkers' scores, and any emissions."""
    totals: Counter[str] = Counter()
    walks_s = []
    for _, element in ET.iterparse(path):
        if element.tag == "emissions":
            totals.update({name: float(element.get(key, 0)) for name, key in _EMISSIONS_MG.items()})
        elif element.tag == "walk" and float(element.get("arrival", -1)) >= 0:
            walks_s.append(float(element.get("timeLoss", 0)))
        elif element.tag == "tripinfo" and (journey := journeys.get(element.get("id", ""))):
            duration_s, waited_s = (
                float(element.get(key, 0)) for key in ("duration", "departDelay")
            )
            journey.free_s = duration_s - float(element.get("timeLoss", 0))
            if float(element.get("arrival", -1)) >= 0:
                journey.arrive_s = journey.depart_s + waited_s + duration_s
            element.clear()
    scores = {name: round(totals[name] / 1e6, 3) for name in _EMISSIONS_MG if emissions}
    return scores | walk_scores(walks_s)


def read_routes(path: Path, journeys: dict[str, Journey], scenario: Scenario) -> None:
    """Fill in the links open to cars that each vehicle drove, and when it left them."""
    index = scenario.network.link_index
    for vehicle in ET.parse(path).iter("vehicle"):
        for route in (
            vehicle.iter("route") if (journey := journeys.get(vehicle.get("id", ""))) else ()
        ):
            edges, times = (route.get(name, "").split() for name in ("edges", "exitTimes"))
            for edge, left_s in zip(edges, map(float, times), strict=False):
                if journey and edge in index and left_s >= 0:
                    journey.links.append(index[edge])
                    journey.left_s.append(left_s - scenario.begin_s)


def read_links(path: Path, network: Network) -> tuple[Floats, Floats]:
    """Vehicles and seconds lost on each link; zeros if SUMO was not asked for them."""
    vehicles, lost_s = np.zeros((2, len(network.links)))
    for edge in ET.parse(path).iter("edge") if path.exists() else ():
        if (link := network.link_index.get(edge.get("id", ""))) is not None:
            vehicles[link] += float(edge.get("entered", 0)) + float(edge.get("departed", 0))
            lost_s[link] += float(edge.get("timeLoss", 0))
    return vehicles, lost_s
