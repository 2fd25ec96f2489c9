"""Whose turn it is on one line.

Polls go in the order in which they fall due. Time that they leave goes to an upgrade, and then to
boards that can use a spare turn. Boards that do not answer get only a share of the time.
"""

import math
from array import array
from collections.abc import Container, Iterable, Mapping

from fingerpost_central.field.courier import Courier
from fingerpost_central.field.remote import RemoteBoard

_WASTE_SHARE = 0.2  # of the line's time that silent boards may take from answering ones
_COURIER_EVERY_S = 5.0  # on a line that is never free, an upgrade gets one turn in this time


class Turns:
    def __init__(self, boards: Iterable[RemoteBoard]) -> None:
        self.upgrading: list[RemoteBoard] = []
        self._boards = list(boards)
        self._sparing = [board for board in self._boards if board.events]
        self._places = {board: place for place, board in enumerate(self._boards)}
        self._dues = array("d", [board.due for board in self._boards])
        self._soonest = min(self._dues, default=math.inf)
        self._courier_at = -math.inf  # when one last had a turn
        self._probe_at = -math.inf  # before which a silent board gives way to any other

    def send_couriers(self, couriers: Mapping[int, Courier]) -> None:
        for board in self._boards:
            board.courier = couriers.get(board.address)
        self.upgrading = [board for board in self._boards if board.courier]

    def watch(self, boards: Container[int], until: float) -> None:
        """An upgrade has more need of the spare time."""
        for board in self._boards:
            if board.address in boards and not self.upgrading:
                board.watched_until = until
        self._sparing = [b for b in self._boards if b.events or b.address in boards]

    def note(self, board: RemoteBoard) -> None:
        """Its `due` may have changed."""
        place, dues = self._places[board], self._dues
        was, dues[place] = dues[place], board.due
        if board.due <= self._soonest:
            self._soonest = board.due
        elif was == self._soonest:
            self._soonest = min(dues)

    def wasted(self, seconds: float, now: float) -> None:
        self._probe_at = now + seconds * (1 / _WASTE_SHARE - 1)

    def next_at(self) -> float:
        soonest = self._soonest
        if self.upgrading:
            soonest = min(soonest, *map(RemoteBoard.courier_due, self.upgrading))
        if self._sparing:
            soonest = min(soonest, *map(RemoteBoard.spare_due, self._sparing))
        return soonest

    def take(self, now: float) -> tuple[RemoteBoard | None, bool]:
        """Whose turn it is, and whether that is its courier's."""
        polled = self._next_board(now)
        if self.upgrading and (upgrading := self._next_courier(polled, now)):
            self._courier_at = now
            return upgrading, True
        return polled, False

    def _next_courier(self, polled: RemoteBoard | None, now: float) -> RemoteBoard | None:
        """One board after another, and only if no other that answers is to be `polled`."""
        ready = [board for board in self.upgrading if board.courier_due() <= now]
        urgent = [board for board in ready if board.courier and board.courier.urgent]
        free = not polled or (polled.reception.suspect() and now < self._probe_at)
        starved = not 0 <= now - self._courier_at < _COURIER_EVERY_S
        return next(iter(urgent or (ready if free or starved else ())), None)

    def _next_board(self, now: float) -> RemoteBoard | None:
        if self._soonest > now:  # so a spare turn never goes ahead of a poll
            waiting = min(self._sparing, key=RemoteBoard.spare_due, default=None)
            return waiting if waiting and waiting.spare_due() <= now else None
        first = self._boards[self._dues.index(self._soonest)]
        if now < self._probe_at:
            sound = [b for b in self._boards if b.due <= now and not b.reception.suspect()]
            return min(sound, key=lambda board: board.due, default=first)
        return first
