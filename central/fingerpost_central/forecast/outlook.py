"""Link times over the next hours, and the time of a route through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fingerpost_central.forecast.history import History
from fingerpost_central.forecast.model import Model, range_of
from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.trees import Router, TravelTimes

HORIZONS_S = (300, 1800, 3600, 7200, 10_800)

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

    def nearest(self) -> "Outlook":
        """With only its first horizon."""
        parts = (self.horizons_s, self.link_s, self.mean_s, self.sd_s)
        horizons_s, link_s, mean_s, sd_s = (part[:1] for part in parts)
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

    def prices(self, ahead_s: Floats) -> Floats:
        """Each link's time at the horizon given for it."""
        nearest = np.abs(self.horizons_s[:, None] - np.nan_to_num(ahead_s, posinf=0)).argmin(axis=0)
        return np.asarray(self.link_s[nearest, np.arange(len(ahead_s))])

    def since(self, now_s: Floats) -> "Outlook":
        """With these times for the present."""
        parts = ((now_s, self.link_s), (now_s, self.mean_s), (self.sd_s[0], self.sd_s))
        link_s, mean_s, sd_s = (np.vstack(pair) for pair in parts)
        return Outlook(np.append(0, self.horizons_s), link_s, mean_s, sd_s, self.correlation)

    def at(self, ahead_s: float) -> Floats:
        """Every link's time then."""
        place = float(np.interp(ahead_s, self.horizons_s, np.arange(len(self.horizons_s))))
        before, after = self.link_s[math.floor(place)], self.link_s[math.ceil(place)]
        return np.asarray(before + np.nan_to_num(after - before) * (place % 1))

    def fastest(
        self, network: Network, origin: int, goal: int, ahead_s: float, closed: Sequence[int] = ()
    ) -> tuple[list[int], RouteTime | None]:
        """The route and its time, leaving `ahead_s` from now; no links if there is none."""
        reached_s = np.zeros(len(network.links))
        for _ in range(2):  # the first tree says when each link would be reached
            link_s = self.prices(ahead_s + reached_s)
            link_s[list(closed)] = np.inf
            tree = Router(network, TravelTimes(link_s, network.turns.delay_s)).tree(origin)
            reached_s = tree.seconds
        if not (links := tree.route(goal)):
            return [], None
        at = np.array(links)
        turns_s = float(network.turns.delay_s[network.turn_between(at[:-1], at[1:])].sum())
        return links, self.route_time(links, turns_s, ahead_s)

    def route_time(self, route: Sequence[int] | Ints, turns_s: float, ahead_s: float) -> RouteTime:
        """Leaving `ahead_s` from now, each link being priced at the time that it is reached."""
        mean_s, deviations = turns_s, []
        for link in route:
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
