"""What one role says over its link. `RemoteBoard` keeps the link itself."""

from binascii import crc32
from typing import Any

import cbor2

from fingerpost_central.field.event_reader import EventReader
from fingerpost_central.model.observations import BoardStatus
from fingerpost_central.model.orders import Orders
from fingerpost_protocol.messages import Message


def urgently(place: int) -> float:
    """A time to be polled that is long past, and so goes before all that is routine."""
    return place - 1e9


class Dialogue:
    """As it stands it says nothing, which suits a board that only logs."""

    reply_bytes = 0  # the most that the role adds to a reply
    longest_gap_s = 60  # between polls
    events: EventReader | None = None  # if its board is to keep an event log

    def __init__(self, board: int) -> None:
        self.board = board

    def follow(self, orders: Orders) -> float | None:
        """Take what concerns this board. Returns when it should be polled, if there is news."""
        return None

    def add_to(self, request: Message, previous: Message, room: int, now: float) -> None:
        """Add the role's fields. On a noisy line, bulk data gets less `room`, in bytes."""

    def read(self, reply: Message, now: float) -> None:
        """Take the role's fields from a reply."""

    def next_due(self, request: Message, due: float, now: float) -> float | None:
        """When to poll after `request`, which was `due` then, or None if nothing waits."""
        return None

    def status(self, *link: Any) -> BoardStatus:
        """The `link`'s fields, and then what the role knows."""
        return BoardStatus(*link)


class RepeatedOrder(Dialogue):
    """For a role with one field that is sent until the board answers with its id."""

    key: int
    _order: tuple[object, ...] | None = None
    _says: tuple[object, ...] = ()

    def send(self, order: tuple[Any, ...], now: float) -> float | None:
        """Its items are an id, which is filled in, an expiry, and what it says.

        Returns when to poll. One that only renews the last can wait, if both last long enough.
        """
        self._order = (crc32(cbor2.dumps(order[1:])) or 1, *order[1:])
        renews, self._says = order[2:] == self._says, order[2:]
        return None if renews and order[1] - now >= 3 * self.longest_gap_s else now

    def answered(self, *ids: int) -> None:
        if self._order and self._order[0] in ids:
            self._order = None
        if not any(ids):
            self._says = ()  # it holds nothing that could be renewed

    def add_to(self, request: Message, previous: Message, room: int, now: float) -> None:
        if self._order:
            request[self.key] = self._order

    def next_due(self, request: Message, due: float, now: float) -> float | None:
        return now if self._order and self.key not in request else None
