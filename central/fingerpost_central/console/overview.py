"""The routes about the whole site."""

import itertools
from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from fingerpost_central.console.common import Ahead, Latest, TheBackend, large, numbers
from fingerpost_central.control.reporting import status_of
from fingerpost_central.forecast.live import STEP_S, step_at
from fingerpost_central.network.geojson import signal_positions

router = APIRouter(tags=["site"])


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
            "junction": nodes[links.end[roads.turns.source[signal.heads[0][0]]]],
            "xy": numbers(xy),
        }
        for signal, xy in zip(roads.signals, signal_positions(roads), strict=True)
    ]
    columns = {
        "id": links.ids,
        "name": links.names,
        "to": [nodes[node] for node in links.end.tolist()],
        "lanes": links.lanes.tolist(),
        "connector": links.connector.tolist(),
        "free_s": numbers(links.free_s),
        "shape": [points[a:b] for a, b in itertools.pairwise(at)],
    }
    return large(
        {
            "name": roads.name,
            "left_hand": roads.left_hand,
            "emulated": backend.simulation is not None,
            "links": columns,
            "beacons": [{"id": b, "link": links.ids[link]} for b, link in site.beacons.items()],
            "signals": signals,
            "signs": [{"id": board, "link": sign.link} for board, sign in site.signs.items()],
        }
    )


@router.get("/times")
def times(snapshot: Latest, ahead_s: Ahead = 0) -> Response:
    """Each link's seconds, in the network's order: now, or as forecast."""
    link_s = snapshot.traffic.estimate.link_s
    if ahead_s:
        link_s = snapshot.outlook.since(link_s).at(ahead_s)
    return large({"ahead_s": ahead_s, "seconds": numbers(link_s)})


@router.get("/status")
def status(backend: TheBackend, snapshot: Latest) -> dict[str, Any]:
    """The boards' health, the alarms, and incidents. `looked` changes whenever the times do."""
    now, ids = backend.clock(), backend.network.links.ids
    return status_of(snapshot, now) | {
        "local_clock": step_at(now, snapshot.site.zone) + now % STEP_S,
        "looked": snapshot.estimated,
        "guidance_rate": float(np.round(snapshot.traffic.equipped, 3)),
        "incidents": [
            {"link": ids[link], "since": since} for link, since in snapshot.traffic.incidents
        ],
        "silent": [board.board for board in snapshot.statuses.values() if not board.up],
    }
