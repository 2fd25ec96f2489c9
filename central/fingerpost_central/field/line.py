"""One serial line, without I/O: one exchange at a time, and how long to wait for its answer.

Whoever owns the port passes bytes to `receive`, sends what `transmit` returns, and calls again by
`wake_at`. The controller's calls may come from another thread.
"""

import math
import threading
from collections.abc import Callable, Container, Iterable, Mapping, Set
from dataclasses import dataclass, field

from fingerpost_central.field.courier import Courier
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.field.turns import Turns
from fingerpost_central.model.observations import Batch, BoardStatus, Report
from fingerpost_central.model.orders import Orders
from fingerpost_protocol import ProtocolError, frames, messages, session

GUARD_S = 0.025  # after a reply, for the board to let go of a half-duplex line

_MOST_SLACK_S = 5.0
_WITHIN_S = messages.REPLY_WITHIN_MS / 1000


@dataclass
class Usage:
    bytes_sent: int = 0
    busy_s: float = 0.0  # spent on exchanges that were due, and were answered
    polling_s: float = 0.0  # spent on answered exchanges that were not a courier's
    twins: Mapping[int, float] = field(default_factory=dict)  # when two boards last answered as one


@dataclass(slots=True)
class _Exchange:
    board: RemoteBoard
    began: float
    sent_bytes: int
    spare: bool  # no poll was due
    courier: bool


class Line:
    def __init__(self, name: str, baud: int, boards: Iterable[RemoteBoard]) -> None:
        self.name = name
        self.baud = baud
        self.on_work: Callable[[], None] = lambda: None  # told when `wake_at` may be sooner
        self.usage = Usage()
        self._boards = {board.address: board for board in boards}
        self._turns = Turns(self._boards.values())
        self._exchange: _Exchange | None = None  # that waits for its answer
        self._free_at = -math.inf  # when that is given up, or the guard after an answer is over
        self._slack_s = 0.0  # allowed for a network between the port and the boards
        self._decoder = frames.Decoder()
        self._reports: list[Report] = []
        self._statuses = {board.address: board.status() for board in self._boards.values()}
        self._changed: set[RemoteBoard] = set()  # since its status was last made
        self._lock = threading.Lock()

    def call_rolls(self, now: float) -> None:
        """For a real line, where anything may have been plugged in."""
        with self._lock:
            for board in self._boards.values():
                board.session.call_roll(now)

    def forgive(self, now: float) -> None:
        """The port was lost, so what the boards have missed was no fault of theirs."""
        with self._lock:
            self._exchange = None
            for board in self._boards.values():
                board.forgive(now)
                self._note(board)

    @property
    def addresses(self) -> Set[int]:
        return self._boards.keys()

    def offer_keys(self, keys: Mapping[int, bytes | None]) -> None:
        with self._lock:
            for address, board in self._boards.items():
                board.session.offer_key(keys.get(address))

    def send_couriers(self, couriers: Mapping[int, Courier]) -> None:
        """They take the place of any before them, and have the line when it is free."""
        with self._lock:
            self._turns.send_couriers(couriers)
        self.on_work()

    def watch_couriers(self, now: float) -> None:
        with self._lock:
            for board in self._turns.upgrading:
                if board.courier:
                    board.courier.watch(board.link(), now)

    def watch(self, boards: Container[int], until: float) -> None:
        """Poll these often, in time that is otherwise idle."""
        with self._lock:
            self._turns.watch(boards, until)
        self.on_work()

    def wake_at(self) -> float:
        with self._lock:
            return self._free_at if self._exchange else max(self._free_at, self._turns.next_at())

    def asking(self) -> bool:
        return self._exchange is not None

    def transmit(self, now: float) -> bytes:
        with self._lock:
            if now < self._free_at:
                return b""
            if self._exchange:
                self._give_up(self._exchange, now)
            board, courier = self._turns.take(now)
            if not board:
                return b""
            spare = now < board.due and not courier
            frame, answer = board.courier_frame() if courier else board.next_frame(now, self.baud)
            self._exchange = _Exchange(board, now, len(frame), spare, courier)
            wait_s = frames.wire_ms(len(frame) + answer, self.baud) / 1000
            self._free_at = now + wait_s + _WITHIN_S + self._slack_s
            self.usage.bytes_sent += len(frame)
            return frame

    def receive(self, data: bytes, now: float) -> None:
        with self._lock:
            for body in self._decoder.feed(data):
                if body[0] not in (frames.WELCOME, frames.REPLY):
                    continue  # our echo
                try:
                    if not (exchange := self._exchange):
                        raise ProtocolError("nobody was asked")
                    self._reports += exchange.board.take_answer(body, now)
                except ProtocolError:
                    self._take_stray(body, now)  # and go on waiting for the answer
                else:
                    self._finish(exchange, len(body), now)

    def take_reports(self) -> list[Report]:
        """What has come in. A board sends no more records until its batch is `committed`."""
        if not self._reports:
            return []
        with self._lock:
            reports, self._reports = self._reports, []
            return reports

    def committed(self, reports: Iterable[Report], now: float) -> None:
        with self._lock:
            for report in reports:
                if isinstance(report, Batch):
                    board = self._boards[report.board]
                    board.committed(report, now)
                    self._note(board)
        self.on_work()

    def follow(self, orders: Orders) -> None:
        with self._lock:
            for board in self._boards.values():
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

    def _finish(self, exchange: _Exchange, answer_bytes: int, now: float) -> None:
        self._exchange, self._free_at = None, now + GUARD_S
        self._note(exchange.board)
        took_s = now - exchange.began
        if not exchange.spare:
            self.usage.busy_s += took_s + GUARD_S
        if not exchange.courier:
            self.usage.polling_s += took_s + GUARD_S
        if self._slack_s:
            wire_s = frames.wire_ms(exchange.sent_bytes + answer_bytes, self.baud) / 1000
            needed_s = 2 * (took_s - wire_s) - _WITHIN_S
            self._slack_s = min(max(self._slack_s - 0.02, needed_s, 0), _MOST_SLACK_S)

    def _give_up(self, exchange: _Exchange, now: float) -> None:
        self._exchange, board = None, exchange.board
        board.missed(now)
        self._note(board)
        self._turns.wasted(self._free_at - exchange.began, now)
        if board.session.has_twin():
            self.usage.twins = {**self.usage.twins, board.address: now}

    def _take_stray(self, body: bytes, now: float) -> None:
        """An answer that is late shows that the way is long. Prompt ones bring the slack down."""
        board = self._boards.get(int.from_bytes(body[1:3], "little"))
        if not board or len(body) < session.HEADER_BYTES + session.TAG_BYTES:
            return
        if board.session.has_twin(body):
            self.usage.twins = {**self.usage.twins, board.address: now}
        elif board.reception.misses:
            self._slack_s = min(2 * self._slack_s + _WITHIN_S, _MOST_SLACK_S)

    def _note(self, board: RemoteBoard) -> None:
        """Its turn and its status may have changed."""
        self._turns.note(board)
        self._changed.add(board)
