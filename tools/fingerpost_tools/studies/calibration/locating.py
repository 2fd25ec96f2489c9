"""From how a survey names a place to the links, or the turns, where it was counted."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network import streets
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.network.places import Places
from fingerpost_tools.studies.survey.junctions import (
    Junction,
    Path,
    apart,
    compass,
    heading,
    split_movement,
)

_NEAR_M = 60.0  # from a count's coordinates to its road or junction
_CARRIAGEWAYS_M = 35.0
_ALONG_DEGREES = 80
_M_A_DEGREE = 0.2  # between two roads, how a wrong heading weighs against distance
_AND = re.compile(r"\s*[&@]\s*|\s+(?:and|at|/|x)\s+", re.IGNORECASE)
_POINT = re.compile(r"[(\s]*(-?\d+(?:\.\d*)?)\s*[,;]\s*(-?\d+(?:\.\d*)?)[)\s]*")
_WITH_DIRECTION = re.compile(r"(.+?)[\s,_(-]+([NSEW]{1,2}B|\w+ ?bound)\)?", re.IGNORECASE)
_BOTH_WAYS = re.compile(r"|both.*|two.?way|total|combined|all|c", re.IGNORECASE)


class Said(NamedTuple):
    """What a row says about its place. Any part may be empty."""

    link: str = ""
    junction: str = ""
    origin: str = ""
    to: str = ""
    approach: str = ""
    direction: str = ""
    movement: str = ""
    point: str = ""  # latitude,longitude or x,y

    @property
    def site(self) -> str:
        between = " to ".join(filter(None, (self.origin, self.to)))
        return self.junction or ", ".join(filter(None, (self.link, between))) or self.point

    @property
    def label(self) -> str:
        between = (self.origin, self.to and f"to {self.to}") if self.junction else ()
        way = (self.approach or self.direction, self.movement)
        return " ".join(filter(None, (self.site, *between, *way)))


class Place(NamedTuple):
    label: str
    site: str  # shared by a road's two directions, and by a junction's movements
    paths: tuple[Path, ...]  # a vehicle that takes any of them is counted


class NotOnNetworkError(InputError):
    """The place is understood, and the network has no such road or turn."""


class Locator:
    def __init__(self, network: Network, aliases: Mapping[str, str]) -> None:
        """`aliases` say where the places are that a survey has its own names for."""
        self._network, self._places = network, Places(network)
        self._aliases = {name.casefold(): place for name, place in aliases.items()}
        self._nodes = {name: at for at, name in enumerate(network.nodes.ids)}
        self._junction = cache(self._find_junction)
        self.remarks: dict[str, set[str]] = {}  # the sites that each is about

    def find(self, said: Said) -> Place:
        own = said._replace(
            **{
                part: self._aliases.get(text.casefold(), text)
                for part in ("link", "junction", "origin", "to", "approach")
                if (text := getattr(said, part))
            }
        )
        if own.junction or own.movement or own.approach:
            paths = self._at_junction(own)
        elif own.origin and own.to and own.link not in self._network.link_index:
            paths = self._between(own)
        else:
            paths = [(copy,) for link in self._road(own) for copy in self._copies(link)]
        if not paths:
            raise NotOnNetworkError("the network has no such way.")
        return Place(said.label, said.site, tuple(dict.fromkeys(paths)))

    def _copies(self, link: int) -> list[int]:
        return self._network.with_copies(link) if self._network.copies else [link]

    def _remark(self, words: str, said: Said) -> None:
        self.remarks.setdefault(words, set()).add(said.site)

    def _road(self, said: Said) -> list[int]:
        network, name, direction = self._network, said.link, said.direction
        if name not in network.link_index and (both := _WITH_DIRECTION.fullmatch(name)):
            name, direction = both[1], direction or both[2]
        xy = self._xy(name if _POINT.fullmatch(name) else said.point)
        # A survey's own site number may happen to be the id of a link somewhere else.
        if (link := network.link_index.get(name)) is not None and (
            xy is None or self._away_m(link, xy) < _NEAR_M
        ):
            if self._runs(name, direction):
                return [link]
            self._remark("on the other side of the link that is named, by their direction", said)
        elif xy is not None:
            link = self._nearest(self._around(xy, name), xy, direction)
        elif "&" in name:
            self._remark("on the first street, into its junction with the second", said)
            return self._going(self._places.candidates(name), direction, said)
        else:
            middle = network.shape(self._places.find(name)).mean(axis=0)
            link = self._nearest(self._places.street(name), middle, direction)
            self._remark("half way along the street", said)
        return self._going(self._both_ways(link, xy), direction, said)

    def _around(self, xy: Floats, name: str) -> list[int]:
        """The roads at a point: those of that name, if it is one of theirs."""
        network, links = self._network, self._network.links
        nearest, away_m = self._places.nearest(xy)
        if away_m > _NEAR_M:
            raise NotOnNetworkError(f"no road is within {_NEAR_M:.0f} m.")
        ends = [*links.start[nearest].tolist(), *links.end[nearest].tolist()]
        joining = {link for node in ends for link in network.links_at(node)} - {*network.copies}
        near = [*nearest, *(link for link in sorted(joining) if self._away_m(link, xy) < _NEAR_M)]
        return [
            link for link in near if name and links.names[link].casefold() == name.casefold()
        ] or near

    def _nearest(self, links: Sequence[int], xy: Floats, direction: str) -> int:
        degrees = compass(direction)

        def cost(link: int) -> tuple[bool, float]:
            off = 0 if degrees is None else abs(apart(heading(self._network, link), degrees))
            return off > _ALONG_DEGREES, self._away_m(link, xy) + _M_A_DEGREE * off

        return min(links, key=cost)

    def _runs(self, link_id: str, direction: str) -> bool:
        """Whether a link is not plainly the other direction of the one that was counted."""
        degrees, own = compass(direction), heading(self._network, self._network.link_index[link_id])
        return (
            degrees is None or np.isnan(own) or abs(apart(own, degrees)) < 180 - _ALONG_DEGREES / 2
        )

    def _going(self, links: Sequence[int], direction: str, said: Said) -> list[int]:
        if _BOTH_WAYS.fullmatch(direction):
            if len(links) > 1:
                self._remark("as both directions together", said)
            return list(links)
        if (degrees := compass(direction)) is None:
            raise InputError(
                f"the direction {direction!r} is not known. Write it as in NB or north."
            )
        away = {link: abs(apart(heading(self._network, link), degrees)) for link in links}
        return [
            link for link in sorted(away, key=away.__getitem__)[:1] if away[link] <= _ALONG_DEGREES
        ]

    def _both_ways(self, link: int, xy: Floats | None) -> list[int]:
        """With the road's other direction, which on a divided road runs beside it."""
        network, links = self._network, self._network.links
        if len(both := streets.with_other_direction(network, [link])) > 1 or not links.names[link]:
            return both[:2]
        xy, own = network.shape(link).mean(axis=0) if xy is None else xy, heading(network, link)
        against = {
            other: self._away_m(other, xy)
            for other in self._places.street(links.names[link])
            if abs(apart(heading(network, other), own)) > 150
        }
        nearest = sorted(against, key=against.__getitem__)[:1]
        return [link, *(other for other in nearest if against[other] < _CARRIAGEWAYS_M)]

    def _away_m(self, link: int, xy: Floats) -> float:
        shape = self._network.shape(link)
        start, along = shape[:-1], np.diff(shape, axis=0)
        share = ((xy - start) * along).sum(axis=1) / (along**2).sum(axis=1).clip(1e-9)
        return float(np.hypot(*(xy - start - share.clip(0, 1)[:, None] * along).T).min())

    def _xy(self, text: str) -> Floats | None:
        """Latitude and longitude in whichever order is nearer the network, or x and y."""
        if not (said := _POINT.fullmatch(text)):
            return None
        point, frame = np.array(said.groups(), dtype=float), self._network.frame
        if not frame or np.abs(point).max() > 180:
            return point
        both = np.nan_to_num(frame.to_xy(np.array([point[::-1], point])), nan=1e12)
        return np.asarray(
            both[np.hypot(*(both - np.nanmean(self._network.nodes.xy, axis=0)).T).argmin()]
        )

    def _between(self, said: Said) -> list[Path]:
        """A stretch of a street, a link by its two nodes, or a turn from one road to another."""
        network, ends = self._network, (said.origin, said.to)
        if said.link:
            way = streets.street_between(network, self._places, said.link, ends, both=False)
            links = self._both_ways(way[len(way) // 2], None)
            return [
                (c,)
                for link in self._going(links, said.direction, said)
                for c in self._copies(link)
            ]
        if all(end in self._nodes for end in ends):
            first, last = (self._nodes[end] for end in ends)
            joining = np.flatnonzero((network.links.start == first) & (network.links.end == last))
            if len(joining) or not all(end in network.link_index for end in ends):
                return [(link,) for link in joining.tolist()]
        sources, targets = map(self._named, ends)
        nodes = {*network.links.end[sources].tolist(), *network.links.start[targets].tolist()}
        if len(sources) + len(targets) > 2:
            return self._at_junction(said._replace(junction=" & ".join(ends)))
        ways = Junction.around(network, nodes).ways if sources != targets else {}
        direct = [(*sources, *targets)] * int(
            network.turn_between(np.array(sources), np.array(targets))[0] >= 0
        )
        return direct or [
            way for way in ways.get(sources[0], ()) if way[-1] in self._copies(targets[0])
        ]

    def _named(self, text: str) -> list[int]:
        index = self._network.link_index
        return [index[text]] if text in index else self._places.street(text)

    def _at_junction(self, said: Said) -> list[Path]:
        network, side, move = self._network, "", ""
        if said.movement:
            if not (parts := split_movement(said.movement)):
                raise InputError(
                    f"the movement {said.movement!r} is not known. Write L, T, R, U or as NBL."
                )
            side, move = parts
        arm = said.approach or said.origin
        if not said.junction and (entry := arm or said.link) in network.link_index:
            approaches = [network.link_index[entry]]
            junction = Junction.around(network, network.links.end[approaches].tolist())
        else:
            junction = self._junction(said.junction or said.link, said.point)
            approaches = self._approaches(junction, side or arm, said)
        ways = [
            way
            for link in approaches
            if link in junction.approaches
            for way in (junction.turning(link, move) if move else junction.ways[link])
        ]
        if said.to and not move:
            if (degrees := compass(said.to)) is None:
                exits = {copy for link in self._named(said.to) for copy in self._copies(link)}
                return [way for way in ways if way[-1] in exits]
            away = {way: abs(apart(heading(network, way[-1], 0), degrees)) for way in ways}
            return [way for way in ways if away[way] == min(away.values()) <= 60]
        return ways

    def _approaches(self, junction: Junction, arm: str, said: Said) -> list[int]:
        """`arm` is a side, a heading, a link or a street. With none, it is all of them."""
        degrees, own = compass(arm, from_side=True), junction.approaches
        if degrees is not None and degrees != compass(arm):
            self._remark("with each approach named for the side that it comes from", said)
        if arm and degrees is None:
            own = [link for link in own if link in self._named(arm)]
        if (degrees := compass(said.direction) if degrees is None else degrees) is None:
            return own
        return [link for link in own if link == junction.facing(degrees)]

    def _find_junction(self, text: str, point: str) -> Junction:
        """By its id, its signal's id, its coordinates or its two streets."""
        network, links = self._network, self._network.links
        if (xy := self._xy(text if _POINT.fullmatch(text) else point)) is not None:
            away_m = np.hypot(*(network.nodes.xy - xy).T)
            for node in sorted(np.flatnonzero(away_m < _NEAR_M).tolist(), key=away_m.item):
                own = network.links_at(node)
                if len({*links.start[own], *links.end[own]} - {node}) > 2:
                    return Junction.around(network, [node])
            raise NotOnNetworkError(f"no junction is within {_NEAR_M:.0f} m.")
        if text in self._nodes or text in network.signal_nodes:
            return Junction.around(
                network, [self._nodes.get(text, network.signal_nodes.get(text, 0))]
            )
        if len(names := _AND.split(text)) < 2:
            raise InputError(
                f"there is no junction {text!r}.{suggestion(text, self._nodes)} Give its id, its "
                "two streets as in 'Mill Lane & High Street', or its latitude,longitude."
            )
        first, second = (self._places.street(name) for name in names[:2])
        nodes = np.intersect1d(
            [links.start[first], links.end[first]], [links.start[second], links.end[second]]
        )
        if not len(nodes):
            raise InputError(f"{names[0]!r} and {names[1]!r} do not meet. Give the coordinates.")
        if np.ptp(network.nodes.xy[nodes], axis=0).max() > 2 * _NEAR_M:
            raise InputError(f"{names[0]!r} and {names[1]!r} meet twice. Give the coordinates.")
        return Junction.around(network, nodes.tolist())
