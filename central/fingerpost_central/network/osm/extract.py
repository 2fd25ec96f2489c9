"""The parts of an OSM file that matter to cars, read through osmium."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import osmium

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.model.errors import InputError
from fingerpost_central.network import model
from fingerpost_central.network.osm import overpass
from fingerpost_central.network.osm import tags as tagging

MAX_PBF_BYTES = 512 << 20
MAX_POINTS = 10_000_000  # along roads

_EDITED_UP_TO = 64 << 20  # bytes
_DECLARATION = re.compile(r"\A\s*(<\?xml.*?\?>)?", re.DOTALL)
_PLACED = re.compile(rb"<nd [^>]*lat=")
# JOSM keeps what was deleted in the file, until it is uploaded.
_DELETED = re.compile(
    r"""<(node|way|relation)\s[^<>]*action=["']delete["'][^<>]*?(/>|(?<!/)>.*?</\1>)""", re.DOTALL
)


class Way(NamedTuple):
    id: int
    road: tagging.Road
    nodes: list[int]


class Restriction(NamedTuple):
    kind: str
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


@dataclass
class Extract:
    ways: dict[int, Way] = field(default_factory=dict)
    lonlat: dict[int, tuple[float, float]] = field(default_factory=dict)  # those in the file
    barriers: set[int] = field(default_factory=set)
    signals: dict[int, str] = field(default_factory=dict)  # which way each faces
    restrictions: list[Restriction] = field(default_factory=list)


def read_extract(path: Path, wanted: tagging.Roads, encoding: str | None, *, pbf: bool) -> Extract:
    data = textfile.read_bytes(path, MAX_PBF_BYTES) if pbf else _plain_xml(path, encoding)
    if not pbf:
        overpass.check_remarks(path, data)
    file = osmium.io.FileBuffer(data, "pbf" if pbf else "osm")
    try:
        return _read(str(path), file, wanted, not pbf and bool(_PLACED.search(data)))
    except (RuntimeError, ValueError, OverflowError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: {error}. The file is broken or cut short; export it again."
        ) from None


def _plain_xml(path: Path, encoding: str | None) -> bytes:
    """As UTF-8 with no declaration, which osmium reads whatever the file was saved as."""
    data = textfile.read_bytes(path)
    if len(data) > _EDITED_UP_TO and data.startswith(b"<?xml") and b" action=" not in data:
        return data  # copies of it would take several times the memory
    text = xmlfile.decode(path, data, encoding)
    if text[:100].lstrip().startswith("{"):
        return overpass.as_xml(path, text)
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, 1)
    return (_DELETED.sub("", text) if "action=" in text else text).encode()


def _read(name: str, file: osmium.io.FileBuffer, wanted: tagging.Roads, placed: bool) -> Extract:
    """Nodes have a pass of their own, since Overpass may write them after the ways.

    `placed` is whether the ways are known to carry their own positions, as after `out geom`.
    """
    extract = Extract()
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    tagged = osmium.filter.KeyFilter("highway", "barrier")
    for node in _objects(file, osmium.osm.NODE, locations, tagged):
        tags = dict(node.tags)
        if facing := tagging.signal_facing(tags):
            extract.signals[node.id] = facing
        if tagging.blocks_cars(tags, wanted):
            extract.barriers.add(node.id)
    _read_ways(name, file, wanted, extract, locations)
    if any(node < 0 for way in extract.ways.values() for node in way.nodes):
        # Drawn in an editor and never uploaded. osmium's index leaves these out.
        for node in _objects(file, osmium.osm.NODE):
            if node.id < 0 and node.location.valid():
                extract.lonlat[node.id] = (node.lon, node.lat)
    if extract.ways and (placed or not extract.lonlat):
        extract.restrictions.clear()
        _read_ways(name, file, wanted, extract)
    return extract


def _read_ways(
    name: str, file: osmium.io.FileBuffer, wanted: tagging.Roads, extract: Extract, *locations: Any
) -> None:
    classes = [("highway", kind + end) for kind in wanted.classes for end in ("", "_link")]
    roads = osmium.filter.TagFilter(*classes, ("highway", ""))  # it refuses an empty list
    roads.enable_for(osmium.osm.WAY)
    bans = osmium.filter.KeyFilter(*tagging.RESTRICTION_KEYS)
    bans.enable_for(osmium.osm.RELATION)
    for item in _objects(file, osmium.osm.WAY | osmium.osm.RELATION, roads, bans, *locations):
        tags = dict(item.tags)
        if item.is_relation():
            if kind := tagging.restriction_kind(tags):
                members = [(m.role, m.type, m.ref) for m in item.members]
                roles = (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
                refs = ([m[2] for m in members if m[:2] == role] for role in roles)
                extract.restrictions.append(Restriction(kind, *refs))
        elif item.visible and (road := tagging.read_road(tags, wanted)):
            nodes = []
            for node in item.nodes:
                nodes.append(node.ref)
                if (place := node.location).valid():
                    extract.lonlat[node.ref] = (place.lon, place.lat)
            extract.ways[item.id] = Way(item.id, road, nodes)
            model.check_size(name, "roads", len(extract.ways), model.MAX_LINKS)
            model.check_size(name, "points along roads", len(extract.lonlat), MAX_POINTS)


def _objects(file: osmium.io.FileBuffer, kinds: Any, *filters: Any) -> Iterator[Any]:
    with osmium.io.Reader(file, kinds) as reader:
        yield from osmium.OsmFileIterator(reader, *filters)
