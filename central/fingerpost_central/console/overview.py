"""The routes about the whole site."""

import itertools
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Response

from fingerpost_central.console.common import Ahead, Latest, TheBackend, large, numbers
from fingerpost_central.control.reporting import status_of
from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.forecast.live import STEP_S, step_at
from fingerpost_central.network.geojson import signal_positions
from fingerpost_central.network.streets import is_from_osm, two_way
from fingerpost_protocol import plans

router = APIRouter(tags=["site"])

_Watch = Annotated[bool, Query(description="Keep `stages` fresh for the next 5 s.")]


@router.get("/network")
def network(backend: TheBackend, snapshot: Latest) -> Response:
    """The links as parallel lists, with shapes as x, y, x, y in metres, and the boards."""
    site, roads = snapshot.site, backend.network
    links, nodes = roads.links, roads.nodes.ids
    points, at = numbers(links.shape_xy.ravel()), (2 * links.shape_at).tolist()
    board_of = {entry.signal: board for board, entry in site.signals.items()}
    signals = [
        {
            "id": signal.id,
            "board": board_of.get(signal.id),
            "junction": nodes[roads.signal_nodes[signal.id]],
            "stages": _stages(snapshot, board_of.get(signal.id)),
            "xy": numbers(xy),
        }
        for signal, xy in zip(roads.signals, signal_positions(roads), strict=True)
    ]
    columns = {
        "id": links.ids,
        "name": links.names,
        "from": [nodes[node] for node in links.start.tolist()],
        "two_way": two_way(roads).tolist(),
        "to": [nodes[node] for node in links.end.tolist()],
        "lanes": links.lanes.tolist(),
        "connector": links.connector.tolist(),
        "free_s": numbers(links.free_s),
        "shape": [points[a:b] for a, b in itertools.pairwise(at)],
    }
    return large(
        {
            "name": roads.name,
            "osm": is_from_osm(roads),
            "timezone": site.zone.key,
            "left_hand": roads.left_hand,
            "emulated": backend.simulation is not None,
            "editable": backend.files is not None,
            "revision": site.revision,
            "links": columns,
            "beacons": [{"id": b, "link": links.ids[link]} for b, link in site.beacons.items()],
            "signals": signals,
            "signs": [{"id": board, "link": sign.link} for board, sign in site.signs.items()],
        }
    )


def _stages(snapshot: Snapshot, board: int | None) -> list[list[str]]:
    """For each of a signal board's stages, the links that have a green in it."""
    if not (layout := snapshot.layouts.get(board or 0)):
        return []
    ids, lanes = (
        snapshot.site.network.links.ids,
        zip(layout.lanes, layout.junction.lanes, strict=False),
    )
    served = [(ids[lane.link], groups) for lane, groups in lanes]
    return [
        list(dict.fromkeys(link for link, groups in served if groups & stage))
        for stage in layout.junction.stages
    ]


@router.get("/times")
def times(snapshot: Latest, ahead_s: Ahead = 0) -> Response:
    """Each link's seconds, in the network's order: now, or as forecast."""
    link_s = snapshot.traffic.estimate.link_s
    if ahead_s:
        link_s = snapshot.outlook.since(link_s).at(ahead_s)
    return large({"ahead_s": ahead_s, "seconds": numbers(link_s)})


@router.get("/status")
def status(backend: TheBackend, snapshot: Latest, watch: _Watch = False) -> dict[str, Any]:
    """The boards' health, the alarms, and incidents. `looked` changes whenever the times do."""
    now, ids = backend.clock(), backend.network.links.ids
    if watch:
        backend.controller.watch_signals(now)
    return status_of(snapshot, now) | {
        "local_clock": step_at(now, snapshot.site.zone) + now % STEP_S,
        "revision": snapshot.site.revision,
        "looked": snapshot.estimated,
        "guidance_rate": float(np.round(snapshot.traffic.equipped, 3)),
        "incidents": [
            {"link": ids[link], "since": since} for link, since in snapshot.traffic.incidents
        ],
        "stages": {
            board: {"stage": told.signal.stage, "heard": told.heard}
            for board in snapshot.site.signals
            if (told := snapshot.statuses[board]).up
            and told.signal
            and told.signal.mode != plans.FLASHING
        },
        "silent": [board.board for board in snapshot.statuses.values() if not board.up],
    }
