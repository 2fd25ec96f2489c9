"""The routes about the whole site."""

import itertools
from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from fingerpost_central.console.common import Ahead, TheDesk, large, numbers
from fingerpost_central.control.reporting import status_of
from fingerpost_central.forecast.live import STEP_S, step_at
from fingerpost_central.network.geojson import signal_positions

router = APIRouter(tags=["site"])


@router.get("/network")
def network(desk: TheDesk) -> Response:
    """The links as parallel lists, with shapes as x, y, x, y in metres, and the boards."""
    site, roads = desk.controller.site, desk.network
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
            "emulated": desk.simulation is not None,
            "links": columns,
            "beacons": [{"id": b, "link": links.ids[link]} for b, link in site.beacons.items()],
            "signals": signals,
            "signs": [{"id": board, "link": sign.link} for board, sign in site.signs.items()],
        }
    )


@router.get("/times")
def times(desk: TheDesk, ahead_s: Ahead = 0) -> Response:
    """Each link's seconds, in the network's order: now, or as forecast."""
    outlook, link_s = desk.controller.forecaster.outlook, desk.traffic.estimate.link_s
    if ahead_s and outlook:
        link_s = outlook.since(link_s).at(ahead_s)
    return large({"ahead_s": ahead_s, "seconds": numbers(link_s)})


@router.get("/status")
def status(desk: TheDesk) -> dict[str, Any]:
    """The boards' health, the alarms, and incidents. `looked` changes whenever the times do."""
    controller, now, ids = desk.controller, desk.clock(), desk.network.links.ids
    return status_of(controller, now) | {
        "local_clock": step_at(now, controller.site.zone) + now % STEP_S,
        "looked": controller.looked,
        "guidance_rate": float(np.round(desk.traffic.equipped, 3)),
        "incidents": [
            {"link": ids[link], "since": since} for link, since in desk.traffic.incidents
        ],
        "silent": [board.board for board in controller.statuses() if not board.up],
    }
