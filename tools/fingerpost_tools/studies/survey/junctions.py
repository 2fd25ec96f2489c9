"""Junctions as a survey sees them: approaches by the compass, and left, through and right."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from fingerpost_central.files.headings import plain_name
from fingerpost_central.network.model import Network

Path = tuple[int, ...]  # links in a row, such as the two of a turn

POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
MOVES = {
    "left": r"l|lt|left|links",
    "through": r"t|th|thru|through|straight(on|ahead)?|ahead|geradeaus",
    "right": r"r|rt|right|rechts",
    "U-turn": r"u|ut",
}
_INSIDE_M = 35.0  # a shorter link between a junction's nodes is part of it
_THROUGH_DEGREES, _BEARS_DEGREES, _BACK_DEGREES = 45, 10, 160
_WIDEST_DEGREES = 70


def compass(text: str, *, from_side: bool = False) -> int | None:
    """The heading in degrees of `NB`, `northbound` or `from south`.

    A bare `north` is a heading too, or with `from_side` the side that traffic comes from.
    """
    name = plain_name(text)
    for word in ("north", "east", "south", "west"):
        name = name.replace(word, word[0])
    said = re.fullmatch(r"(from(?:the)?)?([ns][ew]?|[ew])(b|bd|bnd|bound|leg|arm|approach)?", name)
    if not said:
        return None
    ending = said[3] or ""
    comes_from = not ending.startswith("b") and bool(said[1] or ending or from_side)
    return (45 * POINTS.index(said[2].upper()) + 180 * comes_from) % 360


def split_movement(text: str) -> tuple[str, str] | None:
    """`NBL` is NB and left. A bare `Left` has no approach."""
    name = plain_name(text)
    for at in range(len(name)):
        for move, pattern in MOVES.items():
            if re.fullmatch(f"({pattern})(turn)?", name[at:]) and (
                not at or compass(name[:at]) is not None
            ):
                return name[:at], move
    return None


def heading(network: Network, link: int, end: int | None = None) -> float:
    """Degrees clockwise from north: at its start (0), its end (-1), or over all of it."""
    shape = network.shape(link)
    shape = shape[[0, -1]] if end is None else shape[-2:] if end else shape[:2]
    return float(np.degrees(np.arctan2(*(shape[1] - shape[0]))) % 360)


def bound(degrees: float) -> str:
    return POINTS[round(degrees / 90) % 4 * 2] + "B" if np.isfinite(degrees) else ""


def apart(one: float, other: float) -> float:
    """Degrees from one heading to another, clockwise positive. NaN counts as far."""
    return float(np.nan_to_num((other - one + 180) % 360 - 180, nan=180))


class Junction:
    """One node, or the several where divided roads cross."""

    def __init__(self, network: Network, nodes: Collection[int]) -> None:
        self._network, links = network, network.links
        ends, starts = (np.isin(side, list(nodes)) for side in (links.end, links.start))
        self._inside = set(np.flatnonzero(ends & starts).tolist())
        entering = np.flatnonzero(ends & ~starts & np.isfinite(links.free_s)).tolist()
        self.approaches: list[int] = [link for link in entering if link not in network.copies]

    @classmethod
    def around(cls, network: Network, nodes: Collection[int]) -> "Junction":
        """With the nodes close by that share a signal with these, or a divided road's middle."""
        links, turns, own = network.links, network.turns, set(nodes)
        for signal in network.signals:
            lit = {int(links.end[turns.source[turn]]) for turn, _ in signal.heads}
            reach_m = 2 * _INSIDE_M
            near = np.hypot(*(network.nodes.xy[list(lit)] - network.nodes.xy[min(nodes)]).T)
            if lit & set(nodes):
                own |= {node for node, m in zip(lit, near, strict=True) if m < reach_m}
        return cls(network, own)

    def facing(self, degrees: int) -> int | None:
        """The approach that is driven on that heading. At a skew junction each gets its own."""
        points = np.arange(0, 360, 45 if degrees % 90 else 90)
        headings = [heading(self._network, link, -1) for link in self.approaches]
        away = np.reshape(
            [[abs(apart(h, p)) for h in headings] for p in points.tolist()], (len(points), -1)
        )
        for point, at in zip(*linear_sum_assignment(away**2), strict=True):
            if points[point] == degrees and away[point, at] <= _WIDEST_DEGREES:
                return self.approaches[at]
        return None

    def turning(self, approach: int, move: str) -> list[Path]:
        ways, network = self.ways[approach], self._network
        arriving = heading(network, approach, -1)
        bend = {way: apart(arriving, heading(network, way[-1], 0)) for way in ways}
        returns = network.links.start[approach]
        back = [
            way
            for way in ways
            if network.links.end[way[-1]] == returns or abs(bend[way]) > _BACK_DEGREES
        ]
        onward = [way for way in ways if way not in back]
        least = min((abs(bend[way]) for way in onward), default=180)
        through = [way for way in onward if abs(bend[way]) == least <= _THROUGH_DEGREES]
        if move in ("U-turn", "through"):
            return back if move == "U-turn" else through
        side = 1 if move == "right" else -1
        aside = [way for way in onward if side * bend[way] > 0 and way not in through]
        return aside or [way for way in through if side * bend[way] > _BEARS_DEGREES]

    @cached_property
    def ways(self) -> dict[int, list[Path]]:
        """From each approach, every way out."""
        return {
            link: [way for copy in self._network.with_copies(link) for way in self._out((copy,))]
            for link in self.approaches
        }

    def _out(self, path: Sequence[int]) -> list[Path]:
        network, found = self._network, []
        first, last = network.first_turn[path[-1] : path[-1] + 2]
        passed = network.links.end[list(path)]
        for target in network.turns.target[first:last].tolist():
            if target not in self._inside:
                found.append((*path, target))
            elif network.links.end[target] not in passed:
                found += self._out((*path, target))
        return found
