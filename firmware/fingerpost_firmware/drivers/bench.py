"""A board on the bench: its line, IR, detectors and lamps are all channels of its USB cable.

The host may also set the role's pace, by moving its clock on and waiting until it is idle. The
board then keeps step with a simulation at any speed. Left alone, the clock runs by itself again.
It starts no watchdog, so that a prompt always stays.
"""

import struct
import time

from fingerpost_firmware.drivers.cable import Cable, Channel
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.clock import ticks_since
from fingerpost_firmware.runtime.config import CONFIG_FILE, Config, load
from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_firmware.runtime.identity import identity
from fingerpost_firmware.runtime.lamps import Lamps
from fingerpost_protocol import cable
from fingerpost_protocol.frames import wire_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_TICKS_MASK = 0x3FFFFFFF
_FLICKER_MS = 30


class _Ir(Channel):
    def __init__(self, link: Cable, board: "Bench", baud: int) -> None:
        super().__init__(link, cable.IR)
        self._board = board
        self._baud = baud
        self._arrived = time.ticks_us()
        self._sent = self._sending_ms = 0

    def take(self, data: bytes) -> None:
        self._arrived = time.ticks_us()
        super().take(data)

    def write(self, data: bytes) -> None:
        took_us = min(max(time.ticks_diff(time.ticks_us(), self._arrived), 0), _TICKS_MASK)
        self._sent, self._sending_ms = self._board.ticks_ms(), wire_ms(len(data), self._baud)
        super().write(struct.pack(cable.TOOK, took_us) + data)
        self._board.flicker()

    def busy(self) -> bool:
        if ticks_since(self._sent, self._board.ticks_ms()) >= self._sending_ms - 1:
            self._sending_ms = 0
        return self._sending_ms > 0


class _Lamps(Lamps):
    def __init__(self, link: Cable, real: Lamps) -> None:
        self._link = link
        self._real = real

    def show(self, lamps: tuple[int, int, int]) -> None:
        self._real.show(lamps)
        self._link.about["lamps"] = lamps
        self._link.send(cable.LAMPS, " ".join([str(mask) for mask in lamps]).encode())

    def agree(self) -> bool:
        return self._real.agree()


class Bench(Board):
    line: Channel
    ir: _Ir

    def __init__(
        self, open_board: "Callable[..., Board]", flash: Flash, config: Config, build: str
    ) -> None:
        self._link = link = Cable()
        self.flash = flash
        self.line, self.ir = Channel(link, cable.LINE), _Ir(link, self, config.ir_baud)
        self._real = open_board(self.line, self.ir)
        self.reset_cause = self._real.reset_cause
        self.detectors = [Detector() for _ in range(load(flash, CONFIG_FILE).get("channels", 1))]
        self._held: int | None = None  # the ticks, while the host sets the pace
        self._ahead_ms = 0
        self._asked = self._lit = False
        self._flickered: int | None = None
        link.about = {"build": build, "id": config.id, "identity": identity(flash)}
        link.takers[cable.DETECTOR] = self._sense
        link.takers[cable.TIME] = self._advance
        link.takers[cable.STEP] = self._ask
        link.takers[cable.RESET] = lambda _: self.reset()

    def ticks_ms(self) -> int:
        if self._held is None:
            return self._real.ticks_ms() + self._ahead_ms & _TICKS_MASK
        return self._held

    def real_ticks_ms(self) -> int:
        return self._real.ticks_ms()

    def random(self, size: int) -> bytes:
        return self._real.random(size)

    def heap_free(self) -> int | None:
        return self._real.heap_free()

    def lamps(self, groups: int) -> Lamps:
        return _Lamps(self._link, self._real.lamps(groups))

    def set_led(self, lit: bool) -> None:
        if lit != self._lit:
            self._lit = lit
            self._real.set_led(lit)
            self._link.send(cable.LED, bytes([lit]))

    def flicker(self) -> None:
        self._flickered = self._real.ticks_ms()
        self._real.set_led(not self._lit)

    def reset(self) -> None:
        self._real.reset()

    def rest(self, wait_ms: int, most_ms: int) -> None:
        if self._flickered is not None:
            most_ms = min(most_ms, _FLICKER_MS)
            if ticks_since(self._flickered, self._real.ticks_ms()) >= _FLICKER_MS:
                self._flickered = None
                self._real.set_led(self._lit)
        if self.line.held or self.ir.held:
            wait_ms = 0
        if wait_ms and self._held is not None:
            if self._asked:
                self._asked = False
                self._link.send(cable.IDLE, struct.pack(cable.MS, min(wait_ms, _TICKS_MASK)))
            if not self._link.has_host():
                self._ahead_ms, self._held = self._held - self._real.ticks_ms(), None
            wait_ms = most_ms
        self._link.listen(min(wait_ms, most_ms))

    def _sense(self, data: bytes) -> None:
        channel, present, after_ms = struct.unpack(cable.EDGE, data)
        if channel < len(self.detectors):
            self.detectors[channel].edge(bool(present), self.ticks_ms() + after_ms & _TICKS_MASK)

    def _advance(self, data: bytes) -> None:
        self._held = self.ticks_ms() + struct.unpack(cable.MS, data)[0] & _TICKS_MASK

    def _ask(self, _: bytes) -> None:
        self._asked = True


connect = Bench
