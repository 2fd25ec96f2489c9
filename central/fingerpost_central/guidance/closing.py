"""Which closures each beacon holds for itself: those in its table, now and in the next week."""

import math
from binascii import crc32
from collections.abc import Iterable, Mapping

import cbor2
import numpy as np

from fingerpost_central.guidance.routes import Routes
from fingerpost_central.model.notices import Notice, occurrences
from fingerpost_central.network.model import link_number
from fingerpost_protocol.closures import MAX_LINKS, MAX_PERIODS, Closures, Period, pack_links

_AHEAD_S = 7 * 86_400

_Periods = dict[tuple[int, int], set[int]]  # the links, by start and end


def period_of(notice: Notice, now: float) -> tuple[int, int]:
    """As a beacon is told it. One that has begun starts at 0, whatever the beacon's clock says."""
    return math.ceil(notice.start) * (notice.start > now), math.ceil(notice.end)


class Closing:
    def __init__(self, routes: Routes, boards: Iterable[int]) -> None:
        self.by_board: Mapping[int, Closures] = {}
        self._routes = routes
        self._boards = list(boards)
        self.periods: _Periods = {}

    def update(self, notices: Iterable[Notice], now: float) -> bool:
        """Returns whether `by_board` is new."""
        periods: _Periods = {}
        for notice in occurrences(notices, now, now + _AHEAD_S):
            if notice.kind == "closure":
                periods.setdefault(period_of(notice, now), set()).update(notice.links)
        if periods == self.periods:
            return False
        self.periods, coverage = periods, self._routes.coverage
        closed = np.zeros(len(self._routes.network.links), dtype=bool)
        closed[list(set().union(*periods.values()))] = True
        made: dict[frozenset[int], Closures] = {}
        by_board = {}
        for board, links in zip(self._boards, coverage.targets[:, : coverage.links], strict=True):
            if known := frozenset(links[closed[links]].tolist()):
                by_board[board] = made[known] = made.get(known) or _of_beacon(periods, known)
        self.by_board = by_board
        return True


def _of_beacon(periods: _Periods, known: frozenset[int]) -> Closures:
    """The earliest first. Those that do not fit become one period with no links."""
    kept: list[Period] = []
    left_out, room = [], MAX_LINKS
    for when in sorted(periods):
        if links := sorted(periods[when] & known):
            if len(links) <= room and len(kept) < MAX_PERIODS - 1:
                kept.append(Period(*when, pack_links([link_number(link) for link in links])))
                room -= len(links)
            else:
                left_out.append(when)
    if left_out:
        kept.append(Period(left_out[0][0], max(end for _, end in left_out), b""))
    return Closures(crc32(cbor2.dumps(kept)) or 1, kept)
