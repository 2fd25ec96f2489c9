"""The default forecast beside plain LightGBM; its speed on a whole city; and its route times."""

import dataclasses
import time
from collections.abc import Sequence
from pathlib import Path

import lightgbm
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.forecast import evaluation
from fingerpost_central.forecast.features import Links
from fingerpost_central.forecast.history import DAY_S, History, Speeds
from fingerpost_central.forecast.model import Model
from fingerpost_central.forecast.outlook import HORIZONS_S, Outlook
from fingerpost_central.forecast.profile import Profile
from fingerpost_central.model.days import BROAD
from fingerpost_central.network.model import Floats, Ints
from fingerpost_central.network.reading import read_network

_CITY_LINKS = 35_000
_PEER_ROWS = 500_000
_SHORTEST_KM = 5.0


def peer_errors(
    history: History, model: Model, first: int, horizons_min: Sequence[int]
) -> dict[int, float]:
    """LightGBM as it comes, with an absolute-error loss, on lags, neighbours and the profile.

    It learns from the same steps as the default, and has the default's profile and neighbours.
    """
    speed, rng = history.speed, np.random.default_rng(0)
    clocks = history.start + history.step_s * np.arange(len(history))
    group = np.array([BROAD[model.calendar.kind(day)] for day in (clocks // DAY_S).tolist()])
    slot, typical = clocks % DAY_S // history.step_s, model.links.typical

    def table(step: Ints, link: Ints, ahead: int) -> Speeds:
        origin = step - ahead
        lags = [speed[origin - lag, link] for lag in range(6)]
        others = [speed[origin, model.links.alike[link, n]] for n in range(4)]
        usual = [
            model.profile.broad[group[s], 1, slot[s], link] * typical[link] for s in (origin, step)
        ]
        return np.array([*lags, *others, *usual, slot[step], group[step]], dtype=np.float32).T

    errors = {}
    for minutes in horizons_min:
        ahead = evaluation.steps_ahead(history, minutes)
        step, link = np.nonzero(np.isfinite(speed))
        learn = rng.permutation(np.flatnonzero((step < first) & (step > ahead + 6)))[:_PEER_ROWS]
        data = lightgbm.Dataset(
            table(step[learn], link[learn], ahead), speed[step[learn], link[learn]]
        )
        booster = lightgbm.train({"objective": "l1", "verbosity": -1}, data)
        step, link = step[step >= first], link[step >= first]
        forecast = np.asarray(booster.predict(table(step, link, ahead)), dtype=np.float32)
        errors[minutes] = evaluation.error(forecast, speed[step, link], model.unit)
    return errors


def copied_model(model: Model, typical: Floats) -> Model:
    """For as many links as `typical` has speeds, which are the model's own over and over."""
    link = np.arange(len(typical)) % len(model.link_ids)
    copy = (np.arange(len(typical)) - link)[:, None]
    alike, leading = (
        np.minimum(n[link] + copy, len(typical) - 1)
        for n in (model.links.alike, model.links.leading)
    )
    spread = (model.links.spread[:, link] * typical / model.links.typical[link]).astype(np.float32)
    parts = (p.take(link, axis=-1) for p in (model.profile.usual, model.profile.broad))
    links = Links(spread, alike, leading, model.links.pull[link])
    return dataclasses.replace(
        model, links=links, profile=Profile(*parts), errors=model.errors[..., link]
    )


def city_seconds(history: History, model: Model) -> float:
    """One forecast, at all the live cycle's horizons, for 35,000 copies of the history's links."""
    link = np.arange(_CITY_LINKS) % len(history.links)
    city = copied_model(model, model.links.typical[link].astype(float))
    day = history.until(len(history), DAY_S // history.step_s)
    past = History(
        ("",) * _CITY_LINKS, day.start, day.step_s, np.ascontiguousarray(day.speed[:, link])
    )
    city.predict([past], HORIZONS_S[:1])  # loads the trees, as the first cycle does
    began = time.perf_counter()
    city.predict([past], HORIZONS_S)
    return round(time.perf_counter() - began, 2)


def route_figures(history: History, model: Model, first: int, links_csv: Path) -> dict[str, float]:
    """Shortest routes over 5 km, leaving 5 minutes after the forecast, against the speeds seen.

    Only trips on which every link was observed count. Speeds are km/h.
    """
    rng = np.random.default_rng(0)
    length_km, routes = _routes(history, links_csv, rng)
    unknown = Outlook.fading(3600 * length_km / 50, 3600 * length_km / 50, history.step_s)
    trips = []
    for origin in rng.integers(first, len(history) - 36, 300).tolist():
        outlook = unknown.informed(model, history.until(origin + 1), 3600 * length_km)
        for route in (routes[n] for n in rng.integers(len(routes), size=100)):
            true_s = 0.0
            for link in route:
                step = origin + 1 + round(true_s / history.step_s) if true_s < 9000 else origin
                true_s += 3600 * length_km[link] / history.speed[step, link]
            if np.isfinite(true_s):
                trips.append((true_s, *outlook.route_time(route, 0, history.step_s)))
    took, said, low, high = np.array(trips).T
    return {
        "trips": len(trips),
        "trips_within_20_percent": round(100 * np.mean(np.abs(said - took) <= 0.2 * took), 1),
        "range_holds_percent": round(100 * np.mean((low <= took) & (took <= high)), 1),
    }


def _routes(
    history: History, links_csv: Path, rng: np.random.Generator
) -> tuple[Floats, list[list[int]]]:
    network = read_network(links_csv)
    at, links = [network.find_link(link) for link in history.links], network.links
    start, end, length_km = links.start[at], links.end[at], links.length_m[at] / 1000
    joined = (end[:, None] == start) & (start[:, None] != end)
    km, parent = dijkstra(csr_array(joined * length_km), return_predecessors=True)
    routes = []
    far = np.argwhere(np.isfinite(km) & (km + length_km[:, None] > _SHORTEST_KM))
    for origin, link in rng.permutation(far)[:3000].tolist():
        route = [link]
        while route[-1] != origin:
            route.append(int(parent[origin, route[-1]]))
        routes.append(route[::-1])
    return length_km, routes
