"""What a calibration starts from: files of counts, a site's own records, and an old matrix."""

import random
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from fingerpost_central.files.choices import Choices
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand import od
from fingerpost_tools.studies.calibration.counts import Count
from fingerpost_tools.studies.calibration.locating import Place
from fingerpost_tools.studies.calibration.pool import Pairs
from fingerpost_tools.studies.survey.selection import Selection
from fingerpost_tools.studies.survey.tallies import od_matrix, vehicles_by_period

_PERIOD_S = 900.0
_DRAWS = 8  # of links, for a pair of districts


def aliases(texts: Sequence[str]) -> dict[str, str]:
    for text in texts:
        if not all(map(str.strip, text.partition("="))):
            raise InputError(f'--place {text}: write it as in --place "Site 3=Mill Lane".')
    return {name.strip(): at.strip() for name, _, at in (text.partition("=") for text in texts)}


def site_counts(network: Network, source: Selection) -> list[Count]:
    """By the quarter hour, wherever all of a beacon's detectors were counting."""
    records = source.records
    if not records.observations.counts:
        return []
    first, last = records.span()
    first = first // _PERIOD_S * _PERIOD_S
    vehicles = vehicles_by_period(records, first, _PERIOD_S, int((last - first) // _PERIOD_S) + 1)
    counts, places = [], {}
    for board, name in records.places.items():
        link = network.link_index[name]
        paths = tuple((copy,) for copy in network.with_copies(link))
        places[board] = Place(network.label(link), name, paths)
    for period, board in np.argwhere(np.isfinite(vehicles)).tolist():
        start = datetime.fromtimestamp(first + period * _PERIOD_S, source.zone)
        start_s, counted = 3600 * start.hour + 60 * start.minute, float(vehicles[period, board])
        counts.append(Count(places[board], start.date(), start_s, _PERIOD_S, {"": counted}))
    return counts


def uplink_trips(network: Network, source: Selection) -> Pairs | None:
    """The trips that equipped vehicles made, from the first beacon that each passed."""
    records = source.records
    if not records.observations.passages:
        return None
    names = dict(enumerate(records.link_ids, 1)) | {-b: link for b, link in records.places.items()}
    matrix = od_matrix(records)
    trips = matrix.trips if np.isfinite(matrix.trips).all() else matrix.probes
    return _pairs(
        [
            (network.link_index[records.places[origin]], network.link_index[names[to]], n)
            for origin, to, n in zip(matrix.origin, matrix.destination, trips, strict=True)
            if names.get(to) in network.link_index
        ]
    )


def old_matrix(network: Network, path: Path, choices: Choices) -> tuple[Pairs | None, str]:
    """Its pairs of links, and a note on how it was read."""
    demand = od.read_demand(path, network, od.districts_beside(path, choices), choices)
    choice, rng, rows = RouteChoice(network), random.Random(0), []
    for flow in sorted(demand.flows, key=lambda flow: flow.destination.links):
        draws = _DRAWS if flow.origin.weights or flow.destination.weights else 1
        rows += [(*od.draw_ends(flow, choice, rng), flow.trips / draws) for _ in range(draws)]
    return _pairs(rows), demand.note


def _pairs(rows: Sequence[tuple[int, int, float]]) -> Pairs | None:
    if not rows:
        return None
    origins, destinations, trips = np.array(rows, dtype=float).T
    return origins.astype(np.int64), destinations.astype(np.int64), trips
