"""Sekiyama and Ohashi's self-organizing guidance. Numbers in brackets are the paper's equations.

Nearby destinations share a layer. In each, a reward spreads from the destination to neighbouring
junctions, and goes furthest through those whose traffic is light and mostly one way, which is what
lets signals find offsets. Vehicles climb it. A junction uses only its own and its neighbours' data.
"""

import numpy as np
from scipy.sparse import csr_array

from fingerpost_central.guidance.exits import ByExit
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Advice, History, Situation, Tuning
from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.zones import Zones
from fingerpost_central.traffic.monitor import Traffic, density

_DECAY = 0.8  # lambda
_THETA, _DECISION = 0.05, 25.0
# The paper gives none of these.
_ETA = 0.9
_LEAST_KEPT = 0.9  # of its reward, by a junction whose evaluation is 0
_POWER = 3  # on (26), or reward would pass against a road's traffic nearly as well as with it
_ROUNDS, _FIRST_ROUNDS = 10, 400
_EMPTY = 0.01  # a density at which (21) is half believed
_GAIN = 60.0
_MOST_LAYERS = 64


class SelfOrganizing(ByExit):
    """`vectors` is by link and layer: the guidance vector's part along that link."""

    def __init__(self, routes: Routes, tuning: Tuning, history: History) -> None:
        super().__init__(routes, tuning, history)
        network, zones = routes.network, Zones(routes.network)
        links, nodes = network.links, len(network.nodes.ids)
        self.layer_of = (zones.of_link - 1) // max(zones.count // _MOST_LAYERS, 1)
        layers, size = self.layer_of.max() + 1, len(links)
        self.sources = np.zeros(layers, dtype=np.int64)  # the link that each layer leads to
        self.sources[self.layer_of] = np.arange(size)
        self._leaving, self._entering = (
            csr_array((np.ones(size), (node, np.arange(size))), shape=(nodes, size))
            for node in (links.start, links.end)
        )
        self._exits = self._leaving.sum(axis=1).clip(1)[:, None]
        self._back, self._facing = _reverse_and_facing(network)
        self._evaluation = np.zeros(nodes)
        self._reward = np.zeros((nodes, layers))
        self.vectors = np.tile(1 / self._exits[links.start], layers)
        for _ in range(_FIRST_ROUNDS):
            self._spread(np.full((size, layers), 0.5))

    def advise(self, situation: Situation) -> Advice:
        by_layer = np.zeros(self.vectors.shape)
        if traffic := situation.traffic:
            full = density(self.routes.network, traffic)
            self._evaluate(full)
            by_layer = (_GAIN * full[:, None] * self._demand(traffic)).clip(0, 1)
        inflow = np.append(by_layer, 0 * by_layer[:1], axis=0)[self._back]
        for _ in range(_ROUNDS):
            self._spread((by_layer + 1 - inflow) / 2)  # (26)
        coverage = self.routes.coverage
        layer = self.layer_of[coverage.targets]
        odds = np.exp(_DECISION * self.vectors[self.exits[:, :, None], layer])  # (31)
        junction = self.routes.network.links.end[coverage.origins][:, None]
        there = junction == self.routes.network.links.start[self.sources[layer]]
        return self._drawn(odds, there | (layer == self.layer_of[coverage.origins][:, None]))

    def _evaluate(self, full: Floats) -> None:
        """(21 to 24), with weights that add up to 1."""
        facing = np.append(full, 0)[self._facing]
        uneven = np.abs(full - facing) / (full + facing + _EMPTY)
        uneven = self._entering @ uneven / self._entering.sum(axis=1).clip(1)
        clear = np.exp(self._entering @ np.log((1 - full).clip(1e-9)))
        self._evaluation += (1 - _DECAY) * (clear * uneven - self._evaluation)

    def _demand(self, traffic: Traffic) -> Floats:
        """Each link's traffic by layer, as shares. A layer's most asked-for link is its source."""
        link, destination = traffic.heading_for()
        asked = np.zeros(self.vectors.shape)
        np.add.at(asked, (link, self.layer_of[destination]), 1)
        times = np.bincount(destination, minlength=len(asked))
        wanted = np.argsort(times, kind="stable")[len(times) - np.count_nonzero(times) :]
        self.sources[self.layer_of[wanted]] = wanted
        return np.asarray(asked / asked.sum(axis=1, keepdims=True).clip(1))

    def _spread(self, outwards: Floats) -> None:
        """(27 to 29). Differences count in proportion, since a reward fades with distance."""
        links, reward = self.routes.network.links, self._reward
        here, there = reward[links.start], reward[links.end]
        kept = _LEAST_KEPT + (1 - _LEAST_KEPT) * self._evaluation[:, None]
        reward[:] = kept * (
            reward + _ETA * (self._leaving @ (outwards**_POWER * (there - here))) / self._exits
        )
        reward[links.start[self.sources], np.arange(len(self.sources))] = 1
        vectors = (self.vectors + _THETA * (there - here) / (there + here + 1e-300)).clip(1e-9)
        self.vectors = vectors / (self._leaving @ vectors)[links.start]


def _reverse_and_facing(network: Network) -> tuple[Ints, Ints]:
    """For each link: the one that runs back beside it, and the one that meets it head on; or -1."""
    links, xy = network.links, network.nodes.xy
    ends = list(zip(links.start.tolist(), links.end.tolist(), strict=True))
    between = {pair: link for link, pair in enumerate(ends)}
    along = np.nan_to_num(xy[links.end] - xy[links.start])
    along /= np.hypot(*along.T).clip(1e-9)[:, None]
    facing, order = np.full(len(links), -1), np.argsort(links.end, kind="stable")
    for meeting in np.split(order, np.flatnonzero(np.diff(links.end[order])) + 1):
        cosine = along[meeting] @ along[meeting].T
        facing[meeting] = np.where(cosine.min(axis=1) < -0.7, meeting[cosine.argmin(axis=1)], -1)
    return np.array([between.get((end, start), -1) for start, end in ends]), facing
