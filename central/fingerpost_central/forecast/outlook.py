"""Link times over the next hours, and the time of a route through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from fingerpost_central.forecast.history import History
from fingerpost_central.forecast.model import Model, range_of
from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.trees import Router, TravelTimes

GUIDED_S = (300, 1800, 3600)  # the horizons that the beacons' tables rest on
HORIZONS_S = (*GUIDED_S, 7200, 10_800)

_Z_90 = 1.645
_FADE_S = 1800.0
_UNMODELLED_ERROR, _UNMODELLED_CORRELATION = 0.4, 0.1


class RouteTime(NamedTuple):
    seconds: float
    low_s: float  # nine trips in ten should take between these
    high_s: float


@dataclass(frozen=True, eq=False)
class Outlook:
    """By horizon and link: the likeliest time, and the mean and deviation of the true one."""

    horizons_s: Floats
    link_s: Floats
    mean_s: Floats
    sd_s: Floats
    correlation: float

    @classmethod
    def fading(cls, now_s: Floats, usual_s: Floats, step_s: int = HORIZONS_S[0]) -> "Outlook":
        """With no history: what is unusual now fades away."""
        horizons_s = np.array([step_s, *(h for h in HORIZONS_S if h > step_s)], dtype=float)
        left = np.exp(-horizons_s / _FADE_S)[:, None]
        link_s = left * now_s + (1 - left) * usual_s
        return cls(horizons_s, link_s, link_s, _UNMODELLED_ERROR * link_s, _UNMODELLED_CORRELATION)

    def only(self, places: list[int]) -> "Outlook":
        """With only some of its horizons."""
        parts = (self.horizons_s, self.link_s, self.mean_s, self.sd_s)
        horizons_s, link_s, mean_s, sd_s = (part[places] for part in parts)
        return Outlook(horizons_s, link_s, mean_s, sd_s, self.correlation)

    def informed(self, model: Model, past: History, length: Floats | float = 1.0) -> "Outlook":
        """With the model's forecast for each link that it knows. Time is `length` over speed."""
        horizons_s = self.horizons_s.astype(int).tolist()
        link_s = length / model.predict([past], horizons_s)[0]
        mean, deviation = model.errors[[range_of(h) for h in horizons_s]].transpose(1, 0, 2)
        known = np.isfinite(link_s) & np.isfinite(self.link_s)
        return Outlook(
            self.horizons_s,
            np.where(known, link_s, self.link_s),
            np.where(known, link_s * mean, self.mean_s),
            np.where(known, link_s * deviation, self.sd_s),
            model.correlation,
        )

    def since(self, now_s: Floats) -> "Outlook":
        """With these times for the present."""
        parts = ((now_s, self.link_s), (now_s, self.mean_s), (self.sd_s[0], self.sd_s))
        link_s, mean_s, sd_s = (np.vstack(pair) for pair in parts)
        return Outlook(np.append(0, self.horizons_s), link_s, mean_s, sd_s, self.correlation)

    def at(self, ahead_s: float) -> Floats:
        """Every link's time then."""
        return self._between(self.link_s, ahead_s)

    def leaving(self, network: Network, ahead_s: float, closed: Sequence[int] = ()) -> TravelTimes:
        """The mean times that a vehicle will meet if it sets out `ahead_s` from now."""
        later = self.horizons_s > ahead_s
        link_s = np.vstack([self._between(self.mean_s, ahead_s), self.mean_s[later]])
        link_s[:, list(closed)] = np.inf
        after_s = np.append(0, self.horizons_s[later] - ahead_s)
        return TravelTimes.changing(after_s, link_s, network.turns.delay_s)

    def _between(self, by_horizon: Floats, ahead_s: float) -> Floats:
        place = float(np.interp(ahead_s, self.horizons_s, np.arange(len(self.horizons_s))))
        before, after = by_horizon[math.floor(place)], by_horizon[math.ceil(place)]
        with np.errstate(invalid="ignore"):
            return np.asarray(before + np.nan_to_num(after - before) * (place % 1))

    def fastest(
        self, network: Network, origin: int, goal: int, ahead_s: float, closed: Sequence[int] = ()
    ) -> tuple[list[int], RouteTime | None]:
        """The route and its time, leaving `ahead_s` from now; no links if there is none."""
        tree = Router(network, self.leaving(network, ahead_s, closed)).tree(origin)
        if not (links := tree.route(goal)):
            return [], None
        at = np.array(links)
        turns_s = np.append(0, network.turns.delay_s[network.turn_between(at[:-1], at[1:])])
        return links, self.route_time(links, turns_s, ahead_s)

    def route_time(
        self, route: Sequence[int] | Ints, turns_s: Floats | float, ahead_s: float
    ) -> RouteTime:
        """Leaving `ahead_s` from now, each link being priced at the time that it is reached.

        `turns_s` is the wait before each link, or one wait before the first.
        """
        waits_s, mean_s, deviations = np.ravel(turns_s).tolist(), 0.0, []
        for link, wait_s in zip(route, chain(waits_s, repeat(0.0)), strict=False):
            mean_s += wait_s
            reached_s = ahead_s + mean_s
            mean_s += float(np.interp(reached_s, self.horizons_s, self.mean_s[:, link]))
            deviations.append(float(np.interp(reached_s, self.horizons_s, self.sd_s[:, link])))
        if not 0 < mean_s < math.inf:
            return RouteTime(mean_s, mean_s, mean_s)
        variance = (1 - self.correlation) * sum(sd**2 for sd in deviations)
        variance += self.correlation * sum(deviations) ** 2
        spread = math.sqrt(math.log1p(variance / mean_s**2))  # a lognormal: delays have a long tail
        median_s = mean_s * math.exp(-(spread**2) / 2)
        return RouteTime(*(median_s * math.exp(n * _Z_90 * spread) for n in (0, -1, 1)))
