"""The central's side of its conversation with one board: what to say next, and when."""

import math
import os
from binascii import crc32
from collections.abc import Callable, Sequence

import cbor2

from fingerpost_central.field.delivery import Delivery
from fingerpost_central.model.observations import Batch, BoardStatus, Contact, SignalStatus
from fingerpost_protocol import ProtocolError, frames, messages, panel, plans, records, session
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_protocol.messages import Message
from fingerpost_protocol.names import PLAN_REASONS

POLL_S = 20.0  # records are acknowledged before a board would write them to flash

_CLOCK_EVERY_S = 600.0
_HEALTH_EVERY_S = 300.0
_HEALTH_RETRY_S = 30.0
_APPLYING_S = 0.25
_SUSPECT_MISSES, _HELLO_MISSES, _DOWN_MISSES = 2, 3, 8
_LONGEST_BACKOFF_S = 20.0
_SMALLEST_BYTES = 32

# Room for a reply: its frame and the fields that it always has, health, and a signal's status.
_REPLY_BYTES, _HEALTH_BYTES, _SIGNAL_BYTES = 110, 160, 200


class RemoteBoard:
    def __init__(
        self,
        address: int,
        key: bytes,
        count_period_s: int = 60,
        random: Callable[[int], bytes] = os.urandom,
    ) -> None:
        self.address = address
        self.delivery = Delivery()
        self.due = -math.inf
        self._session = CentralEnd(address, key)
        self._count_period_s = count_period_s
        self._random = random
        self._request: Message = {}
        self._request_end = 0.0
        self._misses = self._timeouts = 0
        self._size = float(messages.MAX_CHUNK)  # shrinks on a noisy line
        self._heard: float | None = None
        self._clock_at = self._health_at = -math.inf
        self._health: dict[str, object] = {}
        self._committing = False
        self._emptied = self._logged_until = -math.inf
        self._ack: tuple[bytes, int] | None = None
        self._advisories: tuple[int, Sequence[tuple[int, bytes]]] = (0, ())
        self._advised = 0
        self._order: tuple[int, list[object]] | None = None  # until it is taken or refused
        self._shown = 0
        self._signal: SignalStatus | None = None

    def suspect(self) -> bool:
        """Whether talking to it is likely to waste the line's time."""
        return self._misses >= (_SUSPECT_MISSES if self._heard is not None else 1)

    def status(self) -> BoardStatus:
        up = self._heard is not None and self._misses < _DOWN_MISSES
        delivery = self.delivery
        current, refusal = delivery.current() or bool(self._shown), delivery.refusal
        if signal := self._signal:
            current = signal.mode == plans.CENTRAL and not signal.reason
            refusal = PLAN_REASONS.get(signal.reason, f"reason {signal.reason}") * bool(
                signal.reason
            )
        facts = (current, refusal, self._timeouts, self._health, signal, delivery.made())
        return BoardStatus(self.address, up, self._heard, self._logged_until, *facts)

    def order(self, key: int, fields: list[object], now: float) -> None:
        """Send a signal its plan, or a sign its panel. An id is put before `fields`."""
        self._order = (key, [crc32(cbor2.dumps(fields)) or 1, *fields])
        self._hurry(now)

    def offer(self, slow: bytes, fast: bytes, due: float) -> None:
        self.delivery.offer(slow, fast)
        self._hurry(due)

    def advise(self, advisories: Sequence[tuple[int, bytes]]) -> None:
        """Replace the board's advisories (expiry and bytes), ahead of routine traffic."""
        kept = list(advisories[: messages.MAX_ADVISORIES])
        self._advisories = (crc32(cbor2.dumps(kept)) if kept else 0, kept)
        if self._advised != self._advisories[0]:
            self._hurry(0.0)

    def committed(self, batch: Batch, now: float) -> None:
        self._ack = (batch.run, batch.first + len(batch.data) // records.SIZE)
        self._committing, self._logged_until = False, self._emptied
        self._hurry(now)

    def speak(self, now: float, baud: int) -> tuple[bytes, int]:
        """The next frame, and the most bytes that its answer can have."""
        # Silence may be noise or a reset, so both a new session and the old one are tried.
        if not self._session.ready() or (self._misses >= _HELLO_MISSES and self._misses % 2):
            self._request = {}
            return self._session.hello(self._random(session.NONCE_BYTES)), _REPLY_BYTES
        request = self._request = self._compose(now)
        if messages.CLOCK in request:
            size = len(cbor2.dumps(request)) + session.HEADER_BYTES + session.TAG_BYTES + 6
            self._request_end = now + frames.wire_ms(size, baud) / 1000
            request[messages.CLOCK] = round(self._request_end * 1000)
        answer = _REPLY_BYTES + request.get(messages.WANT, 0) * records.SIZE
        answer += _SIGNAL_BYTES if self._order or self._signal else 0
        answer += _HEALTH_BYTES if messages.ASK_HEALTH in request else 0
        return self._session.seal(cbor2.dumps(request)), answer

    def hear(self, body: bytes, now: float) -> list[Contact | Batch]:
        """Take the answer to the last frame. Anything else raises ProtocolError."""
        if body[0] == frames.WELCOME:
            self._session.accept(body)
            self._clock_at = self._health_at = -math.inf
            self._misses, self.due = 0, now
            return []
        reply = _decode(self._session.open(body))
        if plans.SIGNAL in reply:
            self._signal = _signal_status(reply)
        self._shown = reply.get(panel.SHOWN, 0)
        if self._order and self._order[1][0] in (self._shown, *(self._signal or ())[:2]):
            self._order = None
        reports = self._reports(reply)
        self._misses, self._heard = 0, now
        self._size = min(self._size * 1.25, messages.MAX_CHUNK)
        if messages.WANT in self._request and not reply.get(messages.RECORDS, [False] * 4)[3]:
            self._emptied = now
            self._logged_until = self._logged_until if self._committing else now
        self._advised = reply.get(messages.ADVISED, 0)
        self.delivery.hear(reply, now)
        if self._ack == self._request.get(messages.ACK):
            self._ack = None
        if messages.CLOCK in self._request:
            self._clock_at = now + _CLOCK_EVERY_S
        if messages.ASK_HEALTH in self._request:
            self._health_at = now + _HEALTH_EVERY_S
        if messages.HEALTH in reply:
            fields = enumerate(messages.HEALTH_FIELDS)
            self._health = {name: reply[messages.HEALTH].get(at) for at, name in fields}
        self.due = self._next_due(now)
        return reports

    def missed(self, now: float) -> None:
        self._misses += 1
        self._timeouts += 1
        self._size = max(self._size / 2, _SMALLEST_BYTES)
        if messages.ASK_HEALTH in self._request:
            self._health_at = now + _HEALTH_RETRY_S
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
            return request  # records need the run's start, and tables need the clock
        if not self._committing and messages.ASK_HEALTH not in request:
            request[messages.WANT] = min(int(self._size) // records.SIZE, messages.MAX_RECORDS)
        if self._advised != self._advisories[0] and messages.ADVISE not in self._request:
            request[messages.ADVISE] = self._advisories
        elif self._order:
            request[self._order[0]] = self._order[1]
        elif self.delivery.pending(now) and not self.delivery.applying():
            request[messages.CHUNK] = self.delivery.chunk(int(self._size))
        return request

    def _reports(self, reply: Message) -> list[Contact | Batch]:
        reports: list[Contact | Batch] = []
        if messages.RUN in reply and messages.CLOCK in self._request:
            run, uptime_ms = reply[messages.RUN][:2]
            reports.append(Contact(self.address, run, self._request_end - uptime_ms / 1000))
        if messages.RECORDS in reply and not self._committing:
            run, first, data = reply[messages.RECORDS][:3]
            if len(data) % records.SIZE:
                raise ProtocolError("records are cut short")
            reports.append(Batch(self.address, run, first, data))
            self._committing = True
        return reports

    def _next_due(self, now: float) -> float:
        if self.delivery.applying():
            return now + _APPLYING_S
        unasked = messages.WANT not in self._request and not self._committing
        unadvised = self._advised != self._advisories[0] and messages.ADVISE not in self._request
        if self.delivery.pending(now) and self.delivery.advanced:
            return self.due  # one table at a time, so that the first is not as late as the last
        unordered = self._order and self._order[0] not in self._request
        if self._ack or unasked or unadvised or unordered or self.delivery.pending(now):
            return now
        return now + POLL_S


def _signal_status(reply: Message) -> SignalStatus:
    try:
        status = SignalStatus(*reply[plans.SIGNAL][:7], *reply[plans.GREENS][:3])
        numbers = [*status[:5], *status.failed, *status[6:8], *status.green_s, *status.greens]
    except (KeyError, TypeError) as error:
        raise ProtocolError("a signal's status is malformed") from error
    if not all(type(number) is int and 0 <= number < 1 << 48 for number in numbers):
        raise ProtocolError("a signal's status is malformed")
    return status


def _decode(payload: bytes) -> Message:
    try:
        return messages.checked(cbor2.loads(payload))
    except (cbor2.CBORDecodeError, RecursionError) as error:
        raise ProtocolError("reply is not CBOR") from error
