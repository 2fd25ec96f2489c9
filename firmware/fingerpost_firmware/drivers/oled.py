"""A 128 by 64 SSD1306 display on I2C, as eight lines of sixteen ASCII characters."""

import framebuf
import machine

_ADDRESS = 0x3C
_COMMANDS, _DATA = b"\x00", b"\x40"
# Horizontal addressing, the top left as origin, the charge pump on, and the display on.
_SET_UP = b"\x20\x00\xa1\xc8\x8d\x14\xaf"
_WHOLE_SCREEN = b"\x21\x00\x7f\x22\x00\x07"


class Oled:
    def __init__(self, sda: int, scl: int) -> None:
        self._bus = machine.SoftI2C(scl=machine.Pin(scl), sda=machine.Pin(sda))
        self._pixels = bytearray(1024)
        self._screen = framebuf.FrameBuffer(self._pixels, 128, 64, framebuf.MONO_VLSB)

    def show(self, lines: list[str]) -> None:
        self._screen.fill(0)
        for row, line in enumerate(lines):
            self._screen.text(line.replace(" min via ", "m "), 0, 8 * row)
        self._bus.writeto(_ADDRESS, _COMMANDS + _SET_UP + _WHOLE_SCREEN)
        self._bus.writeto(_ADDRESS, _DATA + self._pixels)
