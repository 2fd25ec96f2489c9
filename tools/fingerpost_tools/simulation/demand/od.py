"""Trips from an origin-destination matrix, in any of its formats."""

import itertools
import random
import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.model import Network
from fingerpost_central.network.places import Places
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand import od_formats
from fingerpost_tools.simulation.demand.od_formats import Cell, Matrix
from fingerpost_tools.simulation.demand.od_table import read_od_table
from fingerpost_tools.simulation.demand.zones import Junctions, best_ends, check_trips, whole
from fingerpost_tools.simulation.scenario import Trip

_DRAWS = 10  # of a pair of links from two districts, to find one with a way between
_DISTRICTS = re.compile(r"taz|district|zone", re.IGNORECASE)
_WHERE_ZONES_ARE = (
    "Zones may be defined in a .taz.xml beside this file, or in a .sumocfg's additional files."
)


class End(NamedTuple):
    """The links that a place's trips may start on, or end on."""

    links: list[int]
    weights: list[float] | None = None  # with none, all the trips use the fastest


class Flow(NamedTuple):
    origin: End
    destination: End
    trips: float
    start_s: float  # from the scenario's start
    end_s: float


class Demand(NamedTuple):
    flows: list[Flow]
    begin_s: float | None  # the time of day that it starts, if it has one
    note: str


_Finder = Callable[[str], End]
_Districts = dict[str, tuple[End, End]]


def is_matrix(path: Path) -> bool:
    """As opposed to SUMO's vehicles, trips and flows."""
    opening = textfile.read_opening(path, 4 << 20)
    text = textfile.decode(opening, path, lenient=True)
    return not xmlfile.root_name(path, opening[:65_536]) or bool(od_formats.XML.search(text))


def od_trips(
    path: Path,
    network: Network,
    choice: RouteChoice,
    scale: float,
    seed: int,
    districts: tuple[Path, ...] = (),
    choices: Choices = NO_CHOICES,
) -> list[Trip]:
    """Each flow's vehicles leave at random times within its period."""
    flows, rng = read_demand(path, network, districts, choices).flows, random.Random(seed)
    check_trips(path, scale * sum(flow.trips for flow in flows))
    trips: list[Trip] = []
    for flow in sorted(flows, key=lambda flow: flow.destination.links):  # one tree serves many
        ends = None
        for _ in range(whole(scale * flow.trips, rng)):
            if not ends or flow.origin.weights or flow.destination.weights:
                ends = draw_ends(flow, choice, rng)
            trips.append(Trip(str(len(trips)), rng.uniform(flow.start_s, flow.end_s), *ends))
    return trips


def draw_ends(flow: Flow, choice: RouteChoice, rng: random.Random) -> tuple[int, int]:
    for _ in range(_DRAWS):
        drawn = (rng.choices(*end) if end.weights else end.links for end in flow[:2])
        ends = best_ends(choice, *drawn)
        if not (flow.origin.weights or flow.destination.weights) or choice.shortest(*ends):
            return ends
    return best_ends(choice, flow.origin.links, flow.destination.links)


