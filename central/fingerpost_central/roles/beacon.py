"""A beacon is sent its table, and closures and advisories ahead of that."""

from binascii import crc32
from typing import Any

import cbor2

from fingerpost_central.field.delivery import Delivery
from fingerpost_central.field.dialogue import Dialogue, urgently
from fingerpost_central.model.observations import BoardStatus
from fingerpost_central.model.orders import Orders
from fingerpost_central.network.model import Network
from fingerpost_central.roles.entry import OnLink
from fingerpost_protocol import closures, messages
from fingerpost_protocol.messages import Message

_LAST_PLACE = 1 << 16
_APPLYING_S = 0.25
_NO_CLOSURES = closures.Closures(0, ())


class Beacon(OnLink):
    role = "beacon"

    def dialogue(self, network: Network) -> Dialogue:
        return BeaconDialogue(self.id)


class BeaconDialogue(Dialogue):
    def __init__(self, board: int) -> None:
        super().__init__(board)
        self._delivery = Delivery()
        self._advisories = messages.Advisories(0, ())
        self._advised = 0
        self._closures = _NO_CLOSURES
        self._closed: int | None = None  # None unless it is known to take them
        self._to_close = False

    def follow(self, orders: Orders) -> float | None:
        if orders.closures is not None:
            self._closures = orders.closures.get(self.board, _NO_CLOSURES)
            self._to_close = self._closed not in (None, self._closures.id)
        if not (update := orders.updates.get(self.board)):
            return None
        self._delivery.offer(update)
        if update.advisories or self._advisories.id:
            kept = list(update.advisories[: messages.MAX_ADVISORIES])
            self._advisories = messages.Advisories(crc32(cbor2.dumps(kept)) if kept else 0, kept)
        advising = self._advised != self._advisories.id
        if self._delivery.current() and not (advising or self._to_close):
            return None
        if update.place is not None:
            return urgently(update.place)
        return urgently(_LAST_PLACE) if advising else orders.now

    def add_to(self, request: Message, previous: Message, room: int, now: float) -> None:
        if self._to_advise(previous):
            request[messages.ADVISE] = self._advisories
        elif self._to_close and closures.CLOSE not in previous:
            request[closures.CLOSE] = self._closures
        elif self._delivery.pending(now) and not self._delivery.applying():
            request[messages.CHUNK] = self._delivery.chunk(room)
        if renewal := self._delivery.renewal():
            request[messages.RENEW] = renewal

    def read(self, reply: Message, now: float) -> None:
        self._advised = reply.get(messages.ADVISED, 0)
        self._delivery.read(reply, now)
        if messages.RUN in reply or closures.CLOSED in reply:
            able = closures.CLOSED in reply or reply.get(messages.ABILITIES, 0) & closures.ABILITY
            self._closed = reply.get(closures.CLOSED, 0) if able else None
            self._to_close = self._closed not in (None, self._closures.id)

    def next_due(self, request: Message, due: float, now: float) -> float | None:
        delivery = self._delivery
        if self._to_close and closures.CLOSE not in request:
            return now
        if delivery.current():
            return now if self._to_advise(request) else None
        if delivery.applying():
            return now + _APPLYING_S
        if delivery.pending(now):
            # One table at a time, so that the first is not as late as the last.
            return due if delivery.advanced or closures.CLOSE in request else now
        expiring = messages.RENEW not in request and delivery.renewal()
        return now if expiring or self._to_advise(request) else None

    def status(self, *link: Any) -> BoardStatus:
        delivery, closed = self._delivery, self._closed
        return BoardStatus._make(
            (*link, delivery.current(), delivery.refusal, delivery.made_s, None, None, None, closed)
        )

    def _to_advise(self, previous: Message) -> bool:
        """Never twice running, so that a board that will not take them still gets its table."""
        return self._advised != self._advisories.id and messages.ADVISE not in previous
