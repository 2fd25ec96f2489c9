"""The streets that get more or less traffic and delay."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Network
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.compare.findings import Change, change
from fingerpost_tools.studies.compare.summary import Case

_NAMED = 4  # of each kind
_LEAST_VPH, _LEAST_SHARE, _LEAST_HOURS = 5.0, 0.03, 0.1


class Street(NamedTuple):
    name: str
    links: list[int]
    vph: Change  # in one direction, on average along it
    hours_lost: Change


def changed_streets(scenario: Scenario, before: Case, after: Case) -> list[Street]:
    """Those with most added traffic, most added delay and most delay saved, beyond the noise."""
    network, streets = scenario.network, []
    pairs = list(zip(before.runs, after.runs, strict=True))
    for name, links in _by_name(network).items():
        weights = network.links.length_m[links].clip(1)
        weights *= 3600 / scenario.duration_s / weights.sum()
        vph = change(
            (a.link_vehicles[links] @ weights, b.link_vehicles[links] @ weights) for a, b in pairs
        )
        lost = change(
            (a.link_lost_s[links].sum() / 3600, b.link_lost_s[links].sum() / 3600) for a, b in pairs
        )
        if vph and lost:
            streets.append(Street(name, links, vph, lost))

    def most(figure: str, sign: int, least: float) -> list[Street]:
        sizes = [
            (size, street)
            for street in streets
            for own in [getattr(street, figure)]
            if (size := sign * own.difference.mean) > max(least, _LEAST_SHARE * own.before)
            and (own.is_clear or len(pairs) == 1)
        ]
        return [street for _, street in sorted(sizes, key=lambda pair: -pair[0])[:_NAMED]]

    chosen = most("vph", 1, _LEAST_VPH) + most("hours_lost", 1, _LEAST_HOURS)
    return list({s.name: s for s in chosen + most("hours_lost", -1, _LEAST_HOURS)}.values())


def _by_name(network: Network) -> dict[str, list[int]]:
    found = defaultdict(list)
    for link in np.flatnonzero(~network.links.connector).tolist():
        found[network.links.names[link] or network.label(link)].append(link)
    return found
