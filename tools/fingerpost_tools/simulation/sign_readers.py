"""Drivers with no unit who follow a sign. They know the roads, and only the words that it shows."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fingerpost_central.guidance.signs import road_name
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_protocol import panel
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import Route

# The times of the named road and of the usual way, as a driver looks for the way by that road.
_FAVOURED, _SHUNNED = 0.2, 4.0


class SignReaders:
    def __init__(self, system: System) -> None:
        self._network = network = system.site.network
        self._displays = system.roadside.displays
        self.sign_on = {network.link_index[s.link]: board for board, s in system.site.signs.items()}
        self._way = lru_cache(1024)(self._find_way)

    def advice(self, ahead: Sequence[int]) -> Route:
        """A new route for one who is on a sign's link with `ahead` still to drive, or ()."""
        network, lines = self._network, self._displays[self.sign_on[ahead[0]]].lines
        names = [road_name(network, link) for link in ahead]
        for at, line in enumerate(lines):
            place = line.removeprefix(panel.TO)
            if line.startswith(panel.TO) and place in names[2:]:
                ways = [panel.read_way(way) for way in lines[at + 1 : at + 3]]
                end = len(names) - 1 - names[::-1].index(place)
                road = min(ways, key=lambda way: way[1] or np.inf, default=("", 0))[0]
                if road and road not in names[1:end]:
                    way = self._way(tuple(ahead[: end + 1]), road)
                    return (*way, *ahead[end + 1 :])
        return ()

    def _find_way(self, usual: Route, road: str) -> Route:
        network = self._network
        named = np.array([road_name(network, link) == road for link in range(len(network.links))])
        link_s = np.where(named, _FAVOURED, 1) * network.links.free_s
        link_s[list(usual)] *= _SHUNNED
        tree = Router(network, TravelTimes(link_s, network.turns.delay_s)).tree(usual[0])
        return tuple(tree.route(usual[-1]))
