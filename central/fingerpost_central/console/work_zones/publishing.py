"""Closures as a WZDx 4.2 feed: an event for each run of links, and each time that it is closed."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.model.notices import Notice, occurrences
from fingerpost_central.network.frame import Frame
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.site.model import Site

COMPASS = {"northbound": (0, 1), "eastbound": (1, 0), "southbound": (0, -1), "westbound": (-1, 0)}

_REPEATS_AHEAD_S = 14 * 86_400


def frame_of(network: Network) -> Frame:
    if not network.frame:
        raise InputError(
            f"{network.name}: its place on the Earth is not known, and WZDx needs that. "
            "Make the site from a map that has it, such as OpenStreetMap."
        )
    return network.frame


def feed_of(site: Site, notices: Mapping[int, Notice], now: float) -> dict[str, Any]:
    network, source = site.network, f"fingerpost-{site.settings.region}"
    publisher = f"Fingerpost: {network.name}, region {site.settings.region}"
    features = []
    for number, notice in notices.items():
        if notice.kind != "closure":
            continue
        for run in _runs(network, notice.links):
            for each in occurrences([notice], now, max(now, notice.start) + _REPEATS_AHEAD_S):
                name = f"{number}-{run[0] + 1}" + (f"-{each.start:.0f}" if notice.repeat else "")
                features.append({"id": name, **_event(network, run, each, source)})
    info = {
        "publisher": publisher,
        "version": "4.2",
        "update_date": _date(now),
        "data_sources": [{"data_source_id": source, "organization_name": publisher}],
    }
    return {"feed_info": info, "type": "FeatureCollection", "features": features}


def _event(network: Network, run: list[int], notice: Notice, source: str) -> dict[str, Any]:
    xy = np.concatenate([network.shape(link) for link in run])
    xy = xy[np.append(True, np.diff(xy, axis=0).any(axis=1))] if len(xy) > 2 else xy
    names = [name for name in dict.fromkeys(network.links.names[link] for link in run) if name]
    core = {
        "event_type": "work-zone",
        "data_source_id": source,
        "road_names": names or ["unnamed road"],
        "direction": _direction(xy[-1] - xy[0]),
    }
    properties = {
        "core_details": core | ({"description": notice.text} if notice.text else {}),
        "start_date": _date(notice.start),
        "end_date": _date(notice.end),
        "vehicle_impact": "all-lanes-closed",
        "location_method": "junction-method",
    } | {
        f"is_{end}_{what}_verified": False
        for end in ("start", "end")
        for what in ("date", "position")
    }
    points = frame_of(network).to_lonlat(xy).round(8).tolist()
    geometry = {"type": "LineString", "coordinates": points}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _runs(network: Network, closed: tuple[int, ...]) -> Iterator[list[int]]:
    """The links that have a position, end to end, and never turning back."""
    links, copies = network.links, set(network.copies)
    left = {at: None for at in closed if at not in copies and np.isfinite(network.shape(at)).all()}

    def joined(link: int, node: int, onward: bool) -> int | None:
        near, far = (links.start, links.end) if onward else (links.end, links.start)
        fitting = (x for x in network.links_at(node) if x in left and near[x] == node)
        return next((x for x in fitting if far[x] != near[link]), None)

    while left:
        run = [left.popitem()[0]]
        while (link := joined(run[-1], links.end[run[-1]], True)) is not None:
            run.append(link)
            del left[link]
        while (link := joined(run[0], links.start[run[0]], False)) is not None:
            run.insert(0, link)
            del left[link]
        yield run


def _direction(step: Floats) -> str:
    return max(COMPASS, key=lambda name: step @ COMPASS[name]) if step.any() else "undefined"


def _date(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
