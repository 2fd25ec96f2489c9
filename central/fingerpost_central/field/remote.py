"""The link to one board, whatever its role: the session, its clock, its log and its health."""

import math
import os
from collections.abc import Callable

import cbor2

from fingerpost_central.field.courier import Courier, Link
from fingerpost_central.field.dialogue import Dialogue
from fingerpost_central.model.observations import Batch, BoardStatus, Contact, Report
from fingerpost_central.model.orders import Orders
from fingerpost_protocol import ProtocolError, frames, messages, records, session, short
from fingerpost_protocol.central_end import CentralEnd, pack_short_request, read_short_reply
from fingerpost_protocol.events import WANT_EVENTS
from fingerpost_protocol.messages import Message

POLL_S = 24.0  # a record is acknowledged by this age, before a board would write it to flash

_CLOCK_EVERY_S = 600.0
_HEALTH_EVERY_S = 300.0
_HEALTH_RETRY_S = 30.0
_SUSPECT_MISSES, _HELLO_MISSES, _DOWN_MISSES = 2, 3, 8
_LONGEST_BACKOFF_S = 20.0
_SMALLEST_BYTES = 32
_LONE_MISS_AFTER = 8  # answers in a row
_ROLL_CALL_S, _GARBLED_CALLS = 600.0, 10
_WATCHED_POLL_S = 2.0
_SPARE_TURN_S = 0.5  # of events on the wire, for which a poll that falls due may have to wait
_BESIDE_HEALTH = 4  # records in a reply that has health too

# Room for a reply: its frame and the fields that it always has, and health.
_REPLY_BYTES, _HEALTH_BYTES = 110, 170


