"""The routes about one thing: a trip, a link, a junction or a board."""

import contextlib
from itertools import groupby
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, HTTPException, Query

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.common import Ahead, HasToken, Latest, TheBackend, numbers
from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.editing.placing import flash_command
from fingerpost_central.forecast.history import DAY_S
from fingerpost_central.forecast.live import step_at
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.notices import closed_links
from fingerpost_central.model.observations import BoardStatus
from fingerpost_central.network.streets import junction_name, stretch_name
from fingerpost_central.routing.places import best_ends
from fingerpost_central.signals.planner import program
from fingerpost_central.store.history import read_steps
from fingerpost_central.store.orders import read_notices
from fingerpost_protocol import table
from fingerpost_protocol.names import END_NAMES, MANOEUVRE_NAMES, MODE_NAMES

router = APIRouter(tags=["details"])

_Place = Query(max_length=200, description="A link's id, a street's name, or coordinates.")
_Z_90 = 1.645
_UPLINKS = """
    SELECT time, destination, answer, promised_s, previous_beacon, elapsed_s FROM uplinks
    WHERE time > ? AND +beacon = ? ORDER BY time DESC LIMIT 10
"""
_UPLINKS_FOR_S = 900


@router.get("/route")
def route(
    backend: TheBackend,
    snapshot: Latest,
    origin: Annotated[str, Query(alias="from", max_length=200)],
    to: Annotated[str, _Place],
    ahead_s: Ahead = 0,
) -> dict[str, Any]:
    """The fastest route that is open, and the range of nine trips in ten. No route has no links."""
    network, now = backend.network, backend.clock()
    outlook = snapshot.outlook.since(snapshot.traffic.estimate.link_s)
    with backend.database() as database:  # a closure counts from the moment that it is stored
        closed = closed_links(read_notices(database, now).values(), now + ahead_s)
    ends = best_ends(network, origin, to, outlook.leaving(network, ahead_s, closed))
    links, time = outlook.fastest(network, *ends, ahead_s, closed)
    return {
        "links": [network.links.ids[link] for link in links],
        "streets": [name for name, _ in groupby(network.links.names[at] for at in links) if name],
        "length_m": round(float(network.links.length_m[links].sum())),
        **dict(zip(("seconds", "low_s", "high_s"), numbers(time or [np.nan] * 3), strict=True)),
    }


@router.get("/place")
def place(backend: TheBackend, text: Annotated[str, _Place]) -> dict[str, Any]:
    """The link that a place comes to, and all of its `links` if it is a street."""
    links = backend.places.candidates(text)
    ids, whole = backend.network.links.ids, links
    if text.strip() not in backend.network.link_index:
        with contextlib.suppress(InputError):
            whole = backend.places.street(text)
    return {"link": ids[links[0]], "links": [ids[link] for link in whole]}


@router.get("/link")
def link(
    backend: TheBackend, snapshot: Latest, name: Annotated[str, Query(alias="id")]
) -> dict[str, Any]:
    """A link now, over the last day (by the local clock), and as forecast."""
    at, traffic, links = backend.link(name), snapshot.traffic, backend.network.links
    clock, outlook = step_at(backend.clock(), snapshot.site.zone), snapshot.outlook
    with backend.database() as database:
        steps = read_steps(database, clock - DAY_S, clock + 1)
    spread_s = _Z_90 * outlook.sd_s[:, at]
    now = (traffic.estimate.link_s[at], links.free_s[at], links.length_m[at], traffic.link_vph[at])
    return {
        "id": name,
        "name": links.names[at],
        "where": stretch_name(backend.network, [at]),
        **dict(zip(("seconds", "free_s", "length_m", "vph"), numbers(now), strict=True)),
        "observed": bool(traffic.estimate.observed[at]),
        "history": [[when, round(float(s[at]), 1)] for when, s in steps if np.isfinite(s[at])],
        "forecast": {
            "ahead_s": numbers(outlook.horizons_s),
            "seconds": numbers(outlook.link_s[:, at]),
            "low_s": numbers(np.maximum(outlook.link_s[:, at] - spread_s, links.free_s[at])),
            "high_s": numbers(outlook.link_s[:, at] + spread_s),
        },
    }


