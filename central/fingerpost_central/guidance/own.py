"""A user's own guidance, which is shown plain values and says what each link costs."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Advice, History, Situation, Strategy, Tuning
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.routing.trees import TravelTimes


class Guidance(Protocol):
    def link_costs(self, seconds: Mapping[str, float]) -> Mapping[str, float]:
        """From each link's expected time, the costs of any links that should cost otherwise."""


def checked_costs(
    guidance: Guidance, network: Network, seconds: Mapping[str, float]
) -> Mapping[str, float]:
    costs = {link: float(cost) for link, cost in guidance.link_costs(seconds).items()}
    for link, cost in costs.items():
        network.find_link(link)
        if not cost >= 0:
            name = type(guidance).__name__
            raise InputError(f"{name}.link_costs gave {cost:g} for {link}. Give 0 or more.")
    return costs


class Own(Strategy):
    def __init__(
        self, guidance: Guidance, routes: Routes, tuning: Tuning, history: History
    ) -> None:
        super().__init__(routes, tuning, history)
        self._guidance = guidance

    def advise(self, situation: Situation) -> Advice:
        network, times = self.routes.network, situation.forecast
        seconds = dict(zip(network.links.ids, times.link_s.tolist(), strict=True))
        costs = times.link_s.copy()
        for link, cost in checked_costs(self._guidance, network, seconds).items():
            costs[list(network.with_copies(network.find_link(link)))] = cost
        costs[np.isinf(times.link_s)] = np.inf
        trees, _ = self.routes.shortest(TravelTimes(costs, times.turn_s, times.trend))
        return self._shared([trees], [1.0], times)
