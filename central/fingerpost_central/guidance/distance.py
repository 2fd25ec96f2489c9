"""The shortest way in metres, as an autonomous unit would give. Only its time is live."""

import numpy as np

from fingerpost_central.guidance.strategy import Advice, Choice, History, Situation, Strategy
from fingerpost_central.guidance.trees import Trees
from fingerpost_central.routing.trees import TravelTimes


class Distance(Strategy):
    def advise(self, situation: Situation) -> Advice:
        return Advice([], [Choice(0, self.routes.time(self.stored[0], situation.forecast))])

    def _store(self, history: History) -> list[Trees]:
        links, turns = self.routes.network.links, self.routes.network.turns
        usable = np.isfinite(links.free_s)
        # Lengths at the network's mean speed, so that a gap in a table has a likely time.
        pace = links.free_s[usable].sum() / max(links.length_m[usable].sum(), 1e-9)
        lengths = TravelTimes(np.where(usable, pace * links.length_m, np.inf), 0 * turns.delay_s)
        return [self.routes.shortest(lengths)[0]]