@router.get("/junction")
def junction(snapshot: Latest, name: Annotated[str, Query(alias="id")]) -> dict[str, Any]:
    """A junction's turning rates and, with a signal, its plan. `heads` index a phase's state."""
    network = snapshot.site.network
    if name not in network.nodes.ids:
        raise HTTPException(404, "No such junction. Each link's `to` is one.")
    turns, ids = network.turns, network.links.ids
    here = np.flatnonzero(network.links.end[turns.source] == network.nodes.ids.index(name))
    signal = next((s for s in network.signals if np.isin(s.heads, here)[:, 0].any()), None)
    board = next((b for b, layout in snapshot.layouts.items() if layout.signal is signal), None)
    if signal:
        here = np.unique([turn for turn, _ in signal.heads])
    if board and (timing := snapshot.timings.get(board)):
        signal = program(snapshot.layouts[board], timing)
    vph = snapshot.traffic.vph_of(here)
    rates = vph / np.bincount(turns.source[here], vph)[turns.source[here]].clip(1e-9)
    rows = [
        {
            "from": ids[turns.source[turn]],
            "to": ids[turns.target[turn]],
            "manoeuvre": MANOEUVRE_NAMES[turns.manoeuvre[turn]],
            "vph": flow,
            "rate": rate,
            "heads": [head for at, head in (signal.heads if signal else ()) if at == turn],
        }
        for turn, flow, rate in zip(here.tolist(), numbers(vph, 0), numbers(rates, 3), strict=True)
    ]
    plan = signal and {
        "id": signal.id,
        "offset_s": signal.offset_s,
        "phases": list(map(vars, signal.phases)),
    }
    streets = junction_name(network, [network.nodes.ids.index(name)])
    return {"id": name, "name": streets, "turns": rows, "board": board, "plan": plan}


@router.get("/boards")
def boards(backend: TheBackend, snapshot: Latest) -> list[dict[str, Any]]:
    """Every board's health."""
    return [_health(snapshot, status, backend.clock()) for status in snapshot.statuses.values()]


@router.get("/boards/{board}")
def board(backend: TheBackend, snapshot: Latest, trusted: HasToken, board: int) -> dict[str, Any]:
    """A board's health; a beacon's route tree and, with the token, its uplinks; a sign's lines."""
    if not (status := snapshot.statuses.get(board)):
        raise HTTPException(404, "No such board. /api/v1/boards lists them.")
    found = _health(snapshot, status, backend.clock()) | {"lines": snapshot.panels.get(board)}
    if backend.files and trusted:
        found["flash"] = flash_command(backend.files, snapshot.site, board)
    if update := snapshot.updates.get(board):
        with backend.database() as database:
            cursor = database.execute(_UPLINKS, (backend.clock() - _UPLINKS_FOR_S, board))
            names = [column[0] for column in cursor.description]
            found["uplinks"] = [dict(zip(names, row, strict=True)) for row in cursor if trusted]
        found["tree"] = _tree(backend, update.slow, update.fast)
    return found


def _health(snapshot: Snapshot, status: BoardStatus, now: float) -> dict[str, Any]:
    signal, entry = status.signal, snapshot.site.entries[status.board]
    name = snapshot.site.describe(status.board)
    row = snapshot.upgrade and snapshot.upgrade.rows.get(status.board)
    told = {name: value for name, value in status.health.items() if type(value) in (int, str)}
    return told | {
        "id": status.board,
        "name": name,
        "role": entry.role,
        "place": entry.street(snapshot.site.network) or name,
        "line": snapshot.site.line_of(status.board).name,
        "up": status.up,
        "heard_s_ago": status.heard and round(now - status.heard, 1),
        "table_age_s": status.table_made and round(now - status.table_made),
        "timeouts": status.timeouts,
        "refusal": status.refusal,
        "upgrade": f"{row.words()}. {row.detail}".strip(". ") if row else None,
        "mode": signal and MODE_NAMES[min(signal.mode, len(MODE_NAMES) - 1)],
        "priorities": signal and signal.priorities,
        "green_ends": status.ends and dict(zip(END_NAMES, status.ends.counts, strict=False)),
    }


def _tree(backend: Backend, slow: bytes, fast: bytes) -> dict[str, str | None]:
    """Each link's parent on the route that most vehicles are given, read from the table's bytes."""
    stored, live, ids = table.Part(slow), table.Part(fast), backend.network.links.ids

    def columns(part: table.Part, start: int, end: int) -> np.ndarray:
        return np.frombuffer(part.data[start:end], np.uint8).reshape(-1, part.entries).astype(int)

    keys = (columns(stored, stored.keys_at, len(slow)) << np.array([[0], [8], [16]])).sum(axis=0)
    both = np.concatenate([columns(part, part.trees_at, part.keys_at) for part in (stored, live)])
    entries = np.flatnonzero(keys < table.ZONE_KEY)
    tree, code = np.array([live.choose(entry, 1) for entry in entries.tolist()]).T
    parents = (both[2 * tree, entries] | both[2 * tree + 1, entries] << 8) & table.NO_PARENT
    return {
        ids[keys[entry] - 1]: None if parent == table.NO_PARENT else ids[keys[parent] - 1]
        for entry, parent in zip(
            entries[code != table.NO_TIME], parents[code != table.NO_TIME], strict=True
        )
    }
