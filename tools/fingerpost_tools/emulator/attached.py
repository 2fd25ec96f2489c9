"""A real board in the place of an emulated one, over its USB cable.

The emulated board stays on its wires, and its role becomes a stand-in that passes each step to the
real one. The real board's clock is moved on with the simulation's, which waits for it, so the two
agree at any speed. The time that the board really takes to answer a vehicle is added to the
simulation's: a board that is too slow misses vehicles.
"""

import contextlib
import json
import logging
import queue
import statistics
import struct
from collections import deque
from typing import Any

from fingerpost_central.field.cable import LOST, PATIENCE_S, Cable
from fingerpost_central.network.model import Network, link_number
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.clock import ticks_since
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.runtime.role import Role
from fingerpost_protocol import ProtocolError, cable, frames, ir
from fingerpost_protocol.names import STATUS_NAMES
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.roadside import IR_BAUD

_log = logging.getLogger(__name__)

_LOOP_MS = 100  # a real board's loop comes round this often
_TIMES_KEPT, _REPLIES_KEPT = 1000, 8


class _Input(Detector):
    def __init__(self, channel: int, edges: list[tuple[int, bool, int]]) -> None:
        super().__init__()
        self._channel = channel
        self._edges = edges

    def edge(self, present: bool, ticks: int) -> None:
        self._edges.append((self._channel, present, ticks))


class Attached(Role):
    def __init__(self, link: Cable, board_id: int, key: bytes, name: str, roads: Network) -> None:
        self.id = board_id
        self.key = key
        self.answers = 0
        self._link = link
        self._name = name
        self._roads = roads
        self._expected = (link.about or {}).get("identity")
        self._present = self._was_lost = False
        self._edges: list[tuple[int, bool, int]] = []
        self._ticks = self._wait_ms = 0  # as the real board last had them
        self._uplink = b""
        self._exchanges_ms: deque[float] = deque(maxlen=_TIMES_KEPT)
        self._replies: deque[dict[str, Any]] = deque(maxlen=_REPLIES_KEPT)

    def stand_in(self, board: Board, _: Config) -> Role:
        assert isinstance(board, EmulatedBoard)
        self._board = board
        board.detectors = [_Input(n, self._edges) for n in range(len(board.detectors))]
        return self

    def picture(self) -> dict[str, Any]:
        """For any thread. An exchange is from an uplink's first byte to its reply's last."""
        times = self._exchanges_ms.copy()
        return {
            "id": self.id,
            "port": self._name,
            "connected": self._link.about is not None,
            "answers": self.answers,
            "exchange_ms": round(statistics.median(times), 1) if times else None,
            "slowest_exchange_ms": round(max(times), 1) if times else None,
            "replies": list(self._replies.copy()),
        }

    def step(self) -> int:
        board, link = self._board, self._link
        while not link.received.empty():
            self._take(*link.received.get())
        line, air, ticks = board.line.read(), board.ir.read(), board.ticks_ms()
        passed_ms = ticks_since(self._ticks, ticks)
        if self._present and (line or air or self._edges or passed_ms >= self._wait_ms):
            self._tell(passed_ms, line, air)
            self._ticks, self._uplink, passed_ms = ticks, air, 0
            self._hear_out()
        self._edges.clear()
        return min(self._wait_ms - passed_ms, _LOOP_MS) if self._present else _LOOP_MS

    def _tell(self, passed_ms: int, line: bytes, air: bytes) -> None:
        messages, ticks = [(cable.TIME, struct.pack(cable.MS, passed_ms))], self._board.ticks_ms()
        for channel, present, when in self._edges:
            after_ms = ticks_since(ticks, when) - ticks_since(when, ticks)
            messages.append((cable.DETECTOR, struct.pack(cable.EDGE, channel, present, after_ms)))
        messages += [message for message in ((cable.IR, air), (cable.LINE, line)) if message[1]]
        for message in (*messages, (cable.STEP, b"")):
            self._link.send(*message, surely=True)

    def _hear_out(self) -> None:
        kind, self._wait_ms = None, _LOOP_MS
        with contextlib.suppress(queue.Empty):
            while kind not in (cable.IDLE, LOST):
                kind, data = self._link.received.get(timeout=PATIENCE_S)
                self._take(kind, data)

    def _take(self, kind: int, data: bytes) -> None:
        board = self._board
        if kind == cable.HELLO:
            self._greet(json.loads(data))
        elif not self._present:
            return
        elif kind == LOST:
            self._present, self._was_lost = False, True
            _log.warning("board %d on %s has gone; waiting for it", self.id, self._name)
            board.on_lamps((0, 0, 0))
        elif kind == cable.LINE:
            board.line.write(data)
        with contextlib.suppress(struct.error, ValueError):  # a UART can garble a message
            if kind == cable.IDLE:
                self._wait_ms = max(struct.unpack(cable.MS, data)[0], 1)
            elif kind == cable.LAMPS:
                red, yellow, green = map(int, data.split())
                board.on_lamps((red, yellow, green))
            elif kind == cable.IR:
                self._transmit(data[4:], struct.unpack_from(cable.TOOK, data)[0] / 1000)

    def _greet(self, about: dict[str, Any]) -> None:
        self._present = (about.get("id"), about.get("identity")) == (self.id, self._expected)
        self._ticks, self._wait_ms = self._board.ticks_ms(), 0
        if not self._present:
            _log.warning(
                "the board now on %s is not board %d, and is left out", self._name, self.id
            )
            return
        if self._was_lost:
            _log.info("board %d on %s is back", self.id, self._name)
        self._board.on_lamps(tuple(about.get("lamps", (0, 0, 0))))

    def _transmit(self, data: bytes, took_ms: float) -> None:
        board = self._board
        took_ms *= bool(self._uplink)  # or else it answers nothing, as when a sign changes
        board.scheduler.at(board.scheduler.now + took_ms / 1000, board.ir.write, data)
        with contextlib.suppress(ProtocolError, IndexError):
            answer = ir.decode_downlink(frames.Decoder().feed(data)[0])
            uplink = ir.decode_uplink(frames.Decoder().feed(self._uplink)[0])
            exchange_ms = took_ms + frames.wire_ms(len(self._uplink) + len(data), IR_BAUD)
            self.answers += 1
            self._exchanges_ms.append(exchange_ms)
            self._replies.appendleft(self._reply(uplink, answer) | {"ms": round(exchange_ms, 1)})

    def _reply(self, uplink: ir.Uplink, answer: ir.Downlink) -> dict[str, Any]:
        ids, first = self._roads.links.ids, link_number(0)
        route = [ids[number - first] for number in answer.links() if 0 <= number - first < len(ids)]
        known = not uplink.zone and 0 <= uplink.link - first < len(ids)
        return {
            "to": ids[uplink.link - first] if known else route[-1] if route else None,
            "status": STATUS_NAMES[answer.status],
            "seconds": answer.seconds if route else None,
            "links": route,
        }
