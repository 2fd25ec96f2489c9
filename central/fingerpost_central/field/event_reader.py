"""Fetching a board's event log, in turns that the line would otherwise leave idle."""

import math

from fingerpost_central.model.observations import Contact, EventBatch
from fingerpost_protocol import events
from fingerpost_protocol.messages import Message

_EVERY_S = 15.0
_UNABLE_S = 600.0  # before a board that gave no events is asked again


class EventReader:
    def __init__(self) -> None:
        self.due = -math.inf
        self._run = b""
        self._next = 0

    def request(self, contact: Contact, room: int) -> Message:
        if contact.run != self._run:
            self._run, self._next = contact.run, 0
        most = min(room // events.SIZE, events.MAX_EVENTS)
        return {events.WANT_EVENTS: events.Wanted(self._next, most)}

    def read(self, board: int, reply: Message, now: float) -> list[EventBatch]:
        if not (sent := reply.get(events.EVENTS)) or len(sent.data) % events.SIZE:
            self.due = now + _UNABLE_S
            return []
        self._next = sent.first + len(sent.data) // events.SIZE
        self.due = now if sent.more and sent.data else now + _EVERY_S
        return [EventBatch(board, self._run, *sent[:3])] if sent.data else []
