"""Fetching one board's log, as seldom as keeps its records out of flash.

A board writes a record to flash unless it is sent within 28 s. Counts end on the minute, so a round
of polls just after it gets them all, and a quiet board needs no other. One that logs vehicles is
polled two or three times a minute. Each poll acknowledges what the one before it brought.

That needs a board that can *hold* what it has sent, and a line on which it is safe to ask for that.
Otherwise it is polled three times a minute, and a record is acknowledged before it is 28 s old.
"""

import math

from fingerpost_central.model.observations import Batch, Contact
from fingerpost_protocol import messages, records
from fingerpost_protocol.messages import Message

_LONG_GAPS_S, _GAP_S = (60, 30), 20  # between polls; each divides a minute
_ROUND_AT_S = 1.2  # past the minute, since a signal counts on a whole second of its own
_UNSENT_S = 28.0
_OVERDUE = 0.2  # records that may be expected to have gone to flash, at each poll
_MEMORY_S = 600.0  # of a board's rate of records
_UNHELD_S = 24.0  # the age by which a record that is not held is acknowledged


class LogReader:
    def __init__(self, board: int, count_period_s: int, longest_gap_s: float) -> None:
        self.logged_until = -math.inf  # everything that it logged before this is committed
        self.committing = False  # a batch is on its way to the database
        self.ack: messages.Ack | None = None  # that the board has yet to hear
        self._board = board
        self._ack_by = self._emptied = -math.inf
        self._gaps_s = [s for s in _LONG_GAPS_S if s <= longest_gap_s and not count_period_s % s]
        # Fading sums of the records other than counts, and of the seconds. It is busy until known.
        self._records, self._seconds = 1.0, 0.0

    def add_to(self, request: Message, most: int, hold: bool) -> None:
        if self.ack:
            request[messages.ACK] = self.ack
        if most and not self.committing:
            request[messages.WANT] = most
            if hold and self._gaps_s:
                request[messages.HOLD] = True

    def read(
        self, request: Message, reply: Message, late_from: Contact | None, now: float
    ) -> list[Batch]:
        """`late_from` is the board's run, if it takes late acknowledgements."""
        if self.ack == request.get(messages.ACK):
            self.ack = None
        sent, batches = reply.get(messages.RECORDS), []
        if sent and not self.committing:
            batches.append(Batch(self._board, sent.run, sent.first, sent.data))
            self.committing, self._ack_by = True, _deadline(request, sent, late_from)
            kinds = sent.data[:: records.SIZE]
            self._records += len(kinds) - kinds.count(records.COUNTS.number)
        if messages.WANT in request and not (sent and sent.more):
            if 0 < (span_s := now - self._emptied) < math.inf:
                kept = _MEMORY_S / (_MEMORY_S + span_s)
                self._records, self._seconds = kept * self._records, kept * (self._seconds + span_s)
            self._emptied = now
            self.logged_until = self.logged_until if self.committing else now
        return batches

    def committed(self, batch: Batch) -> float:
        """Returns by when the board should hear of it."""
        self.ack = messages.Ack(batch.run, batch.first + len(batch.data) // records.SIZE)
        self.committing, self.logged_until = False, self._emptied
        return self._ack_by

    def next_poll(self, request: Message, hold: bool, now: float) -> float:
        if self.ack or not (self.committing or messages.WANT in request):
            return now
        for gap_s in self._gaps_s if hold else ():
            if (gap_s - _UNSENT_S) * self._records <= _OVERDUE * self._seconds:
                break
        else:
            gap_s = _GAP_S
        return now + gap_s - (now - _ROUND_AT_S) % gap_s


def _deadline(request: Message, sent: messages.Records, late_from: Contact | None) -> float:
    if sent.more or not (sent.data and late_from and late_from.run == sent.run):
        return -math.inf
    if messages.HOLD in request:
        return math.inf
    return late_from.started + records.read_head(sent.data, 0)[1] / 10 + _UNHELD_S
