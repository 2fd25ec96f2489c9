"""The public functions. They take and give plain values, so that what is behind them can change."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from fingerpost_central.forecast import history_file, prediction
from fingerpost_central.guidance.own import Guidance
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.strategies import Given
from fingerpost_central.network import model
from fingerpost_central.network.reading import read_network
from fingerpost_central.routing.places import best_ends
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_central.signals.own import SignalControl
from fingerpost_tools.simulation import loading, scores
from fingerpost_tools.simulation import simulate as running
from fingerpost_tools.simulation.options import Options, takes_options

_Source = str | PathLike[str]


class Network:
    """A road network, from `load_network`."""

    def __init__(self, _model: model.Network) -> None:
        self._model = _model

    @property
    def links(self) -> tuple[str, ...]:
        """The ids of the links that are open to cars."""
        return self._model.links.ids

    @property
    def signals(self) -> tuple[str, ...]:
        return tuple(signal.id for signal in self._model.signals)

    @property
    def free_flow_s(self) -> dict[str, float]:
        """Each link's time."""
        return dict(zip(self.links, self._model.links.free_s.tolist(), strict=True))


@dataclass(frozen=True)
class Route:
    links: tuple[str, ...]
    seconds: float  # both end links included
    length_m: float


def load_network(source: _Source) -> Network:
    """An OSM, SUMO or TNTP file, a GMNS folder, or "town"."""
    return Network(read_network(source if isinstance(source, str) else Path(source)))


def route(
    network: Network, origin: str, destination: str, *, seconds: Mapping[str, float] | None = None
) -> Route | None:
    """The fastest route between two links, streets or coordinates, or None.

    `seconds` replaces the free-flow times of the links that it names. Infinity closes one.
    """
    roads = network._model
    times = TravelTimes(roads.links.free_s.copy(), roads.turns.delay_s)
    given: dict[int, float] = {}
    for link, value in (seconds or {}).items():
        if not value >= 0:
            raise InputError(f"link {link!r} is given {value} s. Give 0 or more.")
        for same in roads.with_copies(roads.find_link(link)):
            given[same] = max(value, given.get(same, 0))
    times.link_s[list(given)] = list(given.values())
    first, last = best_ends(roads, origin, destination, times)
    tree = Router(roads, times).tree(first)
    if not (links := tree.route(last)):
        return None
    ids = tuple(roads.links.ids[link] for link in links)
    return Route(ids, float(tree.seconds[last]), float(roads.links.length_m[links].sum()))


def forecast(
    history: _Source, unit: str, horizons_min: Sequence[int] = (15, 30, 60), *, country: str = ""
) -> dict[int, dict[str, float]]:
    """Each link's value so many minutes after a history file ends, in its unit: mph, km/h or s."""
    file = history_file.read_history(Path(history), unit, None, None)
    speeds = prediction.afresh(file, "auto", Calendar(country), horizons_min, None)
    rows = history_file.in_unit(speeds, file.unit).tolist()
    return {
        minutes: {n: v for n, v in zip(file.history.links, row, strict=True) if math.isfinite(v)}
        for minutes, row in zip(horizons_min, rows, strict=True)
    }


@takes_options()
def simulate(
    scenario: _Source,
    *,
    demand: _Source | None = None,
    guidance: str | Guidance = Options.guidance,
    signals: str | SignalControl = Options.signals,
    **options: Any,
) -> dict[str, Any]:
    """As `fingerpost simulate --json`. A strategy is a name, or an object of your own."""
    options |= {"guidance": Given.of(guidance), "signals": Given.of(signals)}
    given = Options.given({"emissions": True} | options)
    loaded = loading.load_scenario(str(scenario), Path(demand) if demand else None)
    outcome = running.simulate(loaded, given)
    return {**scores.score(outcome), "notes": [*loaded.network.notes, *outcome.notes]}
