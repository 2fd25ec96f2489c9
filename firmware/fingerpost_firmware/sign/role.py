"""The sign role: show the central's lines, and go blank when they are out of date.

The display is on the second serial port: each text is a form feed and then its lines. With an
`oled` in its settings, the board shows them there as well.
"""

from fingerpost_firmware.runtime import role
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.config import CONFIG_FILE, Config, load
from fingerpost_firmware.runtime.station import Station
from fingerpost_protocol import panel
from fingerpost_protocol.messages import Message

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IDLE_MS = 60_000


class Sign(role.Role):
    station: Station

    def __init__(self, board: Board, config: Config) -> None:
        self.station = Station(board, config, "sign")
        self._board = board
        self._shown = 0
        self._lines: list[str] | None = None
        self._until_ms = 0
        self._oled: Any = None
        pins = load(board.flash, CONFIG_FILE).get("oled")
        if pins:
            from fingerpost_firmware.drivers.oled import Oled

            self._oled = Oled(*pins)
        self._show(0, [])

    def step(self) -> int:
        now_ms = self.station.clock.advance(self._board.ticks_ms())
        self._board.ir.read()  # a display may answer, and nobody listens
        data = self._board.line.read()
        request = self.station.receive(data) if data else None
        if request is not None and panel.PANEL in request:
            self._take(request[panel.PANEL], now_ms)
        if self._shown and now_ms >= self._until_ms:
            self._show(0, [])
        if request is not None:
            reply: Message = {panel.SHOWN: self._shown}
            self.station.reply(request, reply, {})
        return self._until_ms - now_ms if self._shown else _IDLE_MS

    def condition(self) -> int:
        if not self.station.has_key():
            return role.NO_KEY
        return role.WORKING if self._shown else role.NO_CENTRAL

    def fault(self, error: BaseException) -> None:
        self.station.fault(error)

    def stop(self) -> None:
        self._show(0, [])

    def _take(self, sent: panel.Panel, now_ms: int) -> None:
        """Without a clock nothing could expire, so nothing is shown."""
        until_ms, lines = self.station.clock.uptime_at(sent.until_s), sent.lines[: panel.MAX_LINES]
        if until_ms is not None and until_ms > now_ms:
            self._until_ms = min(until_ms, now_ms + 1000 * panel.LONGEST_LIFE_S)
            self._show(sent.id, ["".join([max(c, " ") for c in line]) for line in lines])

    def _show(self, shown: int, lines: list[str]) -> None:
        self._shown = shown
        if lines != self._lines:
            self._lines = lines
            self._board.ir.write(("\f" + "".join([line + "\r\n" for line in lines])).encode())
            if self._oled:
                try:
                    self._oled.show(lines)
                except OSError as error:
                    self.fault(error)
