"""Which beacons pass on which notices."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.model.notices import KINDS, Notice
from fingerpost_central.network.model import Floats, Ints, Network, link_number
from fingerpost_protocol.advisory import MAX_TEXT_BYTES, Advisory

_URGENCY = ("closure", "incident", "warning", "speed_limit", "notice")


def _with_street(notice: Notice, street: str) -> str:
    """A vehicle has no map, so it is told the name if there is room."""
    if not street or street.casefold() in notice.text.casefold():
        return notice.text
    named = f"{notice.text} ({street})" if notice.text else street
    return named if len(named.encode()) <= MAX_TEXT_BYTES else notice.text


class Audience:
    def __init__(self, network: Network, places: Mapping[int, int]) -> None:
        """`places` has each board's link."""
        self._network = network
        self._boards = np.array(list(places), dtype=np.int64)
        self._links = np.array(list(places.values()), dtype=np.int64)

    def advisories(self, notices: Iterable[Notice]) -> dict[int, list[tuple[int, bytes]]]:
        """For each board that has any: expiry and bytes, the gravest and then the nearest first."""
        found: dict[int, list[tuple[int, float, int, bytes]]] = {}
        for notice in notices:
            metres, nearest = self._before(notice.links, notice.reach_m)
            for at in np.flatnonzero(np.isfinite(metres)).tolist():
                number = link_number(int(nearest[at]))
                text = _with_street(notice, self._network.links.names[nearest[at]])
                data = Advisory(KINDS[notice.kind], number, notice.value, text).encode()
                row = (_URGENCY.index(notice.kind), metres[at], math.ceil(notice.end), data)
                found.setdefault(int(self._boards[at]), []).append(row)
        return {board: [row[2:] for row in sorted(rows)] for board, rows in found.items()}

    def nearest_first(self, links: Iterable[int]) -> list[int]:
        """Every board, by how far a vehicle there is from the nearest of `links`."""
        metres, _ = self._before(tuple(links), math.inf)
        return list(self._boards[np.argsort(metres, kind="stable")].tolist())

    def _before(self, links: tuple[int, ...], reach_m: float) -> tuple[Floats, Ints]:
        """For each board, the metres from its link's end to the nearest of `links`, and which."""
        limit_m = reach_m + self._network.links.length_m.max() + 1
        metres, _, nearest = dijkstra(
            self._backwards,
            indices=list(links),
            return_predecessors=True,
            min_only=True,
            limit=limit_m,
        )
        metres = (metres - self._network.links.length_m)[self._links].clip(0)
        return np.where(metres <= reach_m, metres, np.inf), nearest[self._links].astype(np.int64)

    @cached_property
    def _backwards(self) -> "csr_array[np.float64]":
        turns, links = self._network.turns, self._network.links
        ends = turns.target.astype(np.int32), turns.source.astype(np.int32)
        return csr_array((links.length_m[turns.source] + 1e-6, ends), shape=(len(links),) * 2)
