"""One board on a line, whatever its role: what to say to it next, and when."""

import math
import os
from collections.abc import Callable, Sequence

import cbor2

from fingerpost_central.field.checkups import Checkups
from fingerpost_central.field.courier import Courier, Link
from fingerpost_central.field.dialogue import Dialogue
from fingerpost_central.field.log_reader import LogReader
from fingerpost_central.field.reception import Reception
from fingerpost_central.field.session import Session, State
from fingerpost_central.model.observations import Batch, BoardStatus, Contact, Report
from fingerpost_central.model.orders import Orders
from fingerpost_protocol import ProtocolError, frames, messages, records, short
from fingerpost_protocol.central_end import pack_short_request, read_short_reply
from fingerpost_protocol.events import WANT_EVENTS
from fingerpost_protocol.messages import Message
from fingerpost_protocol.session import HEADER_BYTES, TAG_BYTES

_WATCHED_POLL_S = 2.0
_SPARE_TURN_S = 0.5  # of events on the wire, for which a poll that falls due may have to wait

# Room for a reply: its frame and the fields that it always has, and health.
_REPLY_BYTES, _HEALTH_BYTES = 110, 170


class RemoteBoard:
    def __init__(
        self,
        dialogue: Dialogue,
        key: bytes,
        count_period_s: int = 60,
        random: Callable[[int], bytes] = os.urandom,
        longest_gap_s: float = 0,
    ) -> None:
        """A quiet board is polled less often than others, as far as `longest_gap_s` allows."""
        self.address = address = dialogue.board
        self.due = self.watched_until = -math.inf
        self.events = dialogue.events
        self.courier: Courier | None = None
        self.session = Session(address, key, random)
        self.reception = Reception()
        self._dialogue = dialogue
        self._checkups = Checkups(address, count_period_s)
        self._log = LogReader(address, count_period_s, min(longest_gap_s, dialogue.longest_gap_s))
        self._request: Message = {}
        self._request_end = 0.0  # when the last one with a clock was all on the wire

    def forgive(self, now: float) -> None:
        self.reception.forgive()
        self.due = now

    def link(self) -> Link:
        session, health = self.session, self._checkups.health
        run = session.contact.run if session.contact else None
        return Link(self.reception.misses, run, session.end.key, session.abilities, health)

    def courier_due(self) -> float:
        """A courier uses a session, and leaves it to the polls to make one."""
        able = self.session.abilities & messages.UPGRADES and self._in_touch()
        return self.courier.due if self.courier and able else math.inf

    def spare_due(self) -> float:
        """When it could use a turn that no poll needs. Not while the database is behind."""
        heard = self.reception.heard
        if not (heard and self._in_touch()) or self._log.committing:
            return math.inf
        look = heard + _WATCHED_POLL_S if heard < self.watched_until else math.inf
        return min(look, self.events.due) if self.events else look

    def status(self) -> BoardStatus:
        reception = self.reception
        return self._dialogue.status(
            self.address,
            reception.heard is not None and not reception.down(),
            reception.heard,
            self._log.logged_until,
            reception.timeouts,
            self._checkups.health,
        )

    def follow(self, orders: Orders) -> bool:
        """Returns whether there is news for it."""
        if (due := self._dialogue.follow(orders)) is not None:
            self._hurry(due)
        return due is not None

    def committed(self, batch: Batch, now: float) -> None:
        self._hurry(max(now, self._log.committed(batch)))

    def courier_frame(self) -> tuple[bytes, int]:
        """As `next_frame`, for a turn that is the courier's."""
        assert self.courier
        self._request = {messages.UPGRADE: self.courier.command(self.link(), self.reception.room)}
        answer = _REPLY_BYTES + self._dialogue.reply_bytes + self.courier.answer_bytes
        return self.session.end.seal(cbor2.dumps(self._request)), answer

    def next_frame(self, now: float, baud: int) -> tuple[bytes, int]:
        """The next frame, and the most bytes that its answer can have."""
        session = self.session
        if hello := session.hello(self.reception.misses, now):
            self._request = {}
            return hello, _REPLY_BYTES
        if self.events and session.contact and self.events.due <= now < self.due:  # a spare turn
            room = int(min(self.reception.room, _SPARE_TURN_S * baud / 10))
            self._request = self.events.request(session.contact, room)
            return session.end.seal(cbor2.dumps(self._request)), _REPLY_BYTES + room
        request, answer = self._compose(now)
        if messages.CLOCK in request:
            size = len(cbor2.dumps(request)) + HEADER_BYTES + TAG_BYTES + 6
            self._request_end = now + frames.wire_ms(size, baud) / 1000
            request[messages.CLOCK] = round(self._request_end * 1000)
        self._request = request
        payload = pack_short_request(request) if session.abilities & messages.SHORT_FORM else None
        return session.end.seal(payload or cbor2.dumps(request)), answer

    def take_answer(self, body: bytes, now: float) -> Sequence[Report]:
        """Take the answer to the last frame. Anything else raises ProtocolError."""
        if body[0] == frames.WELCOME:
            self.session.welcomed(body, now)
            self._checkups.start_afresh()
            self.reception.misses, self.due = 0, now
            return ()
        request, reply = self._request, _decode(self.session.end.open(body))
        self.reception.answered()
        if self.events and WANT_EVENTS in request:
            return self.events.read(self.address, reply, now)
        self.reception.heard = now
        if messages.UPGRADE in request:
            self._tell_courier(reply, now)
            return ()
        return self._take_poll(request, reply, now)

    def missed(self, now: float) -> None:
        if not self.reception.clean():
            self._checkups.put_off(self._request, now)
        self.due = now + self.reception.missed()

    def _in_touch(self) -> bool:
        return self.session.state is State.OPEN and not self.reception.misses

    def _holds(self) -> bool:
        """On a line that loses frames, what a board has sent may not have arrived."""
        return bool(self.session.abilities & messages.HOLDS) and self.reception.clean()

    def _hurry(self, when: float) -> None:
        if when < self.due and not self.reception.down():
            self.due = when

    def _compose(self, now: float) -> tuple[Message, int]:
        request: Message = {}
        self._checkups.add_to(request, now)
        room, answer = self.reception.room, _REPLY_BYTES + self._dialogue.reply_bytes
        most = min(room // records.SIZE, messages.MAX_RECORDS)
        if messages.ASK_HEALTH in request:
            answer += _HEALTH_BYTES
            most = min(most, max((room - answer) // records.SIZE, 1))
        if messages.CLOCK in request and self.session.state is not State.OPEN:
            self._log.add_to(request, 0, False)
            return request, answer  # records need the run's start, and tables need the clock
        self._log.add_to(request, most, self._holds())
        self._dialogue.add_to(request, self._request, room, now)
        return request, answer + request.get(messages.WANT, 0) * records.SIZE

    def _take_poll(self, request: Message, reply: Message, now: float) -> list[Report]:
        session, reports = self.session, list[Report]()
        self._checkups.read(request, reply, now)
        if messages.CLOCK in request and (run := reply.get(messages.RUN)):
            contact = Contact(self.address, run.token, self._request_end - run.uptime_ms / 1000)
            session.opened(contact, reply.get(messages.ABILITIES, 0))
            reports.append(contact)
        late_from = session.contact if session.abilities & messages.LATE_ACKS else None
        reports += self._log.read(request, reply, late_from, now)
        self._dialogue.read(reply, now)
        due = self._dialogue.next_due(request, self.due, now)
        self.due = self._log.next_poll(request, self._holds(), now) if due is None else due
        return reports

    def _tell_courier(self, reply: Message, now: float) -> None:
        if self.courier:
            self.courier.read(reply.get(messages.UPGRADING), self.link(), now)
            if self.courier.restarting:  # so a request would only waste the line's time
                self.session.close()
                self.due = self.courier.due


def _decode(payload: bytes) -> Message:
    try:
        reply = (
            read_short_reply(payload)
            if short.is_short(payload)
            else messages.checked(cbor2.loads(payload))
        )
    except (cbor2.CBORDecodeError, RecursionError) as error:
        raise ProtocolError("reply is not CBOR") from error
    if messages.RECORDS in reply and len(reply[messages.RECORDS].data) % records.SIZE:
        raise ProtocolError("records are cut short")
    return reply
