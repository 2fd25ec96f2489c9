"""Turns: those that the movement table lists and, at nodes where it lists none, all."""

import math
from collections import defaultdict

import numpy as np

from fingerpost_central.files.tablefile import Row
from fingerpost_central.network import model
from fingerpost_central.network.gmns.folder import Folder, key, number, text, truth
from fingerpost_central.network.gmns.links import Roads
from fingerpost_central.network.gmns.uses import Uses
from fingerpost_central.network.turns import by_geometry, derive_turns, meeting
from fingerpost_protocol import ir

CONTROLS = ("no_control", "yield", "stop", "stop_2_way", "stop_4_way", "signal_with_RTOR", "signal")
# The manoeuvres that each type of movement covers. The geometry chooses among them.
TYPES = {
    "left": (ir.LEFT, ir.BEAR_LEFT),
    "right": (ir.RIGHT, ir.BEAR_RIGHT),
    "uturn": (ir.U_TURN,),
    "thru": (ir.STRAIGHT, ir.BEAR_LEFT, ir.BEAR_RIGHT),
}

_KNOWN_CONTROLS = {"", "none", *map(str.lower, CONTROLS)}


def read_turns(
    folder: Folder, roads: Roads, uses: Uses, *, complete: bool, left_hand: bool
) -> tuple[model.Turns, dict[int, list[Row]]]:
    """With each listed turn's rows. `complete` is whether a node with no movement has no turn."""
    links = roads.links
    listed, described = _movement_rows(folder, roads, uses)
    free = np.array(
        [not (complete or "centroid" in row.text("node_type").lower()) for row in roads.node_rows]
    )
    free[list(described)] = False
    pairs = np.concatenate(
        [
            np.stack(meeting(str(folder.path), links, free), axis=1),
            np.array(list(listed), dtype=np.int64).reshape(-1, 2),
        ]
    )
    order = np.lexsort(pairs.T[::-1])
    source, target = pairs[order].T
    places = np.argsort(order)[len(pairs) - len(listed) :].tolist()
    rows = dict(zip(places, listed.values(), strict=True))

    manoeuvre = by_geometry(links, source, target)
    for turn, (row, *_) in rows.items():
        covered = TYPES.get(row.text("type").lower().replace("-", ""))
        if covered and manoeuvre[turn] not in covered:
            manoeuvre[turn] = covered[0]
    turns = derive_turns(links, source, target, manoeuvre, left_hand=left_hand)
    for turn, group in rows.items():
        row, count = group[0], int(links.lanes[source[turn]])
        turns.delay_s[turn] = number(row, "penalty", turns.delay_s[turn])
        turns.lanes[turn] = _lanes(group, count) or turns.lanes[turn]
        gives_way = row.text("ctrl_type").lower().startswith(("yield", "stop"))
        turns.yields[turn] = truth(row, "opt_yields", gives_way or turns.yields[turn])
    return turns, rows


def _movement_rows(
    folder: Folder, roads: Roads, uses: Uses
) -> tuple[dict[tuple[int, int], list[Row]], set[int]]:
    """The rows of each pair of links, and the nodes at which the table describes any."""
    start, end = roads.links.start.tolist(), roads.links.end.tolist()
    listed: dict[tuple[int, int], list[Row]] = defaultdict(list)
    described: set[int] = set()
    problems: dict[str, list[Row]] = defaultdict(list)
    for row in folder.rows("movement"):
        if text(row, "ctrl_type").lower() not in _KNOWN_CONTROLS:
            problems[f"the ctrl_type {row.text('ctrl_type')!r} is not GMNS's."].append(row)
        into, out = (roads.by_id.get(key(row, column)) for column in ("ib_link_id", "ob_link_id"))
        if into is None or out is None:
            problems["its link is not in the link table, so it is left out."].append(row)
            continue
        pairs = [(a, b) for a in into for b in out if end[a] == start[b]]
        if len(pairs) > 1:  # links that are not directed meet at both ends
            pairs = [p for p in pairs if roads.nodes.ids[end[p[0]]] == key(row, "node_id")]
        if into and out and not pairs:
            problems["its links do not meet, so it is left out."].append(row)
        for pair in pairs:
            described.add(end[pair[0]])
            if uses.open_to_cars(row):
                listed[pair].append(row)
    for problem, rows in list(problems.items())[:10]:
        folder.note_rows(rows, problem)
    return listed, described


def _lanes(rows: list[Row], count: int) -> int:
    """GMNS counts from the middle of the road. A turning pocket counts as the lane beside it."""
    mask = 0
    for row in rows:
        if first := number(row, "start_ib_lane", 0, -math.inf):
            ends = first, number(row, "end_ib_lane", first, -math.inf)
            inner, outer = sorted(min(max(int(lane), 1), count) for lane in ends)
            mask |= (1 << count - inner + 1) - (1 << count - outer)
    return mask
