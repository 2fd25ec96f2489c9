"""One serial line, without I/O: whose turn it is, and how long to wait for an answer.

Whoever owns the port passes bytes to `receive`, sends what `transmit` returns, and calls again by
`wake_at`. The controller's calls may come from another thread.
"""

import math
import threading
from array import array
from collections.abc import Callable, Container, Iterable, Mapping, Set

from fingerpost_central.field.courier import Courier
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.model.observations import Batch, BoardStatus, Report
from fingerpost_central.model.orders import Orders
from fingerpost_protocol import ProtocolError, frames, messages, session

GUARD_S = 0.025  # after a reply, for the board to let go of a half-duplex line

_WASTE_SHARE = 0.2  # of the line's time that silent boards may take from answering ones
_COURIER_EVERY_S = 5.0  # on a line that is never free, an upgrade gets one turn in this time
_MOST_SLACK_S = 5.0
_WITHIN_S = messages.REPLY_WITHIN_MS / 1000


class Line:
    def __init__(self, name: str, baud: int, boards: Iterable[RemoteBoard]) -> None:
        self.name = name
        self.baud = baud
        self.on_work: Callable[[], None] = lambda: None  # told when `wake_at` may be sooner
        self.bytes_sent = 0
        self.busy_s = 0.0  # spent on exchanges that were due, and were answered
        self.polling_s = 0.0  # the part of that which was not a courier's
        self.twins: Mapping[int, float] = {}  # when two boards last answered as one
        self._slack_s = 0.0  # allowed for a network between the port and the boards
        self._sent_bytes = 0
        self._spare_turn = False
        self._boards = list(boards)
        self._sparing = [board for board in self._boards if board.events]
        self._places = {board.address: place for place, board in enumerate(self._boards)}
        self._dues = array("d", [board.due for board in self._boards])
        self._soonest = min(self._dues, default=math.inf)
        self._statuses = {board.address: board.status() for board in self._boards}
        self._changed: set[RemoteBoard] = set()  # since its status was last made
        self._decoder = frames.Decoder()
        self._lock = threading.Lock()
        self._reports: list[Report] = []
        self._asked: RemoteBoard | None = None
        self._upgrading: list[RemoteBoard] = []
        self._courier_at = -math.inf  # when one last had a turn
        self._asked_at = self._free_at = self._probe_at = -math.inf

    def call_rolls(self, now: float) -> None:
        """For a real line, where anything may have been plugged in."""
        with self._lock:
            for board in self._boards:
                board.call_roll(now)

    def forgive(self, now: float) -> None:
        """The port was lost, so what the boards have missed was no fault of theirs."""
        with self._lock:
            self._asked = None
            for board in self._boards:
                board.forgive(now)
                self._note(board)

    @property
    def addresses(self) -> Set[int]:
        return self._places.keys()

    def offer_keys(self, keys: Mapping[int, bytes | None]) -> None:
        with self._lock:
            for board in self._boards:
                board.offer_key(keys.get(board.address))

    def send_couriers(self, couriers: Mapping[int, Courier]) -> None:
        """They take the place of any before them, and have the line when it is free."""
        with self._lock:
            for board in self._boards:
                board.courier = couriers.get(board.address)
            self._upgrading = [board for board in self._boards if board.courier]
        self.on_work()

    def watch_couriers(self, now: float) -> None:
        with self._lock:
            for board in self._upgrading:
                if board.courier:
                    board.courier.watch(board.link(), now)

    def watch(self, boards: Container[int], until: float) -> None:
        """Poll these often, in time that is otherwise idle. An upgrade has more need of that."""
        with self._lock:
            for board in self._boards:
                if board.address in boards and not self._upgrading:
                    board.watched_until = until
            self._sparing = [b for b in self._boards if b.events or b.address in boards]
        self.on_work()

    def wake_at(self) -> float:
        with self._lock:
            soonest = self._soonest
            if self._upgrading:
                soonest = min(soonest, *(board.courier_due() for board in self._upgrading))
            if self._sparing:
                soonest = min(soonest, *map(RemoteBoard.spare_due, self._sparing))
            return self._free_at if self._asked or self._free_at > soonest else soonest

    def asking(self) -> bool:
        return self._asked is not None

    def transmit(self, now: float) -> bytes:
        with self._lock:
            if now < self._free_at:
                return b""
            if self._asked:
                self._asked.missed(now)
                self._note(self._asked)
                if self._asked.has_twin():
                    self.twins = {**self.twins, self._asked.address: now}
                self._probe_at = now + (self._free_at - self._asked_at) * (1 / _WASTE_SHARE - 1)
            self._asked = board = self._next_board(now)
            self._spare_turn = bool(board and now < board.due)
            if self._upgrading and (upgrading := self._next_courier(board, now)):
                self._asked, self._courier_at = upgrading, now
                frame, answer_bytes = upgrading.courier_frame()
            elif board:
                frame, answer_bytes = board.next_frame(now, self.baud)
            else:
                return b""
            wait_ms = frames.wire_ms(len(frame) + answer_bytes, self.baud)
            self._asked_at, self._sent_bytes = now, len(frame)
            self._free_at = now + (wait_ms + messages.REPLY_WITHIN_MS) / 1000 + self._slack_s
            self.bytes_sent += len(frame)
            return frame

    def receive(self, data: bytes, now: float) -> None:
        with self._lock:
            for body in self._decoder.feed(data):
                if body[0] not in (frames.WELCOME, frames.REPLY):
                    continue  # our echo
                try:
                    if not self._asked:
                        raise ProtocolError("nobody was asked")
                    self._reports += self._asked.take_answer(body, now)
                except ProtocolError:
                    self._take_stray(body, now)  # and go on waiting for the answer
                    continue
                self._note(self._asked)
                self.busy_s += 0 if self._spare_turn else now + GUARD_S - self._asked_at
                if self._asked_at != self._courier_at:
                    self.polling_s += now + GUARD_S - self._asked_at
                self._asked, self._free_at = None, now + GUARD_S
                if self._slack_s:
                    wire_s = frames.wire_ms(self._sent_bytes + len(body), self.baud) / 1000
                    needed_s = 2 * (now - self._asked_at - wire_s) - _WITHIN_S
                    self._slack_s = min(max(self._slack_s - 0.02, needed_s, 0), _MOST_SLACK_S)

    def take_reports(self) -> list[Report]:
        """What has come in. A board sends no more records until its batch is `committed`."""
        if not self._reports:
            return []
        with self._lock:
            reports, self._reports = self._reports, []
            return reports

    def committed(self, batch: Batch, now: float) -> None:
        with self._lock:
            board = self._boards[self._places[batch.board]]
            board.committed(batch, now)
            self._note(board)
        self.on_work()

    def follow(self, orders: Orders) -> None:
        with self._lock:
            for board in self._boards:
                if board.follow(orders):
                    self._note(board)
        self.on_work()

    def statuses(self) -> list[BoardStatus]:
        by_board: dict[int, BoardStatus] = {}
        self.copy_statuses(by_board)
        return list(by_board.values())

    def copy_statuses(self, by_board: dict[int, BoardStatus]) -> None:
        with self._lock:
            for board in self._changed:
                self._statuses[board.address] = board.status()
            self._changed.clear()
            by_board.update(self._statuses)

    def _take_stray(self, body: bytes, now: float) -> None:
        """An answer that is late shows that the way is long. Prompt ones bring the slack down."""
        place = self._places.get(int.from_bytes(body[1:3], "little"))
        if place is None or len(body) < session.HEADER_BYTES + session.TAG_BYTES:
            return
        if (board := self._boards[place]).has_twin(body):
            self.twins = {**self.twins, board.address: now}
        elif board.owes_answer():
            self._slack_s = min(2 * self._slack_s + _WITHIN_S, _MOST_SLACK_S)

    def _note(self, board: RemoteBoard) -> None:
        """Its turn and its status may have changed."""
        place, dues = self._places[board.address], self._dues
        was, dues[place] = dues[place], board.due
        if board.due <= self._soonest:
            self._soonest = board.due
        elif was == self._soonest:
            self._soonest = min(dues)
        self._changed.add(board)

    def _next_courier(self, polled: RemoteBoard | None, now: float) -> RemoteBoard | None:
        """One board after another, and only if no other that answers is to be `polled`."""
        ready = [board for board in self._upgrading if board.courier_due() <= now]
        urgent = [board for board in ready if board.courier and board.courier.urgent]
        free = not polled or (polled.suspect() and now < self._probe_at)
        starved = not 0 <= now - self._courier_at < _COURIER_EVERY_S
        return next(iter(urgent or (ready if free or starved else ())), None)

    def _next_board(self, now: float) -> RemoteBoard | None:
        if self._soonest > now:  # so a spare turn never goes ahead of a poll
            waiting = min(self._sparing, key=RemoteBoard.spare_due, default=None)
            return waiting if waiting and waiting.spare_due() <= now else None
        first = self._boards[self._dues.index(self._soonest)]
        if now < self._probe_at:
            sound = [b for b in self._boards if b.due <= now and not b.suspect()]
            return min(sound, key=lambda board: board.due, default=first)
        return first
