"""Demand that meets a survey's counts, and how well it does."""

from dataclasses import dataclass

import numpy as np

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_tools.simulation.demand.zones import check_trips
from fingerpost_tools.studies.calibration.fit import Model, Sparse, adjust, geh
from fingerpost_tools.studies.calibration.periods import Survey
from fingerpost_tools.studies.calibration.pool import Pairs, Pool, make_pool
from fingerpost_tools.studies.calibration.vehicles import Rounding, Vehicles

_FOLDS, _FEWEST_SITES = 5, 3


@dataclass(frozen=True, eq=False)
class Estimate:
    """Flows are in vehicles an hour, by place."""

    survey: Survey
    pool: Pool
    passing: Sparse
    vehicles: Vehicles
    by_period: Floats  # of the vehicles themselves, by the period in which they set out
    held_out: Floats | None  # by a fit that was not given the place's site

    @property
    def counted(self) -> Floats:
        return self.survey.mean(self.survey.vph)

    @property
    def modelled(self) -> Floats:
        return self.survey.mean(self.by_period)

    @property
    def geh(self) -> Floats:
        return geh(self.modelled, self.counted)

    def held_out_error(self) -> float | None:
        """The sum of the differences, over the sum of the counts."""
        if self.held_out is None:
            return None
        return float(np.abs(self.held_out - self.counted).sum() / self.counted.sum())


def estimate(
    network: Network, survey: Survey, old: Pairs | None, seed: int, *, check: bool = True
) -> Estimate:
    """`old` is an earlier matrix. With `check`, sites are also held out in turn."""
    places, rng = survey.places, np.random.default_rng(seed)
    pool = make_pool(network, [path for place in places for path in place.paths], seed, old)
    passing, model = pool.passing([place.paths for place in places]), Model(network, pool)
    flows = model.fit(passing, survey.level, survey.profile.max())
    check_trips("The counts", flows.sum() * survey.hours.sum())
    rounding, departures, routes = Rounding(pool, passing, rng), [], []
    by_period = np.zeros(survey.vph.shape)
    for at, hours in enumerate(survey.hours):
        own, known = flows * survey.profile[at], np.flatnonzero(np.isfinite(survey.vph[:, at]))
        if len(survey.hours) > 1:
            own = adjust(own, passing[known], survey.vph[known, at])
        routes.append(drawn := rounding.draw(own * hours))
        departures.append(
            np.sort(rng.uniform(survey.start_s[at], survey.end_s[at] - 0.01, len(drawn)))
        )
        by_period[:, at] = passing @ np.bincount(drawn, minlength=len(pool)) / hours
    route = np.concatenate(routes)
    vehicles = Vehicles(np.concatenate(departures), route, _kinds(survey, passing, flows, route))
    held_out = _held_out(model, passing, survey, rng) if check else None
    return Estimate(survey, pool, passing, vehicles, by_period, held_out)


def _kinds(survey: Survey, passing: Sparse, flows: Floats, route: Ints) -> list[str]:
    """Each class is fitted to its own counts, which gives its share of each route."""
    if not survey.classes:
        return [""] * len(route)
    fitted, total = [], np.asarray(passing @ flows)
    for shares in survey.classes.values():
        known = np.flatnonzero(np.isfinite(shares))
        usual = np.average(shares[known], weights=total[known] + 1e-9)
        fitted.append(adjust(flows * usual, passing[known], (shares * total)[known]))
    by_route = np.transpose(fitted / np.sum(fitted, axis=0).clip(1e-300))
    names, owed, kinds = list(survey.classes), np.zeros(len(fitted)), [""] * len(route)
    for at in np.argsort(route, kind="stable").tolist():
        owed += by_route[route[at]]
        owed[kind := owed.argmax()] -= 1
        kinds[at] = names[kind]
    return kinds


def _held_out(
    model: Model, passing: Sparse, survey: Survey, rng: np.random.Generator
) -> Floats | None:
    sites, site = np.unique([place.site for place in survey.places], return_inverse=True)
    if len(sites) < _FEWEST_SITES:
        return None
    fold, level, found = (
        rng.permutation(len(sites))[site] % _FOLDS,
        survey.level,
        np.zeros(len(site)),
    )
    for number in np.unique(fold):
        given = np.flatnonzero(fold != number)
        flows = model.fit(passing[given], level[given], survey.profile.max())
        found[fold == number] = np.asarray(passing @ flows)[fold == number]
    return survey.mean(found[:, None] * survey.profile)
