"""A signal's movements from the shape of its roads, where the file has no foe matrix."""

import math

from fingerpost_central.network.model import Movement, Network, Signal

TURNING = math.radians(30)

_LANE_M = 3.3
_TURNING_MPS = 8.0


class Geometry:
    """The turns of one signal. Angles are anticlockwise, in radians."""

    def __init__(self, network: Network, signal: Signal) -> None:
        self._network = network
        turns, links = network.turns, network.links
        self.ways = {t: (int(turns.source[t]), int(turns.target[t])) for t, _ in signal.heads}
        sources, targets = ({way[side] for way in self.ways.values()} for side in (0, 1))
        self.arriving = {link: _heading(network, link, -2) for link in sources}
        self._leaving = {link: _heading(network, link, 0) for link in targets}
        # The links inside a junction of dual carriageways both start and end at this signal.
        self.inner = sources & targets if sources - targets else set()
        self.approaches = sorted(sources - self.inner)
        inner_m = links.length_m[list(self.inner)].max(initial=0)
        self.width_m = float(_LANE_M * links.lanes[self.approaches].sum() + inner_m)

    def bend(self, turn: int) -> float:
        """How far it turns towards the oncoming traffic's side."""
        (source, target), network = self.ways[turn], self._network
        if network.links.start[source] == network.links.end[target]:
            return math.pi
        left = angle(self.arriving[source], self._leaving[target])
        return -left if network.left_hand else left

    def speed(self, link: int) -> float:
        links = self._network.links
        return float(min(max(links.length_m[link] / max(links.free_s[link], 0.1), 8), 30))

    def merge(self, one: int, other: int) -> bool:
        return self.ways[one][1] == self.ways[other][1]

    def cross(self, one: int, other: int) -> bool:
        """Whether two turns at one node cross: whether their ends alternate round it."""
        pair, ends = (self.ways[one], self.ways[other]), self._network.links.end
        if pair[0][0] == pair[1][0] or ends[pair[0][0]] != ends[pair[1][0]]:
            return False
        aside = -1e-3 if self._network.left_hand else 1e-3
        (a, b), (c, d) = (
            (self.arriving[source] + math.pi + aside, self._leaving[target] - aside)
            for source, target in pair
        )
        span = (b - a) % math.tau
        return ((c - a) % math.tau < span) != ((d - a) % math.tau < span)


def movements_of(network: Network, signal: Signal) -> tuple[Movement, ...]:
    if signal.movements:
        return signal.movements
    shape, found = Geometry(network, signal), []
    nearside, offside = ("left", "right") if network.left_hand else ("right", "left")
    for turn, head in signal.heads:
        bend, speed = shape.bend(turn), shape.speed(shape.ways[turn][0])
        direction = "back" if bend == math.pi else offside if bend > 0 else nearside
        if abs(bend) <= TURNING:
            direction = "straight"
        foes = tuple(
            place
            for other, place in signal.heads
            if other != turn and (shape.merge(turn, other) or shape.cross(turn, other))
        )
        # A turn is slower than the way straight across, but shorter too.
        length_m = shape.width_m * (1 if direction == "straight" else _TURNING_MPS / speed)
        speed = speed if direction == "straight" else _TURNING_MPS
        found.append(Movement(head, direction, length_m, speed, foes))
    return tuple(found)


def angle(before: float, after: float) -> float:
    return (after - before + math.pi) % math.tau - math.pi


def _heading(network: Network, link: int, point: int) -> float:
    """From one of the link's points to the next; 0 without geometry."""
    (x, y), (to_x, to_y) = network.shape(link)[[point, point + 1]].tolist()
    heading = math.atan2(to_y - y, to_x - x)
    return 0.0 if math.isnan(heading) else heading
