"""Travel times, and how they are expected to change while a vehicle is on its way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats, Ints, Network

_LEAST_S = 1e-3
_MATTERS, _MATTERS_S = 0.1, 5.0  # a change of a link's time must pass both


class Trend(NamedTuple):
    """Multiples of each link's time: in a straight line between horizons, and level outside."""

    ahead_s: Floats  # from when the vehicle sets out, rising
    factors: Floats  # by link and horizon


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """Seconds to drive each link and to take each turn; infinite where closed."""

    link_s: Floats
    turn_s: Floats
    trend: Trend | None = None

    @classmethod
    def free_flow(cls, network: Network) -> "TravelTimes":
        return cls(network.links.free_s, network.turns.delay_s)

    @classmethod
    def changing(
        cls, ahead_s: Sequence[float] | Floats, link_s: Floats, turn_s: Floats
    ) -> "TravelTimes":
        """From `link_s` by horizon and link. If no change matters, the first row stands for all."""
        with np.errstate(invalid="ignore"):
            change_s = np.nan_to_num(link_s - link_s[0], posinf=0, neginf=0)
        if not (np.abs(change_s) > np.maximum(_MATTERS * link_s[0], _MATTERS_S)).any():
            return cls(link_s[0], turn_s)
        factors = (1 + change_s / link_s[0].clip(_LEAST_S)).clip(_LEAST_S)
        return cls(link_s[0], turn_s, Trend(np.array(ahead_s, float), factors.T.copy()))

    def delayed(self, extra_s: Floats) -> "TravelTimes":
        """With `extra_s` on each link. Nobody knows when such a delay will end, so it stays."""
        trend = self.trend
        if trend and extra_s.any():
            trend = trend._replace(factors=np.where(extra_s[:, None] > 0, 1, trend.factors))
        return TravelTimes(self.link_s + extra_s, self.turn_s, trend)

    def fixed(self) -> "TravelTimes":
        return TravelTimes(self.link_s, self.turn_s)

    def along(self, network: Network, route: Sequence[int] | Ints, start_s: float) -> float:
        """When a route ends, for a vehicle that leaves its first link at `start_s`."""
        links, trend, at_s = np.array(route), self.trend, start_s
        for turn, link in zip(network.turn_between(links[:-1], links[1:]), links[1:], strict=True):
            at_s += self.turn_s[turn]
            factor = np.interp(at_s, trend.ahead_s, trend.factors[link]) if trend else 1
            at_s += self.link_s[link] * factor
        return float(at_s)

    def of_origins(self, network: Network, origins: Sequence[int] | Ints) -> Floats:
        """A vehicle that is on a closed link already still needs a way out."""
        own_s = self.link_s[origins]
        return np.where(np.isfinite(own_s), own_s, network.links.free_s[origins]).astype(float)
