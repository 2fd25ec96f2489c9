"""A new site: its boards, and which line each is on."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network, Signal
from fingerpost_central.roles.beacon import Beacon
from fingerpost_central.roles.sign import Sign
from fingerpost_central.roles.signal import SignalBoard
from fingerpost_central.routing.zones import Zones
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_central.signals.layout import Layout
from fingerpost_central.site import model
from fingerpost_central.site.placement import place_beacons

_Board = TypeVar("_Board")


def plan_site(network: Network, budget: int | None = None, *, signals: bool = False) -> model.Site:
    """A site with a beacon on every link that ends in a choice, or on the best `budget`.

    With `signals`, every signal that a board can run has one, on lines of their own.
    """
    network, ids = with_derived_programs(network), itertools.count(1)
    zone_of, links = Zones(network).of_link, place_beacons(network, budget)
    links = links[np.argsort(zone_of[links], kind="stable")]  # neighbours together
    beacons = [Beacon(id=next(ids), link=network.links.ids[link]) for link in links]
    lines = [
        model.Line(name=f"line-{number}", beacons=dealt)
        for number, dealt in enumerate(_split_evenly(beacons, model.BOARDS_A_LINE), 1)
    ]
    runnable = sorted(
        _runnable(network) if signals else (),
        key=lambda signal: zone_of[network.turns.source[signal.heads[0][0]]],
    )
    boards = [SignalBoard(id=next(ids), signal=signal.id) for signal in runnable]
    lines += [
        model.Line(name=f"signals-{number}", signals=dealt)
        for number, dealt in enumerate(_split_evenly(boards, model.SIGNALS_A_LINE), 1)
    ]
    return model.Site(model.Settings(format=1, lines=tuple(lines)), network)


def with_signs(site: model.Site, places: Sequence[tuple[int, int]]) -> model.Site:
    """`site` with a sign on the first link of each of `places`, for the second."""
    ids, links = itertools.count(max(site.boards, default=0) + 1), site.network.links.ids
    signs = [Sign(id=next(ids), link=links[a], destinations=(links[b],)) for a, b in places]
    lines = [
        model.Line(name=f"signs-{number}", signs=dealt)
        for number, dealt in enumerate(_split_evenly(signs, model.BOARDS_A_LINE), 1)
    ]
    return site.with_settings(lines=(*site.settings.lines, *lines))


def _runnable(network: Network) -> Iterator[Signal]:
    for signal in network.signals:
        with contextlib.suppress(InputError):
            if len(Layout(network, signal).junction.stages) > 1:
                yield signal


def _split_evenly(boards: Sequence[_Board], most: int) -> Iterator[tuple[_Board, ...]]:
    """As evenly as may be."""
    count = -(-len(boards) // most)
    for n in range(count):
        yield tuple(boards[n * len(boards) // count : (n + 1) * len(boards) // count])
