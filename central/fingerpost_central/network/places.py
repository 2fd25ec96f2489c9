"""From what a person types for a place to a link: an id, a street, a corner or coordinates."""

import re
import unicodedata
from collections import defaultdict
from functools import cached_property

import numpy as np

from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.connectivity import Connectivity
from fingerpost_central.network.model import Bools, Floats, Ints, Network

_NUMBER = r"([-+]?\d+(?:\.\d*)?)\s*°?\s*([nsew]?)"
_COORDINATES = re.compile(rf"[(\s]*{_NUMBER}\s*[,; ]\s*{_NUMBER}[)\s]*", re.IGNORECASE)
_FURTHEST_M = 2000.0
_TIE_M = 0.5
_SHORT_FORMS = {
    "st": "street",
    "str": "strasse",
    "rd": "road",
    "ave": "avenue",
    "av": "avenue",
    "blvd": "boulevard",
    "bd": "boulevard",
}


class Places:
    def __init__(self, network: Network) -> None:
        self._network = network

    def find(self, text: str) -> int:
        return self.candidates(text)[0]

    def candidates(self, text: str) -> list[int]:
        """The links that are all equally the place: for a two-way road, both directions."""
        network, text = self._network, text.strip()
        if text in network.link_index:
            return [network.link_index[text]]
        if (street := _normalised(text)) in self._streets:
            return self._middle(self._streets[street])
        if written := _COORDINATES.fullmatch(unicodedata.normalize("NFKC", text)):
            return self._at(text, *written.groups())
        if len(names := text.split("&")) == 2:
            return self._corner(*names)
        return self._middle(self.street(text))

    def nearest(self, xy: Floats) -> tuple[list[int], float]:
        """The links nearest a point, those with it on their kerb side first, and how far it is."""
        link, start, along = self._segments
        if not len(link) or not np.isfinite(xy).all():
            return [], np.inf
        to_point = xy - start
        share = (to_point * along).sum(axis=1) / (along**2).sum(axis=1).clip(1e-9)
        away = np.hypot(*(to_point - share.clip(0, 1)[:, None] * along).T)
        close = np.flatnonzero(away <= away.min() + _TIE_M)
        on_left = along[close, 0] * to_point[close, 1] > along[close, 1] * to_point[close, 0]
        order = np.argsort(on_left != self._network.left_hand, kind="stable")
        return list(dict.fromkeys(link[close[order]].tolist())), float(away.min())

    def _at(self, text: str, first: str, first_way: str, second: str, second_way: str) -> list[int]:
        """Latitude and longitude in either order, or x and y where the Earth is not known."""
        network = self._network
        ways = ((first, first_way), (second, second_way))
        point = np.array([float(v) * (-1 if way.lower() in ("s", "w") else 1) for v, way in ways])
        points = network.frame.to_xy(np.array([point[::-1], point])) if network.frame else [point]
        for xy in points:
            links, away_m = self.nearest(xy)
            if away_m <= _FURTHEST_M:
                return links
        _, start, _ = self._segments
        if not len(start):
            raise InputError(f"{network.name}: its links have no positions. Give a link's id.")
        example = start[len(start) // 2]
        if network.frame:
            cure = "latitude,longitude, as in {1:.5f},{0:.5f}".format(
                *network.frame.to_lonlat(example)
            )
        else:
            cure = "x,y in metres as `network plot` shows them, as in {:.0f},{:.0f}".format(
                *example
            )
        raise InputError(f"{network.name}: no road is within 2 km of {text}. Write {cure}.")

    def street(self, text: str) -> list[int]:
        """By its whole name, or by words that only one street's name has."""
        network, name = self._network, _normalised(text)
        if name in self._streets:
            return self._streets[name]
        wanted = f" {name} " if name.isascii() else name
        fitting = [links for street, links in self._streets.items() if wanted in f" {street} "]
        if len(fitting) == 1 and not name.isdigit():
            return fitting[0]
        if len(fitting) > 1 and not name.isdigit():
            names = ", ".join(repr(network.links.names[links[0]]) for links in fitting[:5])
            raise InputError(f"{network.name}: {text!r} fits several streets. Choose from {names}.")
        hint = suggestion(text, {*network.links.names} - {""}) or suggestion(
            text, network.links.ids
        )
        raise InputError(
            f"{network.name}: no link {text.strip()!r} is open to cars, nor such a street."
            + (hint or f" Ids look like {network.links.ids[0]!r}.")
        )

    def _corner(self, first: str, second: str) -> list[int]:
        """The first street's links into its junction with the second."""
        links = self._network.links
        along, across = np.array(self.street(first)), self.street(second)
        nodes = np.concatenate([links.start[across], links.end[across]])
        for ends in (links.end, links.start):
            if len(found := along[np.isin(ends[along], nodes)]):
                return [int(link) for link in found]
        raise InputError(
            f"{self._network.name}: {first.strip()!r} and {second.strip()!r} do not meet. "
            "Name one of them, or give coordinates."
        )

    def _middle(self, street: list[int]) -> list[int]:
        """The link half way along and its other direction, on the main roads if it can be."""
        links, xy = self._network.links, self._network.nodes.xy
        own = np.array(street)
        own = own[self._main[own]] if self._main[own].any() else own
        centres = np.nan_to_num(xy[links.start[own]] + xy[links.end[own]])
        link = int(own[np.hypot(*(centres - np.median(centres, axis=0)).T).argmin()])
        back = (links.start[own] == links.end[link]) & (links.end[own] == links.start[link])
        return [link, *own[back].tolist()]

    @cached_property
    def _main(self) -> Bools:
        return Connectivity(self._network).main

    @cached_property
    def _streets(self) -> dict[str, list[int]]:
        streets, copies = defaultdict(list), set(self._network.copies)
        plain = {name: _normalised(name) for name in set(self._network.links.names)}
        for link, name in enumerate(self._network.links.names):
            if plain[name] and link not in copies:
                streets[plain[name]].append(link)
        return dict(streets)

    @cached_property
    def _segments(self) -> tuple[Ints, Floats, Floats]:
        """Every straight piece of road: its link, its start, and the step to its end."""
        links = self._network.links
        link = np.repeat(np.arange(len(links)), np.diff(links.shape_at))
        along = np.diff(links.shape_xy, axis=0)
        road = np.isfinite(links.free_s) & (~links.connector | links.connector.all())
        road[list(self._network.copies)] = False
        keep = (link[:-1] == link[1:]) & road[link[:-1]] & np.isfinite(along).all(axis=1)
        return link[:-1][keep], links.shape_xy[:-1][keep], along[keep]


def find_place(network: Network, text: str) -> int:
    """For many look-ups, keep a `Places`."""
    return Places(network).find(text)


def _normalised(name: str) -> str:
    """Without case, Latin accents, punctuation or short forms."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    words = "".join(" " if unicodedata.category(c)[0] in "PZ" else c for c in letters).split()
    return " ".join(re.sub("str$", "strasse", _SHORT_FORMS.get(word, word)) for word in words)
