"""Origin-destination tables: TNTP trips, and CSV."""

import itertools
import math
import random
import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.files import textfile
from fingerpost_central.files.tablefile import Row, Table
from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.gmns.folder import key
from fingerpost_central.network.model import Network
from fingerpost_central.network.places import Places
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.zones import Junctions, best_ends, check_trips, whole
from fingerpost_tools.simulation.scenario import Trip

_HOUR_S = 3600.0
_COLUMNS = {
    "origin": (
        "origin",
        "from",
        "o",
        "orig_taz",
        "o_zone_id",
        "from_node",
        "from_link",
        "o_node_id",
        "origin_zone",
        "from_zone",
    ),
    "destination": (
        "destination",
        "to",
        "d",
        "dest_taz",
        "d_zone_id",
        "to_node",
        "to_link",
        "d_node_id",
        "destination_zone",
        "to_zone",
    ),
    "trips": ("trips", "vehicles", "volume", "count", "total", "flow", "demand"),
    "start": ("start", "start_s", "begin"),
    "end": ("end", "end_s"),
}
_ORIGIN = re.compile(r"^[ \t]*origin[ \t]+(\d+)[ \t]*$", re.IGNORECASE | re.MULTILINE)

_Finder = Callable[[str], list[int]]


class _Flow(NamedTuple):
    origins: list[int]
    destinations: list[int]
    trips: float
    start_s: float = 0.0
    end_s: float = _HOUR_S


def od_trips(
    path: Path, network: Network, choice: RouteChoice, scale: float, seed: int
) -> list[Trip]:
    """Each flow's vehicles leave at random times within its period."""
    flows, rng = read_flows(path, network), random.Random(seed)
    check_trips(path, scale * sum(flow.trips for flow in flows))
    trips: list[Trip] = []
    for flow in sorted(flows, key=lambda flow: flow.destinations):  # one tree serves many
        if count := whole(scale * flow.trips, rng):
            ends = best_ends(choice, flow.origins, flow.destinations)
            for _ in range(count):
                trips.append(Trip(str(len(trips)), rng.uniform(flow.start_s, flow.end_s), *ends))
    return trips


@lru_cache(1)  # a scenario's length and its trips come from one reading
def read_flows(path: Path, network: Network) -> list[_Flow]:
    data = textfile.read_bytes(path)
    text = textfile.decode(data, path, lenient=True)
    if _ORIGIN.search(text):
        flows = _tntp(path, text, Junctions(network))
    else:
        table = Table(
            path, textfile.decode(data, path), _COLUMNS, ("origin", "destination", "trips")
        )
        flows = _csv(table, network)
    if not flows:
        raise InputError(f"{path}: no trips between different places. Check the file.")
    return flows


def _tntp(path: Path, text: str, junctions: Junctions) -> list[_Flow]:
    flows, origin = [], ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := _ORIGIN.match(line):
            origin = header[1]
        elif origin and not line.lstrip().startswith("~"):
            for destination, count in re.findall(r"([^\s;:]+)\s*:\s*([^\s;]*)", line):
                try:
                    trips = float(count)
                except ValueError:
                    trips = math.nan
                if not 0 <= trips < math.inf:
                    raise InputError(f"{path}, line {number}: {count!r} trips. Write a number.")
                if trips and destination != origin:
                    ends = junctions.leaving.get(origin), junctions.entering.get(destination)
                    if not (ends[0] and ends[1]):
                        raise InputError(
                            f"{path}, line {number}: zone {destination if ends[0] else origin} "
                            "has no link in the network. Use the trips file made for it."
                        )
                    flows.append(_Flow(ends[0], ends[1], trips))
    return flows


def _ends(table: Table, network: Network, places: set[str]) -> tuple[_Finder, _Finder, bool]:
    """How to find the links that leave a place and that enter it, and whether places are links.

    The header may say that they are links or zones. Otherwise junctions come before links.
    """
    junctions, header = Junctions(network), table.names["origin"]
    candidates = cache(Places(network).candidates)

    def links(name: str, others: Iterable[Iterable[str]] = ()) -> list[int]:
        try:
            return candidates(name)
        except InputError as error:
            if hint := suggestion(name, itertools.chain(*others)):
                raise InputError(f"is no junction that cars can use.{hint}") from None
            raise InputError(f"is not found. {error}") from None

    if header.endswith("link") or (places - junctions.leaving.keys()) & network.link_index.keys():
        return links, links, True
    zones = junctions.zones if re.search("zone|taz", header) else {}

    def find(by_node: dict[str, list[int]], name: str) -> list[int]:
        if name in zones or name in by_node:
            found = [link for node in zones.get(name, [name]) for link in by_node[node]]
            if not found:
                raise InputError("is no junction that cars can use. Correct it.")
            return found
        return links(name, (zones, by_node))

    return partial(find, junctions.leaving), partial(find, junctions.entering), False


def _csv(table: Table, network: Network) -> list[_Flow]:
    rows = list(table)
    places = {key(row, side) for row in rows for side in ("origin", "destination")}
    leaving, entering, are_links = _ends(table, network, places)

    def links(row: Row, side: str, find: _Finder) -> list[int]:
        try:
            return find(key(row, side))
        except InputError as error:
            raise row.error(f"the {side} {row.text(side)!r} {error}") from None

    flows = []
    for row in rows:
        start_s = row.number("start", 0.0)
        trips, end_s = row.number("trips"), row.number("end", start_s + _HOUR_S)
        if not start_s <= end_s < 1e7:
            raise row.error(
                "give start and end as seconds from the scenario's start, in that order."
            )
        if trips and (are_links or row.text("origin") != row.text("destination")):
            ends = links(row, "origin", leaving), links(row, "destination", entering)
            flows.append(_Flow(*ends, trips, start_s, max(end_s, start_s + 1e-3)))
    return flows