def read_demand(
    path: Path, network: Network, files: tuple[Path, ...] = (), choices: Choices = NO_CHOICES
) -> Demand:
    """`files` are SUMO files that may define the zones."""
    matrix = _matrix(path, choices)
    cells = [cell for cell in matrix.cells if cell.trips]
    places = {name for cell in cells for name in cell[:2]}
    tazs = (taz for file in (path, *files) for taz in _tazs(file, choices.encoding))
    districts = _districts(tazs, network, places) if matrix.places != "link" else {}
    leaving, entering, are_links = _finders(matrix, network, places, districts)
    begin_s = min((cell.start_s for cell in cells), default=0.0) if matrix.on_clock else None

    def end(cell: Cell, side: int, find: _Finder) -> End:
        try:
            return find(cell[side])  # type: ignore[arg-type]
        except InputError as error:
            what = f"the {cell._fields[side]} {cell[side]!r}"
            raise InputError(f"{path}, line {cell.line}: {what} {error}") from None

    flows = [
        Flow(
            end(cell, 0, leaving),
            end(cell, 1, entering),
            cell.trips,
            *(time - (begin_s or 0) for time in (cell.start_s, cell.end_s)),
        )
        for cell in cells
        if are_links or cell.origin != cell.destination or cell.origin in districts
    ]
    if not flows:
        raise InputError(
            f"{path}: no trips between different places. Check the file. {matrix.account}."
        )
    total, last_s = sum(flow.trips for flow in flows), max(flow.end_s for flow in flows)
    clock = "" if begin_s is None else " from {:02}:{:02}".format(*divmod(int(begin_s) // 60, 60))
    kind = "links" if are_links else "districts" if districts else "junctions or zones"
    note = f"{matrix.account}. That is {total:,.0f} trips between {kind} in {last_s / 60:,.0f} min"
    inside = sum(cell.trips for cell in cells) - total
    within = f", without {inside:,.0f} that stay in one place" if inside >= 0.5 else ""
    return Demand(flows, begin_s, f"{note}{clock}{within}.")


def _matrix(path: Path, choices: Choices) -> Matrix:
    return _parsed(path, textfile.read_bytes(path), choices)


@lru_cache(1)  # a scenario's zones, its length and its trips come from one reading
def _parsed(path: Path, data: bytes, choices: Choices) -> Matrix:
    text = "" if textfile.is_archive(data) else textfile.decode(data, path, lenient=True)
    if text.lstrip().startswith("<") and od_formats.XML.search(text):
        return od_formats.read_xml(path, data, choices.encoding)
    if od_formats.TNTP.search(text):
        return od_formats.read_tntp(path, text)
    if od_formats.VISUM.match(text):
        return od_formats.read_visum(path, text)
    return read_od_table(path, choices)


def districts_beside(path: Path, choices: Choices) -> tuple[Path, ...]:
    """The one SUMO file in a matrix's folder that defines some of its zones, if there is one."""
    named = [file for file in sorted(path.parent.glob("*.xml*")) if _DISTRICTS.search(file.name)]
    places = (
        {name for cell in _matrix(path, choices).cells for name in cell[:2]} if named else set()
    )
    found = [f for f in named if any(taz.get("id") in places for taz in _tazs(f, choices.encoding))]
    if len(found := [file for file in found if file != path]) > 1:
        raise InputError(
            f"{path}: both {found[0].name} and {found[1].name} define its zones. Move one away, "
            "or name the right one among the additional-files of a .sumocfg."
        )
    return tuple(file.absolute() for file in found)


def _tazs(path: Path, encoding: str | None) -> list[xmlfile.Element]:
    data = textfile.read_bytes(path)
    if b"<taz " not in data:
        return []
    found = xmlfile.read_tree(path, data, encoding).children
    return [element for element in found if element.tag == "taz"]


def _districts(tazs: Iterable[xmlfile.Element], network: Network, places: set[str]) -> _Districts:
    def end(taz: xmlfile.Element, tag: str) -> End:
        weights = dict.fromkeys(taz.get("edges").split(), 1.0)
        weights |= {c.text("id"): c.number("weight", 1.0) for c in taz.children if c.tag == tag}
        usable = {name: w for name, w in weights.items() if w and name in network.link_index}
        return End([network.link_index[name] for name in usable], list(usable.values()))

    return {
        taz.text("id"): (end(taz, "tazSource"), end(taz, "tazSink"))
        for taz in tazs
        if taz.get("id") in places
    }


def _finders(
    matrix: Matrix, network: Network, places: set[str], districts: _Districts
) -> tuple[_Finder, _Finder, bool]:
    """How to find the links that leave a place and that enter it, and whether places are links.

    The file may say that they are links or zones. Otherwise junctions come before links.
    """
    junctions, candidates = Junctions(network), cache(Places(network).candidates)

    def links(name: str, others: Iterable[Iterable[str]] = ()) -> End:
        try:
            return End(candidates(name))
        except InputError as error:
            if hint := suggestion(name, itertools.chain(*others)):
                raise InputError(f"is no junction that cars can use.{hint}") from None
            where = f" {_WHERE_ZONES_ARE}" * (matrix.places == "zone")
            raise InputError(f"is not found. {error}{where}") from None

    zones = junctions.zones if matrix.places == "zone" else {}
    others = places - junctions.leaving.keys() - zones.keys() - districts.keys()
    if matrix.places == "link" or (matrix.places != "node" and others & network.link_index.keys()):
        return links, links, True

    def find(by_node: dict[str, list[int]], side: int, name: str) -> End:
        if name in districts:
            found = districts[name][side]
        elif name in zones or name in by_node or matrix.places == "node":
            found = End(
                [link for node in zones.get(name, [name]) for link in by_node.get(node, ())]
            )
        else:
            return links(name, (zones, by_node))
        if not found.links:
            raise InputError(
                "is no junction that cars can use, nor a zone with such a link. "
                "Correct it, or use the file that was made for this network."
            )
        return found

    return partial(find, junctions.leaving, 0), partial(find, junctions.entering, 1), False
