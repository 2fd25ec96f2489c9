"""Turns for formats that list none, and the manoeuvre that a driver is told for each."""

import numpy as np

from fingerpost_central.network.model import (
    MAX_TURNS,
    Bools,
    Floats,
    Ints,
    Links,
    Turns,
    check_size,
)
from fingerpost_protocol import ir

# Typical times lost in slowing for a turn. Crossing the oncoming stream takes longer.
_KERB_TURN_S, _CROSSING_TURN_S, _U_TURN_S = 2.0, 4.0, 10.0
_STRAIGHT_DEGREES, _BEAR_DEGREES, _U_TURN_DEGREES = 25, 55, 165


def all_turns(name: str, links: Links, through: Bools, *, left_hand: bool = False) -> Turns:
    """Every way from a link to the next, at the nodes that may be driven `through`."""
    return derive_turns(links, *meeting(name, links, through), left_hand=left_hand)


def meeting(name: str, links: Links, through: Bools) -> tuple[Ints, Ints]:
    """The sorted pairs of links that meet at the nodes that may be driven `through`."""
    order = np.argsort(links.start, kind="stable")
    first = np.searchsorted(links.start[order], np.arange(len(through) + 1))
    exits = np.where(through[links.end], np.diff(first)[links.end], 0)
    check_size(name, "turns", int(exits.sum()), MAX_TURNS)
    source = np.repeat(np.arange(len(links)), exits)
    nth = np.arange(len(source)) - np.repeat(np.cumsum(exits) - exits, exits)
    return source, order[first[links.end[source]] + nth]


def by_geometry(links: Links, source: Ints, target: Ints, back: Bools | None = None) -> Ints:
    """Each turn's manoeuvre. Unless `back` says which, all that lead back a node are U-turns."""
    back = links.start[source] == links.end[target] if back is None else back
    return np.where(back, ir.U_TURN, _by_angle(angles(links, source, target)))


def derive_turns(
    links: Links,
    source: Ints,
    target: Ints,
    manoeuvre: Ints | None = None,
    *,
    left_hand: bool = False,
) -> Turns:
    """Delays, instructions and lanes for sorted link pairs, by default from their geometry."""
    manoeuvre = by_geometry(links, source, target) if manoeuvre is None else manoeuvre
    on_road = ~(links.connector[source] | links.connector[target])
    kerb = on_road & (manoeuvre == (ir.LEFT if left_hand else ir.RIGHT))
    crossing = on_road & (manoeuvre == (ir.RIGHT if left_hand else ir.LEFT))
    back = manoeuvre == ir.U_TURN
    delay_s = np.select([kerb, crossing, back], [_KERB_TURN_S, _CROSSING_TURN_S, _U_TURN_S], 0.0)

    told = without_obvious(source, manoeuvre, len(links))
    count = links.lanes[source]
    lanes = np.select([kerb, crossing | back], [1, 1 << (count - 1)], (1 << count) - 1)
    lanes = np.where(told == ir.FOLLOW, (1 << count) - 1, lanes)
    return Turns(source, target, delay_s, told, lanes, crossing | back)


def without_obvious(source: Ints, manoeuvre: Ints, links: int) -> Ints:
    """Where a link has one way on, U-turns aside, a driver needs no instruction."""
    onward = manoeuvre != ir.U_TURN
    ways = np.bincount(source[onward], minlength=links)
    return np.where(onward & (ways[source] == 1), ir.FOLLOW, manoeuvre)


def angles(links: Links, source: Ints, target: Ints) -> Floats:
    """Degrees turned, left positive; NaN without geometry."""
    xy, at = links.shape_xy, links.shape_at
    leaving = (xy[at[1:] - 1] - xy[at[1:] - 2])[source]
    entering = (xy[at[:-1] + 1] - xy[at[:-1]])[target]
    cross = leaving[:, 0] * entering[:, 1] - leaving[:, 1] * entering[:, 0]
    return np.asarray(np.degrees(np.arctan2(cross, (leaving * entering).sum(axis=1))))


def _by_angle(degrees: Floats) -> Ints:
    size, left = np.abs(degrees), degrees > 0
    return np.select(
        [size <= _STRAIGHT_DEGREES, size <= _BEAR_DEGREES, size <= _U_TURN_DEGREES, size <= 180],
        [
            ir.STRAIGHT,
            np.where(left, ir.BEAR_LEFT, ir.BEAR_RIGHT),
            np.where(left, ir.LEFT, ir.RIGHT),
            ir.U_TURN,
        ],
        ir.FOLLOW,
    )
