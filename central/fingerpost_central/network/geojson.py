"""A network as GeoJSON: links as lines, and signals and beacons as points."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Floats, Network

# Makes QGIS take the numbers as metres on a plane, where GeoJSON would mean degrees.
_LOCAL = 'LOCAL_CS["Local metres",LOCAL_DATUM["None",0],UNIT["metre",1]]'


def to_geojson(network: Network, beacons: Mapping[int, int] | None = None) -> dict[str, Any]:
    """In longitude and latitude, or in metres if the network has no frame.

    `beacons` gives each beacon's link.
    """
    need_positions(network)
    features = list(_links(network))
    for signal, xy in zip(
        network.signals, coordinates(network, signal_positions(network)), strict=True
    ):
        cycle_s = round(sum(phase.duration_s for phase in signal.phases), 1) or None
        features.append(_feature("Point", xy, kind="signal", id=signal.id, cycle_s=cycle_s))
    beacons, links = beacons or {}, network.links
    starts = coordinates(network, links.shape_xy[links.shape_at[list(beacons.values())]])
    for (beacon, link), xy in zip(beacons.items(), starts, strict=True):
        on = {"link": links.ids[link], "name": links.names[link]}
        features.append(_feature("Point", xy, kind="beacon", id=str(beacon), **on))
    crs = {} if network.frame else {"crs": {"type": "name", "properties": {"name": _LOCAL}}}
    return {"type": "FeatureCollection", "name": network.name, **crs, "features": features}


def need_positions(network: Network) -> None:
    if np.isnan(network.nodes.xy).all():
        raise InputError(
            f"{network.name}: its nodes have no positions, so it cannot be drawn. Give them "
            "coordinates: for TNTP, in a _node.tntp beside the file."
        )


def signal_positions(network: Network) -> Floats:
    ends = network.links.end[network.turns.source]
    nodes = [np.unique(ends[[turn for turn, _ in signal.heads]]) for signal in network.signals]
    return np.array([network.nodes.xy[own].mean(axis=0) for own in nodes]).reshape(-1, 2)


def _links(network: Network) -> Iterator[dict[str, Any]]:
    links, nodes = network.links, network.nodes.ids
    points = coordinates(network, links.shape_xy)
    for at, link in enumerate(links.ids):
        metres, seconds = float(links.length_m[at]), float(links.free_s[at])
        yield _feature(
            "LineString",
            points[links.shape_at[at] : links.shape_at[at + 1]],
            kind="link",
            id=link,
            name=links.names[at],
            from_node=nodes[links.start[at]],
            to_node=nodes[links.end[at]],
            length_m=round(metres, 1),
            free_s=round(seconds, 2) if seconds < math.inf else None,
            speed_kmh=round(3.6 * metres / seconds, 1) if seconds else None,
            lanes=int(links.lanes[at]),
        )


def coordinates(network: Network, xy: Floats) -> Floats:
    """Points as they are exported: in degrees or, with no frame, in metres."""
    return network.frame.to_lonlat(xy).round(7) if network.frame else xy.round(2)


def _feature(shape: str, points: Floats, /, **properties: object) -> dict[str, Any]:
    known = np.isfinite(points).all()
    geometry = {"type": shape, "coordinates": points.tolist()} if known else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}
