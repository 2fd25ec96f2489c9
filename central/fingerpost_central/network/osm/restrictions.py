"""Turn restrictions, as sequences of links that may not be driven one after another.

A ban on two links removes a turn. A longer one, through via ways, binds only the traffic that came
from its first link, so that traffic gets copies of the links in between, with fewer ways on.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from fingerpost_central.network.model import Links
from fingerpost_central.network.osm.extract import Restriction
from fingerpost_central.network.osm.streets import Street
from fingerpost_central.network.turns import angles

Path = tuple[int, ...]

_DEGREES = {"left": 90, "right": -90, "straight": 0, "u": 180}
_LONGEST = 30  # links in one restriction


class Bans:
    def __init__(self, streets: list[Street], links: Links, onward: list[list[int]]) -> None:
        """`onward` lists the links that can follow each."""
        self._streets = streets
        self._links = links
        self._onward = onward
        self._paths: set[Path] = set()
        self._on_way: dict[int, set[int]] = defaultdict(set)
        for link, street in enumerate(streets):
            for step in street:
                self._on_way[step.way.id].add(link)

    def add(self, restriction: Restriction) -> bool:
        """False if its members do not join up on these roads."""
        paths = [
            path
            for first in restriction.from_ways
            for last in restriction.to_ways
            for path in self._best_fit(restriction, list(self._follow(restriction, first, last)))
        ]
        if restriction.kind.startswith("no_"):
            self._paths.update(paths)
        else:
            allowed = {path[:size] for path in paths for size in range(2, len(path) + 1)}
            self._paths.update(
                {(*path[:-1], other) for path in allowed for other in self._onward[path[-2]]}
                - allowed
            )
        return bool(paths)

    def apply(self) -> tuple[list[Path], list[tuple[int, int]]]:
        """The copies, each as the path that leads onto it, and the sorted turns that are left.

        Copies are numbered on from the links.
        """
        banned = self._shortened()
        copies = sorted({path[:size] for path in banned for size in range(2, len(path))})
        states = [(link,) for link in range(len(self._onward))] + copies
        number = {path: at for at, path in enumerate(copies, len(self._onward))}
        firsts = {path[0] for path in banned}
        turns = []
        for source, state in enumerate(states):
            for link in self._onward[state[-1]]:
                target = link
                if state[0] in firsts:
                    tails = [(*state[at:], link) for at in range(len(state))]
                    if not banned.isdisjoint(tails):
                        continue
                    target = next((number[tail] for tail in tails if tail in number), link)
                turns.append((source, target))
        return copies, sorted(turns)

    def _follow(self, restriction: Restriction, first: int, last: int) -> Iterator[Path]:
        """The paths from way `first`, over the via node or all the via ways, onto way `last`."""
        via, streets = set(restriction.via_ways), self._streets
        nodes = restriction.via_nodes
        paths: list[Path] = [
            (link,)
            for link in self._on_way.get(first, ())
            if self._ways(link, via)[-1:] == [first]
            and (not nodes or streets[link][-1].end in nodes)
        ]
        while paths:
            path = paths.pop()
            for link in self._onward[path[-1]]:
                rest, longer = self._ways(link, via), (*path, link)
                if rest[:1] == [last] and via <= {s.way.id for n in longer for s in streets[n]}:
                    yield longer
                elif not rest and len(path) < _LONGEST and self._leads_on(path, link):
                    paths.append(longer)

    def _ways(self, link: int, without: set[int]) -> list[int]:
        return [step.way.id for step in self._streets[link] if step.way.id not in without]

    def _leads_on(self, path: Path, link: int) -> bool:
        return all(self._links.end[link] != self._links.end[passed] for passed in path)

    def _best_fit(self, restriction: Restriction, paths: list[Path]) -> Iterable[Path]:
        """Ways ought to end at the via node. Where they run through it, the sign tells which."""
        wanted = _DEGREES.get(restriction.kind.split("_")[1])
        if len(paths) < 2 or wanted is None:
            return paths
        turned = angles(self._links, *np.array([(path[0], path[-1]) for path in paths]).T)
        off = np.abs((turned - wanted + 180) % 360 - 180)
        return [path for path, miss in zip(paths, off, strict=True) if miss <= off.min() + 30]

    def _shortened(self) -> set[Path]:
        """An end link that leaves no choice adds nothing to a ban, and would cost a copy."""
        entries = np.bincount([link for links in self._onward for link in links] or [0])
        banned = set()
        for path in self._paths:
            while len(path) > 2 and entries[path[1]] == 1:
                path = path[1:]
            while len(path) > 2 and len(self._onward[path[-2]]) == 1:
                path = path[:-1]
            banned.add(path)
        return banned