class RemoteBoard:
    def __init__(
        self,
        dialogue: Dialogue,
        key: bytes,
        count_period_s: int = 60,
        random: Callable[[int], bytes] = os.urandom,
    ) -> None:
        self.address = dialogue.board
        self.due = self.watched_until = -math.inf
        self._dialogue, self.events = dialogue, dialogue.events
        self.courier: Courier | None = None
        self._session = self._greeted = CentralEnd(self.address, key)
        self._other: CentralEnd | None = None  # under a second key that it may have
        self._count_period_s = count_period_s
        self._random = random
        self._restarting = False
        self._request: Message = {}
        self._request_end = 0.0
        self._misses = self._timeouts = 0
        self._answered = _LONE_MISS_AFTER  # since the last miss
        self._size = float(messages.MAX_CHUNK)  # shrinks on a noisy line
        self._heard: float | None = None
        self._clock_at = self._health_at = -math.inf
        self._health: dict[str, object] = {}
        self._committing = False
        self._emptied = self._logged_until = -math.inf
        self._ack: messages.Ack | None = None
        self._ack_by = -math.inf
        self._abilities = 0
        self._contact: Contact | None = None  # in this session
        self._roll_call_at = math.inf
        self._garbled_calls = 0

    def call_roll(self, now: float) -> None:
        """From now on, start a new session now and then, since only a HELLO shows up a twin."""
        self._roll_call_at = now + _ROLL_CALL_S * (1 + self.address % 32 / 32)

    def forgive(self, now: float) -> None:
        """It is down until it answers, and is called silent only if it misses again."""
        self._misses = self._timeouts = 0
        self._heard, self.due = None, now

    def offer_key(self, key: bytes | None) -> None:
        """From now on, try this key too."""
        if key and key not in (self._session.key, self._other and self._other.key):
            self._other, self._greeted = CentralEnd(self.address, key), self._session

    def link(self) -> Link:
        run = self._contact.run if self._contact else None
        return Link(self._misses, run, self._session.key, self._abilities, self._health)

    def courier_due(self) -> float:
        """A courier uses a session, and leaves it to the polls to make one."""
        able = self._abilities & messages.UPGRADES and self._contact and not self._misses
        return self.courier.due if self.courier and able else math.inf

    def has_twin(self, stray: bytes = b"") -> bool:
        """Two boards with one key answer a HELLO in turn or, on a bus, garble each other."""
        if stray:
            return stray[0] == frames.WELCOME and self._session.is_from_twin(stray)
        return self._garbled_calls >= _GARBLED_CALLS

    def spare_due(self) -> float:
        """When it could use a turn that no poll needs. Not while the database is behind."""
        if not (self._contact and self._heard) or self._misses or self._committing:
            return math.inf
        look = self._heard + _WATCHED_POLL_S if self._heard < self.watched_until else math.inf
        return min(look, self.events.due) if self.events else look

    def owes_answer(self) -> bool:
        return self._misses > 0

    def suspect(self) -> bool:
        """Whether talking to it is likely to waste the line's time."""
        return self._misses >= (_SUSPECT_MISSES if self._heard is not None else 1)

    def status(self) -> BoardStatus:
        up = self._heard is not None and self._misses < _DOWN_MISSES
        return self._dialogue.status(
            self.address, up, self._heard, self._logged_until, self._timeouts, self._health
        )

    def follow(self, orders: Orders) -> bool:
        """Returns whether there is news for it."""
        if (due := self._dialogue.follow(orders)) is not None:
            self._hurry(due)
        return due is not None

    def committed(self, batch: Batch, now: float) -> None:
        self._ack = messages.Ack(batch.run, batch.first + len(batch.data) // records.SIZE)
        self._committing, self._logged_until = False, self._emptied
        self._hurry(max(now, self._ack_by))

    def courier_frame(self) -> tuple[bytes, int]:
        """As `next_frame`, for a turn that is the courier's."""
        assert self.courier
        command = self.courier.command(self.link(), int(self._size))
        self._request = {messages.UPGRADE: command}
        answer = _REPLY_BYTES + self._dialogue.reply_bytes + self.courier.answer_bytes
        return self._session.seal(cbor2.dumps(self._request)), answer

    def next_frame(self, now: float, baud: int) -> tuple[bytes, int]:
        """The next frame, and the most bytes that its answer can have."""
        # Silence may be noise or a reset, so both a new session and the old one are tried.
        lost = not self._session.ready() or (self._misses >= _HELLO_MISSES and self._misses % 2)
        lost |= self._restarting
        if lost or (now >= self._roll_call_at and not self._misses and self._request):
            if not lost:
                self._garbled_calls += 1  # until it is answered
            self._request = {}
            again = self._misses and self._greeted is self._session
            self._greeted = self._other if self._other and again else self._session
            return self._greeted.hello(self._random(session.NONCE_BYTES)), _REPLY_BYTES
        if self.events and self._contact and self.events.due <= now < self.due:  # a spare turn
            room = int(min(self._size, _SPARE_TURN_S * baud / 10))
            self._request = self.events.request(self._contact, room)
            return self._session.seal(cbor2.dumps(self._request)), _REPLY_BYTES + room
        request = self._request = self._compose(now)
        if messages.CLOCK in request:
            size = len(cbor2.dumps(request)) + session.HEADER_BYTES + session.TAG_BYTES + 6
            self._request_end = now + frames.wire_ms(size, baud) / 1000
            request[messages.CLOCK] = round(self._request_end * 1000)
        answer = _REPLY_BYTES + request.get(messages.WANT, 0) * records.SIZE
        answer += self._dialogue.reply_bytes
        answer += _HEALTH_BYTES if messages.ASK_HEALTH in request else 0
        payload = pack_short_request(request) if self._abilities & messages.SHORT_FORM else None
        return self._session.seal(payload or cbor2.dumps(request)), answer

    def take_answer(self, body: bytes, now: float) -> list[Report]:
        """Take the answer to the last frame. Anything else raises ProtocolError."""
        if body[0] == frames.WELCOME:
            self._take_welcome(body, now)
            return []
        reply = _decode(self._session.open(body))
        request, sent = self._request, reply.get(messages.RECORDS)
        if sent and len(sent.data) % records.SIZE:
            raise ProtocolError("records are cut short")
        self._misses, self._heard = 0, self._heard if WANT_EVENTS in request else now
        self._answered += 1
        if self._size < messages.MAX_CHUNK:
            self._size = min(self._size * 1.25, messages.MAX_CHUNK)
        if messages.UPGRADE in request:
            self._tell_courier(reply, now)
            return []
        if self.events and WANT_EVENTS in request:
            return [*self.events.read(self.address, reply, now)]
        reports: list[Report] = []
        if messages.CLOCK in request:
            reports += self._take_run(reply, now)
        if messages.ASK_HEALTH in request:
            self._take_health(reply, now)
        if sent and not self._committing:
            reports.append(Batch(self.address, sent.run, sent.first, sent.data))
            self._committing, self._ack_by = True, self._ack_deadline(sent)
        if messages.WANT in request and not (sent and sent.more):
            self._emptied = now
            self._logged_until = self._logged_until if self._committing else now
        self._dialogue.read(reply, now)
        if self._ack == request.get(messages.ACK):
            self._ack = None
        self.due = self._next_due(now)
        return reports

    def missed(self, now: float) -> None:
        self._misses += 1
        self._timeouts += 1
        # A lone miss is no sign of noise: a board loses bytes whenever it erases flash.
        if self._answered < _LONE_MISS_AFTER:
            self._size = max(self._size / 2, _SMALLEST_BYTES)
            if messages.ASK_HEALTH in self._request:
                self._health_at = now + _HEALTH_RETRY_S
        self._answered = 0
        backoff = self._misses - _DOWN_MISSES
        self.due = now + (min(2.0 ** min(backoff, 8), _LONGEST_BACKOFF_S) if backoff >= 0 else 0)

    def _hurry(self, when: float) -> None:
        if self._misses < _DOWN_MISSES:
            self.due = min(self.due, when)

    def _compose(self, now: float) -> Message:
        request: Message = {}
        if self._ack:
            request[messages.ACK] = self._ack
        if now >= self._health_at:
            request[messages.ASK_HEALTH] = True
        if now >= self._clock_at:
            request[messages.CLOCK] = round(now * 1000)
            request[messages.COUNT_PERIOD] = self._count_period_s
            if not self._contact:
                return request  # records need the run's start, and tables need the clock
        if not self._committing:
            most = _BESIDE_HEALTH if messages.ASK_HEALTH in request else messages.MAX_RECORDS
            request[messages.WANT] = min(int(self._size) // records.SIZE, most)
        self._dialogue.add_to(request, self._request, int(self._size), now)
        return request

    def _tell_courier(self, reply: Message, now: float) -> None:
        if self.courier:
            self.courier.read(reply.get(messages.UPGRADING), self.link(), now)
            if self.courier.restarting:  # so a request would only waste the line's time
                self._restarting, self._contact, self.due = True, None, self.courier.due

    def _take_welcome(self, body: bytes, now: float) -> None:
        self._greeted.accept(body)
        self._restarting = False
        if self._greeted is not self._session:
            self._session, self._other = self._greeted, self._session
        self._clock_at = self._health_at = -math.inf
        self._misses, self.due, self._contact, self._garbled_calls = 0, now, None, 0
        if self._roll_call_at < math.inf:
            self.call_roll(now)

    def _take_run(self, reply: Message, now: float) -> list[Contact]:
        self._clock_at = now + _CLOCK_EVERY_S
        if not (run := reply.get(messages.RUN)):
            return []
        self._contact = Contact(self.address, run.token, self._request_end - run.uptime_ms / 1000)
        self._abilities = reply.get(messages.ABILITIES, 0)
        return [self._contact]

    def _take_health(self, reply: Message, now: float) -> None:
        self._health_at = now + _HEALTH_EVERY_S
        if messages.HEALTH in reply:
            fields = enumerate(messages.HEALTH_FIELDS)
            health = {name: reply[messages.HEALTH].get(at) for at, name in fields}
            before, since = self._health.get("unlogged"), health["unlogged"]
            if type(since) is int:
                lately = since - before if type(before) is int and before <= since else since
                health["unlogged_lately"] = lately
            self._health = health

    def _ack_deadline(self, sent: messages.Records) -> float:
        """An acknowledgement that can wait doubles as the next poll."""
        contact, late = self._contact, self._abilities & messages.LATE_ACKS
        if late and contact and contact.run == sent.run and sent.data and not sent.more:
            return contact.started + records.read_head(sent.data, 0)[1] / 10 + POLL_S
        return -math.inf

    def _next_due(self, now: float) -> float:
        if (due := self._dialogue.next_due(self._request, self.due, now)) is not None:
            return due
        unasked = messages.WANT not in self._request and not self._committing
        return now if self._ack or unasked else now + POLL_S


def _decode(payload: bytes) -> Message:
    if short.is_short(payload):
        return read_short_reply(payload)
    try:
        return messages.checked(cbor2.loads(payload))
    except (cbor2.CBORDecodeError, RecursionError) as error:
        raise ProtocolError("reply is not CBOR") from error
