"""What strategies share that choose only the next exit: a stored tree for each, and a draw."""

import numpy as np

from fingerpost_central.guidance.strategy import Advice, Choice, History, Strategy
from fingerpost_central.guidance.trees import Trees
from fingerpost_central.network.model import Bools, Floats, Ints
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_protocol import ir

_EXITS = 4
_STEPS = 16  # shares are rounded, or every update would resend them all


class ByExit(Strategy):
    """Tree 0 is the shortest at free flow. Tree k + 1 takes exit k, and is shortest from there."""

    exits: Ints  # by exit and beacon: the link, or -1. No U-turn is one.

    def _store(self, history: History) -> list[Trees]:
        routes, network = self.routes, self.routes.network
        free, origins = TravelTimes.free_flow(network), routes.coverage.origins
        turns = np.full((_EXITS, len(origins)), -1)
        for beacon, link in enumerate(origins.tolist()):
            onward = np.arange(network.first_turn[link], network.first_turn[link + 1])
            onward = onward[network.turns.manoeuvre[onward] != ir.U_TURN][:_EXITS]
            turns[: len(onward), beacon] = onward
        turns = turns[(turns >= 0).any(axis=1)]
        self.exits = np.append(network.turns.target, -1)[turns]
        stored = [routes.shortest(free)[0], *(routes.after(first, free) for first in turns)]
        self._free_s = [routes.time(trees, free) for trees in stored]
        return stored

    def _drawn(self, odds: Floats, near: Bools) -> Advice:
        """`odds` is by exit, beacon and entry. Where `near`, or all are 0, tree 0 is taken."""
        usable = (self.exits >= 0)[:, :, None] & np.isfinite(self._free_s[1:]) & ~near
        odds = odds * usable
        shares = np.round(_STEPS * odds / odds.sum(axis=0).clip(1e-300))
        weights = [(shares.sum(axis=0) == 0).astype(float), *shares]
        choices = [
            Choice(n, *pair) for n, pair in enumerate(zip(self._free_s, weights, strict=True))
        ]
        return Advice([], choices, independent=True)
